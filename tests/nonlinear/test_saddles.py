"""`solved` means a minimum: symmetric starts, at which the gradient vanishes on a saddle point."""

import numpy as np
import pytest

from riccatigen import build
from riccatigen._studies.check.nonlinear import residuals

from .plants import REGULATE, controller, estimator

slow = pytest.mark.slow
ROBOT = {"states": ["x", "y", "a"], "inputs": ["v", "w"], "ode": ["v*cos(a)", "v*sin(a)", "w"], "dt": 0.2}
SIDEWAYS = {"x0": [0, 0, 0], "x_ref": [0, 2, 0], "Q": [5, 5, 0.5], "R": 0.2, "u_min": -1, "u_max": 1}
POINT = {"states": ["x", "y"], "inputs": ["vx", "vy"], "ode": ["vx", "vy"], "constraints": ["(x + 3)^2 + y^2"]}
BEHIND = {"x0": [-6, 0], "Q": 1, "R": 1, "u_min": -1, "u_max": 1, "g_min": 1}


def robot(data=SIDEWAYS):
    return controller(ROBOT, data, 30)


def obstacle(data=BEHIND):
    return controller(POINT | {"dt": 0.25}, data, 30, start_constraints=False)


@pytest.mark.parametrize(
    ("problem", "options", "objective"),
    [
        (robot, {}, 83.98802),
        pytest.param(robot, {"hessian": "exact"}, 83.98802, marks=slow),
        pytest.param(robot, {"precision": "single"}, 83.98802, marks=slow),
        pytest.param(obstacle, {}, 169.47087, marks=slow),
        pytest.param(obstacle, {"hessian": "exact"}, 169.47087, marks=slow),
    ],
)
def test_a_solve_leaves_the_saddle(problem, options, objective):
    """The objectives are those that a guess beside the saddle leads to; the first is also IPOPT's."""
    found = build(problem(), **options).solve()
    assert found.solved
    assert found.objective == pytest.approx(objective, rel=1e-4)


@slow
def test_a_soft_obstacle_is_passed_too():
    found = build(obstacle(BEHIND | {"g_soft_l2": 100})).solve()
    assert found.solved
    assert np.abs(found.x[:, 1]).max() > 0.5


@slow
@pytest.mark.parametrize(("problem", "goal"), [(robot, [0, 2]), (obstacle, [0, 0])])
def test_a_real_time_loop_does_not_rest_there(problem, goal):
    solver = build(problem())
    x = solver.problem.value("x0")
    for _ in range(120):
        x = solver.integrate(x, solver.real_time_control(x).u[0])
    assert np.abs(x[:2] - goal).max() < 0.3


@slow
def test_limits_that_block_the_descent_make_a_minimum():
    """With both inputs positive, the cost v w cannot fall below its value at the corner."""
    model = {"states": ["x"], "inputs": ["v", "w"], "next_state": ["x"], "cost": "v*w + 0.1*(v^2 + w^2)"}
    found = build(controller(model, {"x0": [0], "u_min": 0, "u_max": 1}, 2)).solve()
    assert found.solved
    assert abs(found.objective) < 1e-8


@slow
def test_an_estimator_leaves_the_top_between_two_fits():
    model = {"states": ["s"], "next_state": ["s"], "outputs": ["s^2"]}
    found = build(estimator(model, {"y": [4] * 3, "cov_w": 1, "cov_v": 1e-4, "cov_prior": 100}, 2)).solve()
    assert found.solved
    np.testing.assert_allclose(np.abs(found.x), 2, atol=1e-4)


def test_a_solve_that_is_cut_short_reports_what_is_left():
    solver = build(controller(data=REGULATE | {"u_min": -1}), hessian="exact", target="ansi")
    assert 0 < solver.solve().extras["residuals"].max() < 1e-8
    solver.configure(sqp_iterations=2)
    found = solver.solve()
    gaps = [solver.integrate(x, u) for x, u in zip(found.x, found.u, strict=False)] - found.x[1:]
    assert found.extras["residuals"][1] == pytest.approx((np.abs(gaps) / (1 + np.abs(found.x[1:]))).max())
    assert min(found.extras["residuals"][0], max(residuals(solver.problem, found).values())) > 1e-4
