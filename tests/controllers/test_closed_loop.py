"""control(), its observer, and the simulation of the loop."""

import numpy as np
import pytest

import riccatigen
from riccatigen import Problem
from riccatigen._problem.design.observer import design_observer
from riccatigen._studies.simulate.stability import largest_pole
from support import SANITIZE, STRICT, assert_close, command, run_c

POLES = np.array([0.87, 0.9, 0.93, 0.94])
PROCESS = {
    "A": np.diag(POLES),
    "B": (1 - POLES)[:, None] * np.array([[2.1, 0], [0, -1.5], [1.04, 0], [0, 3.2]]),
    "Cy": np.array([[1.0, 1, 0, 0], [0, 0, 1, 1]]),
    "W": [4, 1],
    "y_ref": [1, -0.5],
    "R_du": 0.2,
    "u_min": -2,
    "u_max": 2,
    "du_min": -0.3,
    "du_max": 0.3,
}
SMALL = {"target": "ansi"}


def process(data=(), **keys):
    return Problem("loop", horizon=20, data=PROCESS | dict(data), solver=SMALL, **keys)


@pytest.mark.parametrize("observer", ["input-disturbance", "output-disturbance"])
@pytest.mark.parametrize(
    ("data", "keys"),
    [
        ({"R": 0.5, "Q": 0.3}, {"delay": 2}),
        pytest.param({}, {}, marks=pytest.mark.slow),
        pytest.param({"R": 1, "y_max": [1.5, 5]}, {"terminal_weight": "lqr", "blocks": [1, 3]}, marks=pytest.mark.slow),
    ],
)
def test_a_wrong_gain_and_a_load_leave_no_offset(observer, data, keys):
    run = riccatigen.simulate(process(data, observer=observer, **keys), 300, input_gain=0.7, input_disturbance=0.1)
    assert set(run.statuses) == {"solved"}
    assert np.abs(run.y[-1] - [1, -0.5]).max() < 1e-6
    assert not run.warnings
    assert not run.violations


def test_the_default_filter_follows_the_units():
    x, u, y = np.array([1e3, 1e-4, 1, 1e5]), np.array([1e-3, 1e4]), np.array([1e6, 1e-2])
    A, B, Cy = PROCESS["A"], PROCESS["B"] * x[:, None] / u, PROCESS["Cy"] * y[:, None] / x
    other = {"A": A, "B": B, "Cy": Cy, "u_min": -2 * u, "u_max": 2 * u}
    for observer, d in (("input-disturbance", u), ("output-disturbance", y)):
        gain = design_observer(process(other, observer=observer)).gain * y / np.append(x, d)[:, None]
        assert_close(gain, design_observer(process(observer=observer)).gain, 1e-7)


def test_the_observer_is_the_kalman_filter_also_with_missing_channels():
    noise = {"cov_w": 0.01, "cov_v": [[0.1, 0.02], [0.02, 0.2]], "cov_disturbance": 0.05}
    measured = {"Bd": [0.1, 0, 0, -0.1], "disturbance": 0.5, "b": [0, 0.01, 0, 0]}
    A = np.block([[PROCESS["A"], PROCESS["B"]], [np.zeros((2, 4)), np.eye(2)]])
    C, V, P = np.hstack([PROCESS["Cy"], np.zeros((2, 2))]), np.array(noise["cov_v"]), np.eye(6)
    for _ in range(2000):
        P = A @ (P - P @ C.T @ np.linalg.solve(C @ P @ C.T + V, C @ P)) @ A.T + np.diag([0.01] * 4 + [0.05] * 2)
    estimate = np.zeros(6)
    with riccatigen.build(process(noise | measured, observer="input-disturbance")) as solver:
        for y in np.array([[0.2, 0.1], [np.nan, 0.3], [0.4, np.nan], [np.nan, np.nan], [0.5, -0.1]]):
            there = np.isfinite(y)
            variance = (C @ P @ C.T + V)[np.ix_(there, there)]
            gain = np.linalg.solve(variance, C[there] @ P).T
            estimate += gain @ (y - C @ estimate)[there]
            P = A @ (P - gain @ C[there] @ P) @ A.T + np.diag([0.01] * 4 + [0.05] * 2)
            solution = solver.control(y)
            assert solution.solved
            assert_close(np.append(solver.get("estimate"), solver.get("disturbance_estimate")), estimate)
            assert_close(solution.x[0], estimate[:4])
            estimate = A @ estimate + np.append(PROCESS["B"] @ solution.u[0] + [0.05, 0.01, 0, -0.05], [0, 0])


def test_a_failed_solve_holds_the_input_within_its_limits_and_the_loop_goes_on():
    with riccatigen.build(process({"y_max": [1.2, 5], "u_prev": [0.5, 2.2]})) as solver:
        failed = solver.control([9, 0, 0, 0])
        assert (failed.status, failed.u[0].tolist()) == ("infeasible", [0.5, 2])
        failed = solver.control([np.nan, 0, 0, 0])
        assert (failed.status, failed.u[0].tolist()) == ("non_finite", [0.5, 2])
        recovered = solver.control(np.zeros(4))
        solver.reset()
        solver.set("u_prev", [0.5, 2])
        assert recovered.solved
        assert_close(recovered.u, solver.solve().u, 1e-6)


