"""Under QEMU: with the limit at the most work of a calm run, no disturbance lengthens a step by more than half."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

import riccatigen
from riccatigen._plan.statuses import STATUSES
from support import ROOT, require
from tools import firmware

pytestmark = pytest.mark.slow

SOLVED, STOPPED = (list(STATUSES).index(status) for status in ("solved", "max_iterations"))


@dataclass(frozen=True)
class Loop:
    """An example, with a knock on its state from which it has to recover, and its calm set point."""

    file: str
    steps: int
    knock: list
    set_point: list = field(default_factory=list)
    options: dict = field(default_factory=dict)
    without: tuple = ()
    """Fields that are taken out of the example."""
    converges: bool = False
    """Whether a nonlinear controller solves to convergence in each sample."""


CRANE = {"file": "crane/problem.toml", "steps": 200, "knock": [0, 0, 0, 0.3], "set_point": [6, 0]}
TANK = {"file": "mixing_tank/problem.toml", "steps": 160, "knock": [5, 5, 0], "set_point": [110, 42]}
POLE = {"file": "cart_pole/problem.toml", "steps": 120, "knock": [0, 0, 0, 1.5]}
TRACKER = {"file": "firmware/tracker.toml", "steps": 80, "knock": [0, 1, 0]}
BOX_ALONE = ("du_min", "du_max", "y_min", "y_max", "y_soft_l1", "y_soft_l2")
STAGES = {"method": "dual-active-set", "algorithm": "riccati"}
LOOPS = {
    "crane": Loop(**CRANE),
    "crane, interior point": Loop(**CRANE | {"steps": 120}, options={"method": "interior-point"}),
    "crane, active set": Loop(**CRANE, options={"method": "active-set"}, without=BOX_ALONE),
    "crane, dual over the stages": Loop(**CRANE, options=STAGES),
    "tank, dual over the stages": Loop(**TANK, options=STAGES),
    "tank": Loop(**TANK),
    "pole, real time": Loop(**POLE),
    "pole, converged": Loop(**POLE | {"steps": 80}, converges=True),
    "tracker": Loop(**TRACKER),
}


def problem_of(loop):
    problem = riccatigen.load_problem(ROOT / "generated_examples" / loop.file, name="demo")
    data = {name: value for name, value in problem.data.items() if name not in loop.without}
    if problem.model:
        return problem.replace(data=data | {"x0": [0, 0.15, 0, 0]}, horizon=20)
    return problem.replace(data=data)


def array(name, values):
    values = np.asarray(values, float)
    text = repr(values.tolist()).replace("[", "{").replace("]", "}").replace("nan", "(0.0f / 0.0f)")
    return f"static const real {name}{''.join(f'[{n}]' for n in values.shape)} = {text};"


def product(to, matrix, vector):
    terms = (" + ".join(f"{entry!r}f * {vector}[{j}]" for j, entry in enumerate(row)) for row in matrix.tolist())
    return " ".join(f"{to}[{i}] += {text};" for i, text in enumerate(terms))


def loop_header(problem, loop):
    """Run 0 is calm and run 1 has the knock. Larger knocks, far set points and faults of a sensor follow."""
    nx, nu, value = problem.sizes["nx"], problem.sizes["nu"], problem.value
    calm, controls = np.array(loop.set_point or [0]), problem.kind.endswith("mpc")
    runs = [(scale, calm, 0) for scale in (0, 1, -3, 10, -100)] + [(0, calm, fault) for fault in (np.nan, 1e4)]
    runs += [(0, scale * calm, 0) for scale in (6, -30) if loop.set_point]
    scales, set_points, glitches = zip(*runs, strict=True)
    C = value("C") if not controls else value("Cy") if problem.controller.observer else np.eye(nx)
    if problem.model:
        advance = "demo_integrate(&solver, x, u, NULL, NULL, next, NULL);"
        call = "demo_control" if loop.converges else "demo_real_time_control"
    else:
        delay, sent = problem.controller.delay, np.atleast_2d(value("u_prev"))[0] if controls else [0]
        acting = f"step < {delay} ? sent[i] : inputs[step - {delay}][i]" if controls else "0"
        advance = f"""{array("sent", sent)} {array("b", value("b"))} static real inputs[STEPS][INPUTS]; real v[INPUTS];
            for (i = 0; i < INPUTS; ++i) {{ inputs[step][i] = u[i]; v[i] = {acting}; }}
            for (i = 0; i < DEMO_NX; ++i) {{ next[i] = b[i]; }}
            {product("next", value("A"), "x")} {product("next", value("B"), "v")}"""
        call = "demo_control"
    sample = f"{call}(&solver, y, answer)" if controls else "demo_estimate(&solver, y, zero, answer, NULL)"
    return f"""
        #define RUNS {len(runs)}
        #define STEPS {loop.steps}
        #define INPUTS {nu}
        #define OUTPUTS {len(C)}
        {array("start", value("x0") if controls else [0, 0.1, 0.2])} {array("glitches", glitches)}
        {array("knocks", np.outer(scales, loop.knock))} {array("set_points", set_points)} {array("zero", [0])}
        #define set_point(r) {"demo_set_y_ref(&solver, DEMO_ALL_STAGES, r)" if loop.set_point else "(void)0"}
        #define sample(y, answer) {sample}
        static void measure(const real *x, real *y)
        {{
            {"y[%d] = 0; " * len(C) % tuple(range(len(C)))} {product("y", C, "x")}
        }}
        static void advance(real *x, const real *u, int step)
        {{
            real next[DEMO_NX] = {{0}};
            int i;
            {advance}
            for (i = 0; i < DEMO_NX; ++i) {{ x[i] = next[i]; }}
        }}
    """


def measured(loop, directory):
    """The problem, and by run and step: whether the work passed the limit, instructions, work, status, x and u."""
    problem = problem_of(loop)
    riccatigen.generate(problem, directory / "demo", target="ansi", precision="single", **loop.options)
    (directory / "demo/loop.h").write_text(loop_header(problem, loop))
    sources = [Path(__file__).with_name("deadline.c"), directory / "demo/demo.c"]
    rows = firmware.run_sources(sources, [f"-I{directory}/demo"], directory).printed["step"]
    rows = rows.reshape(-1, loop.steps, rows.shape[1])
    passed, ticks, work, status = np.moveaxis(rows[..., :4], -1, 0)
    x, u = np.split(rows[..., 4:], [problem.sizes["nx"]], axis=-1)
    return problem, passed, ticks * firmware.INSTRUCTIONS_PER_TICK, work, status, x, u


@pytest.mark.parametrize("name", LOOPS)
def test_the_deadline_holds_and_the_loop_recovers(name, tmp_path):
    require(*firmware.TOOLS)
    problem, passed, instructions, _, status, x, u = measured(LOOPS[name], tmp_path)
    assert (status[0] == SOLVED).all()
    assert (status[1:] == STOPPED).any()
    assert not passed.any()
    assert instructions.max() <= 1.5 * instructions[0].max()

    assert (status[1, -10:] == SOLVED).all()
    if problem.kind.endswith("mpc"):
        assert (problem.value("u_min") - 1e-5 <= u).all()
        assert (u <= problem.value("u_max") + 1e-5).all()
        upset = np.abs(x[1] - x[0]).max(axis=1)
        assert upset[-1] <= 0.05 * upset.max()
