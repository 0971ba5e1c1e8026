"""State-space objects and continuous time, against the double integrator's closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riccatigen import Problem
from support import require_module

H = 0.25
CONTINUOUS = ([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], [[0]])
DISCRETE = ([[1, H], [0, 1]], [[H * H / 2], [H]], [[1, 0]], [[0]])
NO_DYNAMICS = {"A": None, "B": None}


@pytest.fixture(params=["control", "scipy.signal"])
def state_space(request):
    require_module(request.param.partition(".")[0])
    return __import__(request.param, fromlist=["StateSpace"]).StateSpace


def assert_sampled(problem):
    assert_allclose(problem.data["A"], DISCRETE[0], atol=1e-15)
    assert_allclose(problem.data["B"], DISCRETE[1], atol=1e-15)


def test_continuous_matrices_are_discretised_once(cart):
    gravity = np.outer([1, 2, 3, 4], [0, -1e9])
    problem = cart({"A": CONTINUOUS[0], "B": CONTINUOUS[1], "b": gravity}, continuous=True, sample_time=H)
    for again in (problem, problem.replace(name="other"), problem.replace(data=problem.data)):
        assert_sampled(again)
        assert_allclose(again.data["b"], gravity[:, 1:] * [H * H / 2, H], rtol=1e-14)


def test_objects(cart, tanks, state_space):
    with pytest.warns(UserWarning, match="C is not used"):
        assert_sampled(cart(NO_DYNAMICS, plant=state_space(*CONTINUOUS), sample_time=H))
        assert_sampled(cart(NO_DYNAMICS, plant=state_space(*DISCRETE, dt=H)))
    estimator = tanks({"A": None, "C": None}, horizon=3, plant=state_space(*CONTINUOUS), sample_time=H)
    assert_sampled(estimator)
    assert_allclose(estimator.data["C"], CONTINUOUS[2])


def test_objects_that_do_not_fit_are_refused(cart, tanks, refused, state_space):
    sampled = state_space(*DISCRETE, dt=H)
    assert "Give the sample_time" in refused(cart, NO_DYNAMICS, plant=state_space(*CONTINUOUS))
    assert "sampled at 0.25" in refused(cart, NO_DYNAMICS, plant=sampled, sample_time=0.1)
    assert "both by plant and in data" in refused(cart, plant=sampled)
    direct = state_space(*DISCRETE[:3], [[1]], dt=H)
    assert Problem("p", "mhe", 3, plant=direct, data={"cov_w": 1, "cov_v": 1, "cov_prior": 1}).data["D"] == [[1]]


def test_the_time_base_is_never_guessed(cart, refused):
    assert "continuous = true" in refused(cart, sample_time=H)
    assert "sample_time" in refused(cart, continuous=True)
    assert "overflows" in refused(cart, continuous=True, sample_time=1e6)


@pytest.mark.parametrize(
    ("gains", "poles", "states"),
    [
        ([[1e-6, 1e5]], [[1, 2]], 2),
        ([[1e-6], [1e5]], [[1], [2]], 2),
        ([[1e-6, 1e5, 1e-3]], [[1, 2, 1]], 2),
        ([[1e-9, 1e3], [1e-6, 1e6]], [[1, 2], [1, 2]], 2),
        ([[1, 1], [1, 1e-12]], [[1, 2], [3, 4]], 4),
        ([[1e-8, 0], [1e4, 1e4]], [[1, 1], [2, 2]], 2),
    ],
)
def test_a_small_gain_beside_a_large_one_keeps_its_pole(gains, poles, states):
    control = require_module("control")
    plant = control.tf([[[gain] for gain in row] for row in gains], [[[1, pole] for pole in row] for row in poles])
    problem = Problem(horizon=5, plant=plant, sample_time=H, data={"W": 1, "R": 1})
    A, B, Cy = (problem.data[name] for name in ("A", "B", "Cy"))
    assert len(A) == states
    after_two_steps = np.divide(gains, poles) * -np.expm1(-2 * H * np.array(poles))
    assert_allclose(Cy @ (A @ B + B), after_two_steps, 1e-9, 1e-23)
