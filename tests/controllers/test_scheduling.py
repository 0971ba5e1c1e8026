"""Models that change at run time: the observer's online gain, and matrices in continuous time."""

import numpy as np
import pytest
from scipy.linalg import expm

import riccatigen
from riccatigen import Problem, ProblemError
from support import assert_close

from .kalman import NOISE, PLANT, Filter, controller, estimate_of

SMALL = {"target": "ansi"}
slow = pytest.mark.slow


def varied(rng):
    return {name: matrix * rng.uniform(0.7, 1.1, matrix.shape) for name, matrix in PLANT.items()}


OTHER = varied(np.random.default_rng(9))
AT_REST = np.linalg.solve(np.eye(3) - OTHER["A"], OTHER["B"] @ [1, 2])


@pytest.mark.parametrize(
    ("observer", "precision"),
    [
        ("input-disturbance", "double"),
        pytest.param("output-disturbance", "single", marks=slow),
        pytest.param("plain", "double", marks=slow),
    ],
)
def test_the_online_gain_is_the_time_varying_kalman_filter(observer, precision):
    rng, kalman = np.random.default_rng(7), Filter(observer)
    problem = controller(observer, precision=precision, observer_gain="online")
    with riccatigen.build(problem) as solver, riccatigen.build(problem) as restored:
        for step in range(60):
            changes = varied(rng) | {name: rng.uniform(0.1, 10) * value for name, value in NOISE.items()}
            changes |= {} if observer == "plain" else {"cov_disturbance": rng.uniform(0, 0.1) * (step % 3)}
            for name, value in changes.items():
                solver.set(name, value)
            kalman.data |= changes
            y = np.where(rng.random(3) < 0.2, np.nan, rng.normal(size=3))
            restored.restore(solver.save())
            for each in (solver, restored):
                assert each.control(y).solved
            np.testing.assert_array_equal(estimate_of(restored), estimate_of(solver))
            assert_close(estimate_of(solver), kalman.correct(y), 1e-9 if precision == "double" else 5e-5)
            kalman.predict(u := rng.normal(size=2))
            solver.set("u_prev", u)
        solver.set("cov_v", [[1, 2, 0], [2, 1, 0], [0, 0, 1]])
        refused = solver.control(np.zeros(3))
        assert refused.status == "not_positive_definite"
        assert_close(refused.u[0], u, 1e-6)
        for name in ("cov_v", "A", "Cy"):
            solver.set(name, np.full((3, 3), np.nan))
            assert solver.control(np.zeros(3)).status == "non_finite"
            solver.set(name, (PLANT | NOISE)[name])
            assert solver.control(np.zeros(3)).solved


@slow
def test_single_precision_keeps_a_covariance_of_twelve_decades_definite():
    chain = {"A": np.array([[1, 0.1, 0.005], [0, 1, 0.1], [0, 0, 1]]), "B": np.eye(3, 2, -1), "Cy": np.eye(3)}
    noise = {"cov_w": np.diag([0, 0, 1.0]), "cov_v": np.diag([1e-10, 1e2, 1e2])}
    kalman, rng, x = Filter("plain", chain | noise), np.random.default_rng(8), np.zeros(3)
    with riccatigen.build(controller("plain", chain | noise, precision="single", observer_gain="online")) as solver:
        for _ in range(5000):
            y = (x + np.sqrt(np.diag(noise["cov_v"])) * rng.normal(size=3)).astype(np.float32)
            u = -np.array([0.3 * x[0] + 0.3 * x[1], 0.5 * x[2]])
            solver.track(y, u)
            error = solver.get("estimate") - kalman.correct(y.astype(float))
            assert (np.abs(error) < 0.2 * np.sqrt(np.diag(kalman.P))).all()
            kalman.predict(u)
            x = chain["A"] @ x + chain["B"] @ u + [0, 0, rng.normal()]


