"""How well `auto` chooses: its time over that of the fastest forced choice, for a factorisation and a solve."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from riccatigen import Problem, ProblemError, Solver, build
from tools.benchmarks.brunovsky import new_weights, random_plant
from tools.benchmarks.estimation import plant as estimation_data
from tools.harness import Benchmark, Call, calls, chain_data, dense_data, race, require_agreement, sizes_of
from tools.harness.timing import THREADED_BURST


def state_bounded(nx: int, nu: int, horizon: int) -> Problem:
    problem = random_plant(nx, nu, horizon, bounded=True)
    limit = np.full(nx, 12.0)
    return problem.replace(data={**problem.data, "x_min": -limit, "x_max": limit})


def estimator(nx: int, nw: int, horizon: int) -> Problem:
    data = estimation_data(nx, nw, max(3 * nx // 4, 1), horizon, by_stage=False)
    return Problem("window", "mhe", horizon, data=data, constant=["A", "G"])


def on_threads(make: Callable[[int, int, int], Problem]) -> Callable[[int, int, int], Problem]:
    return lambda *sizes: make(*sizes).with_options(threads=2)


def varying(nx: int, nu: int, horizon: int) -> Problem:
    return Problem("dense", "mpc", horizon, data=dense_data(nx, nu, horizon))


def chain(nx: int, nu: int, horizon: int) -> Problem:
    return Problem("chain", "mpc", horizon, data=chain_data(nx, nu), constant=["A", "B"])


def free(nx: int, nu: int, horizon: int) -> Problem:
    return random_plant(nx, nu, horizon, bounded=False)


def bounded(nx: int, nu: int, horizon: int) -> Problem:
    return random_plant(nx, nu, horizon, bounded=True)


def interior(nx: int, nu: int, horizon: int) -> Problem:
    return bounded(nx, nu, horizon).with_options(method="interior-point")


FAMILIES: dict[str, tuple[Callable[[int, int, int], Problem], str]] = {
    "free": (free, "4/1/20 12/4/20 16/2/30 20/10/30 30/10/30 60/10/30"),
    "new Q": (partial(random_plant, bounded=False, per_stage_q=True), "30/5/30"),
    "input bounds": (bounded, "4/1/20 12/4/20 16/2/30 20/10/30 30/10/30 40/20/30 50/10/50"),
    "interior point": (interior, "4/1/20 12/4/20 16/2/30 20/10/30"),
    "state bounds": (state_bounded, "20/4/20 40/8/30"),
    "chain": (chain, "8/3/20 12/4/20 30/10/30"),
    "estimation": (estimator, "8/8/10 33/6/15"),
    "two threads, time-varying": (on_threads(varying), "4/1/20 8/3/64 12/4/20 20/20/16 20/20/64 12/4/512 20/20/512"),
    "two threads, free": (on_threads(free), "24/4/30 30/10/256"),
    "two threads, input bounds": (on_threads(bounded), "8/3/20 12/4/100 30/10/50 50/10/50"),
}


def forced_choices(problem: Problem) -> list[Problem]:
    """Each algorithm on one core and, where threads are allowed, on those."""
    algorithms = [{"algorithm": name, "parallel": "none"} for name in ("riccati", "information-filter", "brunovsky")]
    if problem.options.threads:
        algorithms += [{"algorithm": name} for name in ("riccati", "tree", "brunovsky")]
    return [problem.with_options(**options) for options in algorithms]


def label_of(solver: Solver) -> str:
    plan = solver.plan
    return plan.algorithm + " x2" * (plan.frame.parts > 1)


def one_solve(solver: Solver) -> list[Call]:
    problem = solver.problem
    if "Q" in problem.varying and "A" in problem.constant:
        return [new_weights(solver, problem.data["Q"]), *calls(solver, "solve")]
    return calls(solver, "solve") if solver.plan.qp.rows else calls(solver, "factor", "solve")


def compare(problem: Problem, benchmark: Benchmark) -> dict[str, float | str]:
    with ExitStack() as stack:
        auto = stack.enter_context(build(problem))
        solvers = {}
        for forced in forced_choices(problem):
            with suppress(ProblemError):
                solver = stack.enter_context(build(forced))
                solvers[label_of(solver)] = solver
        if benchmark.build_only:
            return {}
        for solver in solvers.values():
            require_agreement(1e-5, x=(solver.solve().x, auto.solve().x))
        seconds = race({name: one_solve(solver) for name, solver in solvers.items()}, benchmark.seconds, THREADED_BURST)
    chosen, best = label_of(auto), min(seconds, key=seconds.__getitem__)
    cells: dict[str, float | str] = {"method": auto.plan.method, "auto takes": chosen, "fastest": best}
    return cells | {"auto over fastest": seconds[chosen] / seconds[best]}


def main(argv: Sequence[str] | None = None) -> None:
    with Benchmark("choice", __doc__, argv) as benchmark:
        table = benchmark.table("auto", "`auto` against each forced algorithm", "problem, nx/nu/N")
        for family, (make, sizes) in FAMILIES.items():
            for label in table.select(f"{family} {size}" for size in sizes.split()):
                if cells := compare(make(*sizes_of(label)), benchmark):
                    table.add(label, cells)


if __name__ == "__main__":
    main()
