"""Channels that are missing or have no sensor, wild readings and the gate."""

import numpy as np
import pytest

import riccatigen
from riccatigen import Problem, ProblemError
from support import assert_close

from .kalman import NOISE, PLANT, Filter, controller, estimate_of

SMALL = {"target": "ansi"}
slow = pytest.mark.slow
PENDULUM = {
    "A": [[0, 1, 0, 0], [0, -0.1, -2, 0], [0, 0, 0, 1], [0, 0.2, 24, 0]],
    "B": [0, 1, 0, -2],
    "Cy": np.eye(4)[[0, 2, 1, 3]],
    "W": [5, 5, 1, 1],
    "R": 0.01,
    "cov_w": 1e-4,
    "cov_v": 1e-4,
}


@pytest.mark.parametrize(
    ("observer", "precision"),
    [("output-disturbance", "double"), pytest.param("input-disturbance", "single", marks=slow)],
)
def test_the_filter_is_exact_while_channels_come_and_go(observer, precision):
    rng, kalman = np.random.default_rng(3), Filter(observer)
    lost = np.vstack([rng.random((30, 3)) < 0.4, np.tile([False, True, False], (40, 1)), np.zeros((400, 3), bool)])
    with riccatigen.build(controller(observer, precision=precision)) as solver:
        for y in np.where(lost, np.nan, rng.normal(size=lost.shape)):
            kalman.correct(y)
            u = solver.control(y).u[0]
            assert_close(estimate_of(solver), kalman.estimate, 1e-9 if precision == "double" else 2e-5)
            kalman.predict(u)


@slow
def test_a_pendulum_stands_without_its_rates_and_tells_when_its_position_is_lost():
    keys = {"continuous": True, "sample_time": 0.02, "observer": "plain", "terminal_weight": "lqr"}
    problem = Problem(horizon=10, data=PENDULUM, solver=SMALL, **keys)
    A, B, Cy = (problem.data[name] for name in ("A", "B", "Cy"))
    x = np.array([0, 0, 0.05, 0])

    def run(steps, lost):
        nonlocal x
        for _ in range(steps):
            solution = solver.control(Cy @ x + lost)
            x = A @ x + B @ solution.u[0]
            yield solution.status

    with riccatigen.build(problem) as solver:
        assert set(run(1000, [0, 0, np.nan, np.nan])) == {"solved"}
        assert np.abs(x).max() < 1e-6
        assert list(run(12, [np.nan, 0, 0, 0])) == ["solved"] * 9 + ["unobserved"] * 3
        assert solver.get("missing").tolist() == [12, 0, 0, 0]
        assert list(run(1, np.zeros(4))) == ["solved"]
        assert list(run(3000, np.full(4, np.nan)))[-1] == "unobserved"  # long enough for the covariance to overflow
        x = np.array([0, 0, 0.05, 0])
        assert set(list(run(1000, np.zeros(4)))[10:]) == {"solved"}
        assert np.abs(x).max() < 1e-6


@pytest.mark.parametrize(
    ("A", "Cy", "enough"),
    [
        (np.eye(2), [[1, 0], [0, 1e-6], [1e6, 1e6]], [{0, 1}, {0, 2}, {1, 2}]),
        pytest.param(
            np.kron(np.eye(2), [[0.6, 0.8], [-0.8, 0.6]]),
            [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]],
            [{0, 2}, {1, 2}],
            marks=slow,
        ),
        pytest.param(np.diag([0.5, 0.9]), [[1, 0], [0, 1], [1, 1]], [set()], marks=slow),
        pytest.param([[1, 0.1, 0], [0, 1, 0.1], [0, 0, 1]], np.eye(3), [{0}], marks=slow),
    ],
)
def test_the_status_tells_which_channels_determine_the_state(A, Cy, enough):
    data = {"A": A, "B": np.eye(len(A)), "Cy": Cy, "Q": 1, "R": 1}
    with riccatigen.build(Problem(horizon=2, data=data, observer="plain", solver=SMALL)) as solver:
        for there in np.ndindex(2, 2, 2):
            statuses = [solver.control(np.where(there, 0, np.nan)).status for _ in range(2)]
            determined = any(needed <= set(np.flatnonzero(there)) for needed in enough)
            assert statuses[-1] == ("solved" if determined else "unobserved"), there


