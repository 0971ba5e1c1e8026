"""Unstable plants, limits at zero and equal limits, which every stage-wise method has to take in its stride."""

import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear

from riccatigen import Problem, build

FIRMWARE = {"target": "ansi", "precision": "single", "algorithm": "riccati"}
BOTH = pytest.mark.parametrize("method", ["interior-point", pytest.param("dual-active-set", marks=pytest.mark.slow)])
ALL = pytest.mark.parametrize("method", ["interior-point", "dual-active-set", "active-set"])


@BOTH
@pytest.mark.parametrize(
    ("horizon", "soft", "precision"),
    [
        (40, False, "single"),
        pytest.param(40, True, "single", marks=pytest.mark.slow),
        pytest.param(80, True, "double", marks=pytest.mark.slow),
    ],
)
def test_a_runaway_with_limits_on_inputs_and_moves_is_pushed_back(method, horizon, soft, precision):
    data = {"A": 1.3, "B": 1, "Q": 1, "R": 1, "u_min": -1, "u_max": 1, "du_min": -0.25, "du_max": 0.25}
    data |= {"x_min": -1, "x_max": 1, "x_soft_l1": 100} if soft else {}
    solver = build(Problem("p", "mpc", horizon, data=data), method=method, **FIRMWARE | {"precision": precision})
    for start in (2, 3, 4, 6, 10, 30, 100, 300):
        solver.reset()
        solution = solver.control([start])
        assert solution.status in ("solved", "max_iterations", "inaccurate"), start
        assert solution.u[0, 0] == pytest.approx(-0.25, abs=1e-4), start


@pytest.mark.slow
@ALL
def test_a_falling_pendulum_is_solved_with_the_input_that_pushes_back(method):
    data = {"A": [[1, 0.1], [0.9, 1]], "B": [0, 0.9], "Q": [10, 1], "R": 0.1, "u_min": -1, "u_max": 1}
    solver = build(Problem("p", "mpc", 80, data=data), method=method, target="ansi")
    for angle in np.linspace(1.1, 3, 20):
        solver.set("x0", [angle, 0])
        solution = solver.solve()
        assert solution.solved and solution.u[0, 0] == pytest.approx(-1, abs=1e-6), angle


def best_inputs(A, B, C, goal, move_weight, most, start, horizon):
    """The bounded least-squares problem in the inputs, for unit weights on C x - goal at stages 1 to N."""
    nu = B.shape[1]
    powers = [np.linalg.matrix_power(A, k) for k in range(horizon + 1)]
    response = np.block([[C @ powers[k - j] @ B * (j <= k) for j in range(horizon)] for k in range(horizon)])
    missed = np.concatenate([goal - C @ power @ start for power in powers[1:]])
    moves = np.sqrt(move_weight) * (np.eye(horizon * nu) - np.eye(horizon * nu, k=-nu))
    found = lsq_linear(np.vstack([response, moves]), np.pad(missed, (0, len(moves))), (0, most), "bvls", tol=1e-14)
    return found.x.reshape(horizon, nu)


POLE = np.exp(-2 / 75)
AT_ZERO = {
    "heater": (
        *(np.array([[0.99667, 0], [0.02465, 0.97531]]), np.array([[1.664e-4], [2.06e-6]]), np.array([[0, 1]])),
        *(40, 1e-4, 2000, ([39.5, 40], [40.5, 42])),
    ),
    "column": (
        *(POLE * np.eye(2), (1 - POLE) * np.array([[87.8, -86.4], [108.2, -109.6]]), np.eye(2)),
        *(0, 0.1, 2, ([-1, -1], [1, 1])),
    ),
}


@pytest.mark.slow
@ALL
@pytest.mark.parametrize("plant", AT_ZERO)
def test_inputs_that_rest_on_a_limit_of_zero_are_solved_in_single_precision(plant, method):
    A, B, C, goal, move_weight, most, region = AT_ZERO[plant]
    data = {"A": A, "B": B, "Cy": C, "W": 1, "WN": 1, "y_ref": goal, "R_du": move_weight, "u_min": 0, "u_max": most}
    problem = Problem("p", "mpc", 20, data=data, constant=["A", "B", "Cy", "W", "WN", "R_du"])
    starts = np.random.default_rng(0).uniform(*region, (1000, 2))
    found = build(problem, method=method, **FIRMWARE).solve_many(x0=starts, threads=1)
    assert found.solved.all()
    assert (found.u.max(axis=1) < 1e-4 * most).any(axis=1).sum() > 100
    for start, inputs in zip(starts[:20], found.u, strict=False):
        assert np.abs(inputs - best_inputs(A, B, C, goal, move_weight, most, start, 20)).max() < 1e-3 * most


