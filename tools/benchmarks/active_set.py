"""The active-set method against the interior-point method and DAQP, with bounds on the inputs only.

Each solve's time is its median over repeated runs, so the worst one is the method's and not the machine's.
Our steps include setting x_0 and shifting. DAQP solves the condensed problem from its last working set, and is
timed by its own solve timer, which leaves out forming and transforming the gradient.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import daqp
import numpy as np

from riccatigen import Problem, Solver, build
from riccatigen._runtime.solution import Array
from tools.harness import Benchmark, Call, Table, chain_data, load_c, require_agreement, sample, sizes_of
from tools.harness.native import ffi

STEPS = 200
LIMIT = 0.5
DISTURBANCE = 0.5
"""The standard deviation of the kick that each velocity gets at each step."""

_STEP_TYPE = "typedef struct { void *solver, *set_x0, *solve, *shift; double *x0; } loop;"
_STEP = """
int step(loop *l)
{
    ((void (*)(void *))l->shift)(l->solver);
    ((int (*)(void *, const double *))l->set_x0)(l->solver, l->x0);
    return ((int (*)(void *))l->solve)(l->solver);
}
"""

Controller = Callable[[Array], tuple[Array, float, int]]
"""From a state to the inputs, the seconds and the iterations."""


def _generated(solver: Solver) -> Controller:
    library = load_c([_STEP_TYPE + _STEP], "int step(void *);")
    x0 = np.zeros(solver.problem.sizes["nx"])
    functions = [solver._library.function(name) for name in ("set_x0", "solve", "shift")]
    loop = ffi.new("void *[]", [ffi.cast("void *", p) for p in (solver._handle, *functions, x0.ctypes.data)])

    def control(x: Array) -> tuple[Array, float, int]:
        x0[:] = x
        seconds = sample([Call(library.step, loop)])
        return solver.get("u"), seconds, solver._call("get_iterations")

    return control


def _condensed(data: Mapping[str, Array], horizon: int) -> Controller:
    A, B, Q, R = (data[name] for name in "ABQR")
    nx, nu = B.shape
    forced, free = np.zeros((nx, horizon * nu)), np.eye(nx)
    H, gradient = np.kron(np.eye(horizon), R), np.zeros((horizon * nu, nx))
    for k in range(horizon):
        forced, free = A @ forced, A @ free
        forced[:, k * nu : (k + 1) * nu] = B
        H, gradient = H + forced.T @ Q @ forced, gradient + forced.T @ Q @ free
    limit, model = np.full(horizon * nu, LIMIT), daqp.Model()
    model.setup(H, gradient[:, 0].copy(), np.zeros((0, limit.size)), limit, -limit)

    def control(x: Array) -> tuple[Array, float, int]:
        model.update(f=gradient @ x)
        u, _, _, info = model.solve()
        return np.reshape(u, (horizon, nu)), info["solve_time"], info["iterations"]

    return control


def _closed_loop(control: Controller, data: Mapping[str, Array]) -> list[Array]:
    """The states that the disturbed chain goes through."""
    rng, states = np.random.default_rng(0), [data["x0"]]
    velocities = np.arange(len(data["x0"])) >= len(data["x0"]) // 2
    while len(states) < STEPS:
        kick = DISTURBANCE * velocities * rng.standard_normal(velocities.size)
        states.append(data["A"] @ states[-1] + data["B"] @ control(states[-1])[0][0] + kick)
    return states


def _measure(benchmark: Benchmark, table: Table, label: str, warm: bool) -> None:
    nx, nu, horizon = sizes_of(label)
    data = {name: value for name, value in chain_data(nx, nu).items() if not name.startswith("x_")}
    problem = Problem("chain", "mpc", horizon, data=data, solver={"algorithm": "riccati", "warm_start": warm})
    solvers = {method: build(problem, method=method) for method in ("active-set", "interior-point")}
    if benchmark.build_only:
        return
    states = _closed_loop(_generated(solvers["active-set"]), data)
    runs: dict[str, list[Any]] = {name: [] for name in (*solvers, *(["DAQP"] if warm else []))}
    deadline = time.perf_counter() + benchmark.seconds
    while len(runs["active-set"]) < 5 or time.perf_counter() < deadline:
        for name, records in runs.items():
            if name in solvers:
                solvers[name].reset()
            control = _generated(solvers[name]) if name in solvers else _condensed(data, horizon)
            records.append([control(x) for x in states])
    inputs = {name: np.array([u for u, _, _ in records[0]]) for name, records in runs.items()}
    active = (np.abs(inputs["active-set"]) == LIMIT).sum(axis=(1, 2))
    cells: dict[str, float | str] = {"active bounds, median": int(np.median(active))}
    micros = {name: 1e6 * np.median([[t for _, t, _ in run] for run in runs[name]], axis=0) for name in runs}
    for name, records in runs.items():
        require_agreement(1e-3, u=(inputs["active-set"], inputs[name]))
        counts = [count for _, _, count in records[0]]
        cells |= {f"{name}, median µs": np.median(micros[name]), f"{name}, worst µs": micros[name].max()}
        cells[f"{name}, iterations"] = f"{np.median(counts):.0f} / {max(counts)}"
    for word, pick in (("median", np.median), ("worst", np.max)):
        cells[f"speed-up, {word}"] = float(pick(micros["interior-point"]) / pick(micros["active-set"]))
    table.add(label, cells)


def main(argv: Sequence[str] | None = None) -> None:
    with Benchmark("active_set", __doc__, argv) as benchmark:
        for key, title in (("warm", "Warm starts"), ("cold", "Cold starts")):
            heading = f"{title}: {STEPS} steps of the disturbed chain; iterations are median / most"
            table = benchmark.table(key, heading, "nx/nu/N")
            for label in table.select(["4/1/20", "12/4/20", "12/4/100", "30/10/30"]):
                _measure(benchmark, table, label, warm=key == "warm")


if __name__ == "__main__":
    main()