def test_the_poles_of_the_unconstrained_loop_are_those_that_a_run_shows():
    data = {name: value for name, value in PROCESS.items() if not name.endswith(("_min", "_max"))} | {"R": 0.05}
    keys = {"observer": "input-disturbance", "delay": 2, "control_horizon": 3, "terminal_weight": "lqr"}
    problem = Problem(horizon=8, data=data, solver=SMALL, simulation={"input_gain": 1.5, "delay": 4}, **keys)
    with pytest.warns(UserWarning, match="diverges|unstable"):
        run = riccatigen.simulate(problem, 600)
    growth = (np.abs(run.x[500:]).max() / np.abs(run.x[200:300]).max()) ** (1 / 300)
    assert len(run.warnings) == 2
    assert largest_pole(problem) == pytest.approx(growth, rel=2e-3)


UNSTABLE = """
horizon = 2
states = ["angle", "rate"]
[data]
A = [[1, 0.1], [0.5, 1]]
B = [0, 0.1]
Q = 1
R = 10
x0 = [0.1, 0]
[simulation]
steps = 100
"""


def test_the_command_fails_a_loop_that_diverges(tmp_path):
    (tmp_path / "p.toml").write_text(UNSTABLE)
    result = command(tmp_path / "p.toml", "--simulate", "--csv", tmp_path / "run.csv")
    assert result.code == 1
    assert all(words in result.out for words in ("100 solved", "diverges: rate", "unstable even without constraints"))
    assert (tmp_path / "run.csv").read_text().startswith("step,x_angle,x_rate,u_0,objective,")


def test_an_error_that_climbs_is_a_divergence_and_a_slow_approach_is_none():
    level = Problem(horizon=5, data={"A": 1, "B": 0.1, "Q": 1, "R": 1, "u_min": -1, "u_max": 1}, solver=SMALL)
    with pytest.warns(UserWarning, match=r"diverges: the error of x\[0\]"):
        riccatigen.simulate(level, 100, input_disturbance=1.5)
    assert not riccatigen.simulate(level, 100, x0=50).warnings
    assert not riccatigen.simulate(level, 100, input_disturbance=1.5, A=0.98).warnings


def test_noise_at_a_hard_output_limit_leaves_every_step_solved():
    data = {"A": 0.9, "B": 0.1, "Cy": 1, "W": 1, "y_ref": 1, "R_du": 0.1, "y_max": 0.8, "u_min": -2, "u_max": 2}
    run = riccatigen.simulate(Problem(horizon=15, data=data, solver=SMALL), 200, measurement_noise=0.01)
    assert set(run.statuses) == {"solved"}
    assert run.y[50:].mean() == pytest.approx(0.8, abs=2e-3)


def test_set_points_noise_and_another_plant(tmp_path):
    lagged = {"A": np.pad(PROCESS["A"], (0, 1)), "B": np.pad(PROCESS["B"], ((0, 1), (0, 0))), "Cy": np.eye(2, 5)}
    lagged["A"][4, :2], lagged["Cy"] = 1, np.array([[0, 0, 0, 0, 1], [0, 0, 1, 1, 0]])
    table = lagged | {"steps": 200, "y_ref": [{"time": 50, "value": [0.5, 0]}], "measurement_noise": 1e-3}
    limit = {"y_max": [0.9, 9], "y_soft_l2": 1}
    names = {"outputs": ["top", "bottom"], "continuous": False, "sample_time": 0.5}
    problem = process(limit, observer="output-disturbance", simulation=table, varying=["y_ref"], **names)
    run, early = riccatigen.simulate(problem), riccatigen.simulate(problem, preview=True)
    assert (run.x.shape, run.time[-1]) == ((200, 5), 99.5)
    assert run.y[101, 0] > 0.95 > early.y[101, 0]
    assert 0 < run.final_error["top"] == abs(run.y[-1, 0] - 0.5) < 5e-3
    assert run.violations == {"y_max[top]": pytest.approx(run.y[:, 0].max() - 0.9)}
    assert np.array_equal(run.u, riccatigen.simulate(problem).u)
    figure = run.plot(tmp_path / "run.png")
    assert (figure.axes[-1].get_xlabel(), figure.axes[0].get_legend().get_texts()[0].get_text()) == ("time", " top")


FIRMWARE = """
#include <stdio.h>
#include "loop.h"
static loop_solver solver;
int main(void)
{
    loop_real y[LOOP_NY] = {0}, u[LOOP_NU];
    int step;
    if (loop_control(&solver, y, u) == LOOP_SOLVED || loop_init(&solver) != LOOP_OK) {
        return 1;
    }
    for (step = 0; step < 3; ++step) {
        y[LOOP_OUTPUT_TOP_C] = (loop_real)step / 8;
        y[LOOP_OUTPUT_RG_X] = 0;
        if (loop_control(&solver, y, u) != LOOP_SOLVED) {
            return 1;
        }
        printf("%.17g %.17g\\n", u[LOOP_INPUT_REFLUX], u[LOOP_INPUT_STEAM]);
    }
    return LOOP_NX != 4 || loop_control(&solver, NULL, u) != LOOP_INVALID_ARGUMENT;
}
"""


@pytest.mark.slow
def test_the_whole_loop_in_strict_c(tmp_path):
    keys = {"observer": "output-disturbance", "delay": 2, "blocks": [1, 2, 3], "terminal_weight": "lqr"}
    problem = process({"R": 0.1, "y_max": 2}, outputs=["top */ [°C]", "rg_x"], inputs=["reflux", "steam"], **keys)
    printed = run_c(riccatigen.generate(problem, tmp_path / "loop"), FIRMWARE, tmp_path, flags=STRICT + SANITIZE)
    with riccatigen.build(problem) as solver:
        wanted = [solver.control([step / 8, 0]).u[0] for step in range(3)]
    assert_close(np.array(printed.split(), float).reshape(3, 2), wanted, 1e-6)
