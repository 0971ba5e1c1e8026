"""The tree on two threads against the serial solver: factor and solve with multipliers, data per stage."""

from collections.abc import Sequence
from typing import Any

from riccatigen import Problem, Solver, build
from tools.harness import Benchmark, Table, calls, chain_data, dense_data, race, require_agreement, sizes_of
from tools.harness.timing import THREADED_BURST

HORIZONS = (4, 8, 16, 32, 64, 128, 256, 512, 2048)
SIZES = ("4/1/512", "8/3/512", "12/4/20", "12/4/64", "12/4/512", "30/10/30", "30/10/512", "60/20/128")
BOUNDS = ("u_min", "u_max", "x_min", "x_max")


def dense_problem(label: str, name: str = "dense") -> Problem:
    nx, nu, horizon = sizes_of(label)
    return Problem(name, "mpc", horizon, data=dense_data(nx, nu, horizon))


def _solver(problem: Problem, blind: bool, **options: Any) -> Solver:
    """With `blind`, the generator sees the sizes only, and the data is set afterwards."""
    if not blind:
        return build(problem, **options)
    solver = build(Problem("blind", "mpc", problem.horizon, nx=problem.sizes["nx"], nu=problem.sizes["nu"]), **options)
    for field, value in problem.data.items():
        solver.set(field, value)
    return solver


def _measure(benchmark: Benchmark, table: Table, label: str, problem: Problem, blind: bool = False) -> None:
    with (
        _solver(problem, blind, algorithm="riccati") as serial,
        _solver(problem, blind, algorithm="tree", threads=2) as tree,
    ):
        if benchmark.build_only:
            return
        steps = ("solve",) if "u_max" in problem.fields else ("factor", "solve")
        times = race({"serial": calls(serial, *steps), "tree": calls(tree, *steps)}, benchmark.seconds, THREADED_BURST)
        ours, theirs = tree.solve(), serial.solve()
        require_agreement(1e-7, x=(ours.x, theirs.x), lam=(ours.lam, theirs.lam))
        first = tree.plan.frame.boundaries[1]
        cells = {"serial, µs": 1e6 * times["serial"], "2 threads, µs": 1e6 * times["tree"]}
        ratio = times["serial"] / times["tree"]
        table.add(label, {"split": f"{first} + {problem.horizon - first}", **cells, "speed-up": ratio})


def main(argv: Sequence[str] | None = None) -> None:
    with Benchmark("tree", __doc__, argv) as benchmark:
        table = benchmark.table("dense", "Two threads, dense random plants", "nx/nu/N")
        for label in table.select([*(f"20/20/{horizon}" for horizon in HORIZONS), *SIZES]):
            _measure(benchmark, table, label, dense_problem(label))
        table = benchmark.table("blind", "Two threads, generated from the sizes alone", "nx/nu/N")
        for label in table.select(["20/20/512", "12/4/512"]):
            _measure(benchmark, table, label, dense_problem(label), blind=True)
        for key, title, left_out in (
            ("chain", "Two threads, spring-mass chain: a slow closed loop", BOUNDS),
            ("bounded", "Two threads, interior-point solve of the bounded spring-mass chain", ()),
        ):
            table = benchmark.table(key, title, "nx/nu/N")
            for label in table.select(["12/4/64", "20/9/512"]):
                nx, nu, horizon = sizes_of(label)
                data = {name: value for name, value in chain_data(nx, nu, horizon).items() if name not in left_out}
                _measure(benchmark, table, label, Problem("chain", "mpc", horizon, data=data))


if __name__ == "__main__":
    main()
