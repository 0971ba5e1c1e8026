"""The real-time iteration in closed loop, beside one made of CasADi's generated C and HPIPM."""

import os
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from riccatigen import Problem, build
from riccatigen._runtime.solution import Array
from tools.benchmarks.nonlinear_plants import HORIZON, Plant, cart_pole, hanging_chain
from tools.harness import Benchmark, Hpipm, load_c, require_agreement
from tools.harness.hpipm import HEADER, hpipm_flags
from tools.harness.native import ffi

PLANTS = {"cart-pole 4/1/20": cart_pole(), "chain 15/3/20": hanging_chain(2), "chain 33/3/20": hanging_chain(5)}
VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "interior point": {"method": "interior-point"},
    "active set, warm": {"method": "active-set", "warm_start": True},
}
STEPS, KICK_EVERY = 90, 30
_LEAST_ROUNDS = 3
_WRITTEN_OUT = 10  # states up to which CasADi writes out the whole interval; beyond, that takes minutes to compile
_STEPS = ("restart", "shift", "prepare", "set_x0", "feedback", "get_u")
_HERE = Path(__file__).parent


class Controller(NamedTuple):
    """The members of `controller` in closed_loop.c, and what keeps them alive."""

    pointers: list[Any]
    owner: object


def ours(plant: Plant, **options: Any) -> Any:
    return build(Problem("plant", "nmpc", HORIZON, model=plant.model, data=plant.data), **options)


def as_controller(solver: Any) -> Controller:
    functions = map(solver._library.function, ("forget_iterate", *_STEPS[1:]))
    return Controller([solver._handle, *functions], solver)


def casadi_interval(model: Mapping[str, Any]) -> Any:
    """(x, u) -> the next state, A and B, by RK4 on the forward variational equations."""
    import casadi as ca

    nx, nu = len(model["states"]), len(model["inputs"])
    x, u, S = ca.SX.sym("x", nx), ca.SX.sym("u", nu), ca.SX.sym("S", nx, nx + nu)
    names = {name: getattr(ca, name) for name in ("sin", "cos", "sqrt")}
    names |= dict(zip([*model["states"], *model["inputs"]], ca.vertsplit(ca.vertcat(x, u)), strict=True))
    for name, text in model.get("definitions", {}).items():
        names[name] = eval(text.replace("^", "**"), names)
    f = ca.vertcat(*(eval(text.replace("^", "**"), names) for text in model["ode"]))
    rates = ca.jtimes(f, x, S) + ca.horzcat(ca.SX(nx, nx), ca.jacobian(f, u))
    slope = ca.Function("slope", [ca.horzcat(x, S), u], [ca.cse(ca.densify(ca.horzcat(f, rates)))])

    symbol: Any = ca.SX.sym if nx <= _WRITTEN_OUT else ca.MX.sym
    x, u, steps = symbol("x", nx), symbol("u", nu), model.get("steps", 1)
    y, h = ca.horzcat(x, np.eye(nx, nx + nu)), model["dt"] / steps
    for _ in range(steps):
        k = [slope(y, u)]
        for share in (0.5, 0.5, 1):
            k.append(slope(y + share * h * k[-1], u))
        y = y + h / 6 * (k[0] + 2 * (k[1] + k[2]) + k[3])
    return ca.Function("interval", [x, u], ca.horzsplit(y, [0, 1, 1 + nx, 1 + nx + nu]), {"cse": True})


def peers(plant: Plant) -> dict[str, Controller]:
    """With each of HPIPM's Riccati recursions."""
    import casadi as ca

    interval, generator = casadi_interval(plant.model), ca.CodeGenerator("interval")
    generator.add(interval)
    nx, nu = interval.size_in(0)[0], interval.size_in(1)[0]
    work = max(interval.sz_w(), interval.sz_iw(), interval.sz_arg(), interval.sz_res())
    sizes = "".join(f"#define {name} {n}\n" for name, n in {"NX": nx, "NU": nu, "N": HORIZON, "WORK": work}.items())
    sources = [generator.dump(), HEADER + sizes + (_HERE / "casadi_peer.c").read_text()]
    declarations = "".join(f"int rti_{name}(void *);" for name in _STEPS)
    library = load_c(sources, declarations, (*hpipm_flags(), "-fno-math-errno", "-ftree-vectorize"))
    functions = [getattr(library, f"rti_{name}") for name in _STEPS]
    qps = Hpipm.variants(plant.data | {"A": np.eye(nx), "B": np.zeros((nx, nu))}, HORIZON)
    return {name: Controller([qp.handle, *functions], (qp, library)) for name, qp in qps.items()}