@slow
def test_outputs_without_a_sensor_are_controlled_and_limited():
    noise, names = {"cov_v": NOISE["cov_v"][:2, :2]}, ["level", "stress", "flow"]
    limited = noise | {"y_max": [9, 0.2, 9], "W": [1, 0.1, 1]}
    kalman, rng = Filter("output-disturbance", noise, measured=[2, 0]), np.random.default_rng(4)
    problem = controller("output-disturbance", limited, outputs=names, measured=["flow", 0])
    with riccatigen.build(problem) as solver:
        for y in 0.1 * rng.normal(size=(10, 2)):
            solution = solver.control(y)
            assert_close(estimate_of(solver), kalman.correct(y))
            assert (solution.x[1:] @ PLANT["Cy"][1]).max() == pytest.approx(0.2, abs=1e-6)
            kalman.predict(solution.u[0])
        with pytest.raises(ProblemError, match="the 2 measured outputs"):
            solver.control(np.zeros(3))


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        ({"cov_v": 1}, {"measured": [3]}, "the outputs are 0 to 2"),
        ({}, {"measured": [0, 0]}, "an output twice"),
        ({}, {"measured": []}, "measured is empty"),
        ({}, {"measured": ["levle"], "outputs": ["level", "b", "c"]}, "no output 'levle'.*level"),
        ({}, {"measured": [0]}, "cov_v is 3 by 3 but must be 1 by 1"),
        ({"A": np.eye(3), "cov_v": 1}, {"measured": [0]}, "not detectable"),
        ({"gate": [3, 0, 3]}, {}, "gate is 0.0 in row 1"),
        ({}, {"observer_gain": "fast"}, "steady"),
        ({}, {"varying": ["A"]}, 'observer_gain = "online"'),
    ],
)
def test_a_wrong_statement_is_refused(data, keys, words):
    with pytest.raises(ProblemError, match=words):
        controller("plain", data, **keys)


@pytest.mark.parametrize("wish", [{"measured": [0]}, {"observer_gain": "online"}, {"data": {"gate": 3}}])
def test_the_keys_of_an_observer_need_one(wish):
    with pytest.raises(ProblemError, match="observer, and there is none"):
        Problem(horizon=3, **wish | {"data": PLANT | {"W": 1} | wish.get("data", {})})


def test_a_wild_reading_counts_as_missing_and_a_true_jump_gets_through():
    kalman, rng = Filter("output-disturbance"), np.random.default_rng(5)
    wild = [9.9e37, 0, -np.finfo(np.float32).max, 0, 1e20, 0, 0, 1e9, 0, -1e5, 0, np.inf, *[9.9e37] * 50, 0, 0]
    with riccatigen.build(controller("output-disturbance", horizon=60, precision="single")) as solver:
        for value in wild:
            y = rng.normal(size=3)
            solution = solver.control(y + np.array([0, value, 0]))
            assert solution.solved
            assert_close(estimate_of(solver), kalman.correct(y + np.array([0, np.nan if value else 0, 0])), 2e-5)
            kalman.predict(solution.u[0])
        for step in range(200):
            solver.track([0, 1e6, 0], [0, 0])
            assert (solver.get("missing")[1] > 0) == (step < 4)
        assert_close(PLANT["Cy"] @ solver.get("estimate") + solver.get("disturbance_estimate"), [0, 1e6, 0], 1e-4)


def test_the_gate_rejects_outliers_and_gives_way_to_a_lasting_change():
    kalman, rng, rejected = Filter("output-disturbance"), np.random.default_rng(6), 0
    gate, u = np.array([3, np.inf, 4]), np.zeros(2)
    with riccatigen.build(controller("output-disturbance", {"gate": gate})) as solver:
        for step in range(120):
            y = 0.1 * rng.normal(size=3) + (step % 4 == 0) * rng.uniform(-4, 4, 3) * [1, 0.3, 1]
            outside = kalman.deviations(y) > gate
            solver.track(y, u)
            assert_close(estimate_of(solver), kalman.correct(np.where(outside, np.nan, y)))
            kalman.predict(u)
            rejected += outside.sum()
        assert 10 < rejected < 50
        solver.reset()  # and so a first estimate that is far off
        silent = [solver.track([30, 0, 0], u) and solver.get("missing")[0] for _ in range(150)]
        assert silent == [1, 2, 3, 4, 5] + [0] * 145
        solver.track([0, 0, 0], u)
        assert solver.get("missing")[0] == 1
        solver.set("gate", np.inf)
        solver.track([0, 0, 0], u)
        assert solver.get("missing")[0] == 0