@BOTH
def test_moves_that_are_limited_to_zero_hold_the_input(method):
    data = {"A": [[0, 12, 0], [0, 0, 12 / 2.8], [0, 0, -4]], "B": [0, 0, 4], "Q": [1, 0.3, 0], "R": 0.01, "R_du": 1}
    data |= {"u_min": -0.6, "u_max": 0.6, "du_min": 0, "du_max": 0}
    solver = build(Problem("p", "mpc", 50, data=data, continuous=True, sample_time=0.1), method=method, **FIRMWARE)
    for start in (np.random.default_rng(0).normal(size=(200, 3)) * [0.8, 0.1, 0.1]).round(2):
        solver.set("u_prev", start[2:])
        solver.set("x0", start)
        solution = solver.solve()
        assert solution.solved and np.abs(solution.u - start[2]).max() < 1e-4, start


@pytest.mark.slow
def test_a_battery_is_solved_in_single_precision():
    """A linear programme over a day. The inputs are charge, discharge, import and the rise of its peak."""
    horizon, hours = 288, 1 / 12
    B, D = np.array([[0.95 * hours, -hours / 0.95, 0, 0], [0, 0, 0, 1]]), np.array([[-1, 1, 1, 0], [0, 0, -1, 1]])
    C, most, end_price = np.diag([0, 1]), [5, 5, np.inf, np.inf], np.array([-0.15, 2])
    fixed = {"A": np.eye(2), "B": B, "Q": 0, "R": 0, "u_min": 0, "u_max": most, "C": C, "D": D, "qN": end_price}
    fixed |= {"x_min": [1, -np.inf], "x_max": [10, np.inf]}

    def forecast(sample):
        t = (np.arange(horizon) + sample) * hours % 24
        price = np.round(0.2 + 0.1 * np.sin((np.floor(t) - 12) * np.pi / 12) + 0.15 * ((t >= 17) & (t < 20)), 3)
        load = 0.5 + 2.5 * np.exp(-(((t - 19) / 1.5) ** 2)) - 4 * np.maximum(0, np.sin((t - 6) * np.pi / 12)) ** 2
        return {"r": hours * np.c_[0.01 + 0 * t, 0.01 + 0 * t, price, 0 * t], "g_min": np.c_[load, 0 * t]}

    def least_cost(x, r, g_min):
        rows = np.kron(np.tri(horizon, k=-1), C @ B) + np.kron(np.eye(horizon), D)
        charge, each = np.kron(np.tri(horizon), B[:1]), np.ones(horizon)
        limits = np.concatenate([(C @ x - g_min).ravel(), (10 - x[0]) * each, (x[0] - 1) * each])
        bounds = [(0, high) for high in most] * horizon
        return linprog((r + end_price @ B).ravel(), np.vstack([-rows, charge, -charge]), limits, bounds=bounds).fun

    solver = build(Problem("p", "mpc", horizon, data=fixed | forecast(0), constant=list(fixed)), **FIRMWARE)
    x = np.array([5.0, 0])
    for sample in range(96):
        for field, value in forecast(sample).items():
            solver.set(field, value)
        solution = solver.control(x)
        assert solution.solved, sample
        if sample % 32 == 0:
            assert solution.objective == pytest.approx(least_cost(x, **forecast(sample)) + end_price @ x, rel=2e-3)
        x = x + B @ solution.u[0]


def test_the_trace_shows_each_iterate_and_leaves_the_result_of_a_plain_solve(capsys):
    data = {"A": [[1, 0.1], [0, 1]], "B": [0.005, 0.1], "Q": 1, "R": 0.1, "u_min": -1, "u_max": 1, "x0": [3, 0]}
    solver = build(Problem("p", "mpc", 10, data=data), method="interior-point", target="ansi")
    plain, traced = solver.solve(), solver.trace()
    heading, *lines, status = capsys.readouterr().out.splitlines()
    assert np.array_equal(traced.u, plain.u) and status == "solved" and "complementarity" in heading
    assert [int(line.split()[0]) for line in lines] == list(range(1, plain.iterations + 1))
    first, last = (np.array(line.split()[2:6], float) for line in (lines[0], lines[-1]))
    assert first.max() > 1e-2 and last.max() <= 1e-8
