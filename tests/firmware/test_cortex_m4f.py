"""The firmware example under QEMU, against the same programs in double precision on the host."""

import functools
import re
from collections import defaultdict

import numpy as np
import pytest

import riccatigen
from support import random_data, require, require_module, run
from tools import firmware

from .test_portability import CORTEX_M4F

pytestmark = pytest.mark.slow

KB = 1024
DOUBLE_HELPER = re.compile(r"__aeabi_(?:c?d\w+|\w+2d)\b")


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    require(*firmware.TOOLS)
    return tmp_path_factory.mktemp("firmware")


@pytest.fixture(scope="module")
def image(build):
    return functools.cache(lambda program: firmware.run_example(program, build))


@pytest.mark.parametrize(
    ("program", "outputs"),
    [("controller", ["u"]), ("steering", ["u", "x"]), ("estimator", ["x", "covariance"]), ("nonlinear", ["u", "x"])],
)
def test_it_matches_the_host_without_double_arithmetic(image, build, program, outputs):
    single, double = image(program).printed, firmware.run_on_host(program, build)
    assert "solved" in single.keys() & double.keys()
    for name in outputs:
        assert np.abs(single[name] - double[name]).max() <= 1e-3 * np.abs(double[name]).max()
    assert not DOUBLE_HELPER.findall(run("arm-none-eabi-nm", image(program).path))
    assert image(program).stack <= 2 * KB


def test_the_programs_do_their_jobs(image):
    thrust = image("controller").printed["u"]
    assert thrust.max() == pytest.approx(1.5, abs=1e-3)
    assert thrust.min() >= -2.001
    assert image("estimator").printed["x"][-1, 2] == pytest.approx(0.2, abs=0.03)
    assert image("nonlinear").printed["x"][-1] == pytest.approx([0, 0, 0, 0], abs=0.02)


def test_the_car_keeps_its_lane_from_10_to_30_metres_a_second(image):
    printed = image("steering").printed
    assert printed["speed"][[0, -1], 0].tolist() == [10, 30]
    assert np.abs(printed["x"][40:, 0]).max() < 0.15
    assert np.abs(np.diff(printed["u"][:, 0])).max() == pytest.approx(0.005, rel=1e-4)


def test_the_whole_controller_image_fits_a_small_part(image, build):
    controller = image("controller")
    assert controller.flash <= 51 * KB
    assert controller.ram <= 8 * KB
    header = (build / "controller_single" / "quadrotor.h").read_text()
    reported = re.search(r"at most (\d+) bytes", header)
    assert "dual-active-set" in header
    assert controller.ram <= int(reported[1]) <= 1.02 * controller.ram


@pytest.mark.parametrize(
    ("storage", "flash", "ram"),
    [
        ({"varying": ["x_ref"], "solver": {"method": "interior-point"}}, 32 * KB, 36 * KB),
        ({"varying": ["x_ref"]}, 48 * KB, 48 * KB),
        ({"constant": ["A", "B", "Q", "R"]}, 45 * KB, 8 * KB),
    ],
    ids=["interior point", "both methods", "constant"],
)
def test_a_dense_controller_fits_on_every_path(build, tmp_path, storage, flash, ram):
    """The stack bound is the deepest chain in the compiler's call graph, not only the one that a run takes."""
    data = {name: random_data(0, 12, 4, 10, varying=False)[name] for name in ("A", "B", "Q", "R")}
    data |= {"u_min": -0.5, "u_max": 0.5, "x_min": -4, "x_max": 4}
    problem = riccatigen.Problem("dense", "mpc", 10, data=data, **storage)
    riccatigen.generate(problem, tmp_path, target="ansi", precision="single")
    run("make", "-C", tmp_path, "CC=arm-none-eabi-gcc", f"CFLAGS={' '.join(CORTEX_M4F)} -fcallgraph-info=su")
    assert int(run("arm-none-eabi-size", tmp_path / "dense.o").split()[6]) <= flash
    assert int(re.search(r"at most (\d+) bytes", (tmp_path / "dense.h").read_text())[1]) <= ram
    assert 100 < deepest_stack((tmp_path / "dense.ci").read_text()) <= 2 * KB


def deepest_stack(graph):
    """A call through a pointer may reach any task. Recursion would make this raise RecursionError."""
    frames = {name: int(size) for name, size in re.findall(r'title: "(.+?)" label: ".*?(\d+) bytes \(static', graph)}
    assert "dynamic" not in re.findall(r"bytes \((\w+)", graph)
    callees = defaultdict(list, {"__indirect_call": [name for name in frames if "_task" in name]})
    for caller, callee in re.findall(r'sourcename: "(.+?)" targetname: "(.+?)"', graph):
        callees[caller].append(callee)

    @functools.cache
    def depth(name):
        return frames.get(name, 0) + max(map(depth, callees[name]), default=0)

    return max(map(depth, frames))


def test_a_tick_is_forty_instructions(build):
    source = build / "count.c"
    source.write_text("""
        #include "board.h"
        int main(void)
        {
            real ticks;
            int left = 500000;
            board_start_clock();
            __asm__ volatile("1: subs %0, #1\\n\\tbne 1b" : "+r"(left) : : "cc");
            ticks = (real)board_ticks();
            board_print("ticks", &ticks, 1);
            return 0;
        }
    """)
    ticks = firmware.run_sources([source], [], build).printed["ticks"].item()
    assert ticks * firmware.INSTRUCTIONS_PER_TICK == pytest.approx(1e6, abs=100)


def test_a_model_from_casadi_is_solved_as_on_the_host(build, tmp_path):
    """With a spline and an economic cost, so that the tables and the exact Hessian run too."""
    ca = require_module("casadi")
    x, u, grid = ca.MX.sym("x", 2), ca.MX.sym("u"), np.linspace(-3, 3, 9)
    friction = ca.interpolant("friction", "bspline", [grid], np.tanh(grid))
    ode = ca.vertcat(x[1], u - ca.sin(x[0]) - friction(x[1]))
    model = riccatigen.Model(states=x, inputs=u, ode=ode, cost=ca.cosh(u) - 4 * ca.cos(x[0]), dt=0.2)
    problem = riccatigen.Problem("swing", "nmpc", 10, model=model, data={"x0": [2, 0], "u_min": -1, "u_max": 1})
    riccatigen.generate(problem, tmp_path / "swing", target="ansi", precision="single")
    (tmp_path / "main.c").write_text("""
        #include "board.h"
        #include "swing.h"
        static swing_solver solver;
        int main(void)
        {
            real u;
            int k, status = swing_init(&solver) || swing_solve(&solver);
            for (k = 0; k < SWING_N; ++k) {
                swing_get_u(&solver, k, &u);
                board_print("u", &u, 1);
            }
            return status;
        }
    """)
    image = firmware.run_sources([tmp_path / "main.c", tmp_path / "swing/swing.c"], [f"-I{tmp_path}/swing"], build)
    assert np.abs(image.printed["u"] - riccatigen.build(problem).solve().u).max() < 1e-3
    assert not DOUBLE_HELPER.findall(run("arm-none-eabi-nm", image.path))