def closed_loop(solver: Any, plant: Plant) -> Array:
    """The states that the controller meets."""
    states = [plant.data["x0"]]
    for step in range(1, STEPS):
        solver.prepare()
        solver.set("x0", states[-1])
        kicks, phase = divmod(step, KICK_EVERY)
        states.append(solver.integrate(states[-1], solver.feedback().u[0]) + (-1) ** kicks * plant.kick * (not phase))
        solver.shift()
    return np.array(states)


def race(controllers: Mapping[str, Controller], states: Array, nu: int, seconds: float) -> dict[str, Array]:
    """Each one's microseconds of preparation and feedback at each step: medians over replays taken in turn."""
    replay = load_c([_HERE / "closed_loop.c"], "int replay(void **, int, int, int, void *, void *, void *);").replay
    inputs = {name: np.empty((len(states), nu)) for name in controllers}
    rounds: list[Array] = []
    deadline = time.perf_counter() + seconds
    while len(rounds) < _LEAST_ROUNDS or time.perf_counter() < deadline:
        rounds.append(np.empty((len(controllers), len(states), 2)))
        for (name, controller), times in zip(controllers.items(), rounds[-1], strict=True):
            arrays = [ffi.from_buffer(array.data) for array in (states, inputs[name], times)]
            if replay([ffi.cast("void *", p) for p in controller.pointers], *states.shape, nu, *arrays):
                raise RuntimeError(f"an iteration of {name} did not succeed")
    *_, reference = inputs.values()
    require_agreement(1e-4, **{name: (u, reference) for name, u in inputs.items()})
    return dict(zip(controllers, 1e6 * np.median(rounds, axis=0), strict=True))


def cells(times: Array, peer: Array) -> dict[str, float]:
    row: dict[str, float] = {}
    for half, column in zip(("preparation", "feedback"), times.T, strict=True):
        row |= {f"{half}, median": float(np.median(column)), f"{half}, worst": float(column.max())}
    whole, theirs = times.sum(axis=1), peer.sum(axis=1)
    return row | {"ratio, median": np.median(theirs) / np.median(whole), "ratio, worst": theirs.max() / whole.max()}


def seconds_to_build(plant: Plant) -> float:
    """From the model's text to a loaded solver, with an empty cache."""
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, RICCATIGEN_CACHE=cache):
        start = time.perf_counter()
        ours(plant)
        return time.perf_counter() - start


def main(argv: Sequence[str] | None = None) -> None:
    with Benchmark("nonlinear", __doc__, argv) as benchmark:
        for label, plant in PLANTS.items():
            key = "_".join(label.replace("/", " ").split()[:2])
            table = benchmark.table(key, f"One real-time iteration, {label}, µs", "solver")
            if not list(table.select([*VARIANTS, "CasADi and HPIPM"])):
                continue
            solvers, theirs = ({name: ours(plant, **options) for name, options in VARIANTS.items()}, peers(plant))
            if benchmark.build_only:
                continue
            controllers = {name: as_controller(solver) for name, solver in solvers.items()} | theirs
            states = closed_loop(solvers["default"], plant)
            times = race(controllers, states, len(plant.model["inputs"]), benchmark.seconds)
            best = min((times.pop(name) for name in theirs), key=np.sum)
            for name, own in {**times, "CasADi and HPIPM": best}.items():
                table.add(name, cells(own, best))
        table = benchmark.table("build", "Generating and compiling", "model")
        for label in table.select(PLANTS):
            if not benchmark.build_only:
                table.add(label, {"seconds": seconds_to_build(PLANTS[label])})


if __name__ == "__main__":
    main()