@slow
@pytest.mark.parametrize(
    ("observer", "wishes", "precision"),
    [
        ("input-disturbance", {"W": [1, 0, 0], "y_ref": [1, 0, 0], "R": 1, "Q": 0.1, "u_ref": [1, 2]}, "double"),
        ("plain", {"W": [1, 5, 2], "y_ref": [1, 2, 3], "R": 1, "b": [1, 0, 0]}, "single"),
        ("output-disturbance", {"Q": 1, "R": [1, 9], "x_ref": AT_REST}, "double"),
        ("plain", {"W": [1, 0, 0], "y_ref": [1, 0, 0], "R": 1, "u_max": 0.8}, "single"),
    ],
)
def test_a_plant_that_is_set_gets_the_plan_of_one_that_was_generated(observer, wishes, precision):
    """So the steady targets follow it too."""
    keys = {"horizon": 5, "observer": observer, "solver": SMALL}
    scheduled = Problem(data=PLANT | wishes, observer_gain="online", **keys)
    with riccatigen.build(scheduled, precision=precision) as solver:
        solver.solve()
        for name, value in OTHER.items():
            solver.set(name, value)
        found = solver.solve()
    with riccatigen.build(Problem(data=OTHER | wishes, **keys)) as solver:
        assert_close(found.u, solver.solve().u, 1e-8 if precision == "double" else 2e-4)


@slow
@pytest.mark.parametrize("precision", ["double", "single"])
def test_matrices_in_continuous_time_are_held_over_a_sample(precision):
    rng, h = np.random.default_rng(10), 0.05
    data = {
        "A": -np.eye(3),
        "B": PLANT["B"],
        "Bd": [1, 0, 0],
        "b": 0,
        "Q": 1,
        "R": 1,
        "disturbance": 2,
        "x0": [1, 2, 3],
    }
    problem = Problem(horizon=2, data=data, varying=["A", "B", "Bd", "b"], continuous=True, sample_time=h, solver=SMALL)
    units = np.array([1e-3, 1, 1e3])
    plants = [
        np.zeros((3, 3)),
        np.eye(3, k=1),
        rng.normal(size=(3, 3)) * 10,
        np.array([[-1e5, 1e5, 0], [0, -1e-3, 1], [0, 0, -3]]),
        np.array([[0, 200, 0], [-200, -1, 0], [1, 0, 0]]),
        rng.normal(size=(3, 3)) * units[:, None] / units,
    ]
    with riccatigen.build(problem, precision=precision) as solver:
        for A in plants:
            others = rng.normal(size=(3, 4))
            solver.set_continuous(-np.eye(3), PLANT["B"], np.zeros(3), np.zeros(3))
            solver.set_continuous(A, others[:, :2], others[:, 2], others[:, 3], stage=1)
            plan = solver.solve()
            step = expm(np.pad(np.hstack([A, others]), ((0, 4), (0, 0))) * h)[:3]
            terms = step * [*plan.x[1], *plan.u[1], 2, 1]
            error = np.abs(plan.x[2] - terms.sum(axis=1)) / np.abs(terms).sum(axis=1)
            assert error.max() < (1e-12 if precision == "double" else 1e-5)
        for wrong in (np.nan, np.inf, 1e30):
            solver.set_continuous(np.full((3, 3), wrong), PLANT["B"], np.zeros(3), np.zeros(3))
            assert solver.solve().status == "non_finite"
        with pytest.raises(ProblemError, match="give A, B, Bd and b"):
            solver.set_continuous(A, PLANT["B"])


@slow
def test_a_plant_in_discrete_time_takes_no_continuous_matrices():
    with riccatigen.build(controller("plain")) as solver:
        with pytest.raises(ProblemError, match="continuous = true"):
            solver.set_continuous(PLANT["A"], PLANT["B"])
        with pytest.raises(ProblemError, match='observer_gain = "online"'):
            solver.set("A", PLANT["A"])
