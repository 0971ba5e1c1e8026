"""Manual mode, taking over, and operating points."""

from collections import deque

import numpy as np
import pytest
from scipy.signal import TransferFunction

import riccatigen
from riccatigen import Problem, ProblemError
from riccatigen._studies.check.mpc import residuals
from support import assert_close

from .kalman import PLANT, Filter, controller, estimate_of

SMALL = {"target": "ansi"}
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("observer", "delay"),
    [("input-disturbance", 0), pytest.param("plain", 2, marks=slow), pytest.param("output-disturbance", 1, marks=slow)],
)
def test_the_observer_follows_the_input_that_acted(observer, delay):
    """The caller corrects u_prev after control(), or calls track() in its place, or leaves the input as it is."""
    rng, kalman, sent = np.random.default_rng(1), Filter(observer), deque([np.zeros(2)] * max(delay, 1))
    with riccatigen.build(controller(observer, delay=delay)) as solver:
        for way in rng.choice(["control", "corrected", "track"], 40):
            y, u = rng.normal(size=3), rng.normal(size=2)
            if way == "track":
                assert solver.track(y, u) == "solved"
            else:
                chosen = solver.control(y).u[0]
                u = chosen if way == "control" else u
            assert_close(estimate_of(solver), kalman.correct(y))
            sent.append(u)
            oldest = sent.popleft()
            kalman.predict(oldest if delay else u)
            if way == "corrected":
                solver.set("u_prev", np.array(sent) if delay else u)


def test_a_state_that_the_caller_sets_is_not_corrected_for_the_input():
    kalman = Filter("plain")
    with riccatigen.build(controller("plain")) as solver:
        for _ in range(2):  # before the first sample, and after one
            solver.set("x0", [1, 2, 3])
            solver.set("u_prev", [5, -5])
            solver.control(np.zeros(3))
            kalman.estimate = np.array([1.0, 2, 3])
            assert_close(solver.get("estimate"), kalman.correct(np.zeros(3)))
            kalman.predict(np.zeros(2))
        before = solver.save()
        assert solver.track(np.zeros(3), [np.nan, 0]) == "non_finite"
        with pytest.raises(ProblemError, match="finite"):
            solver.take_over(np.zeros(3), [0, np.inf])
        with pytest.raises(ProblemError, match=r"u is .* the 2 inputs"):
            solver.track(np.zeros(3), [0])
        np.testing.assert_array_equal(solver.save(), before)


@slow
def test_without_an_observer_the_moves_start_from_the_manual_input():
    data = {"A": 1, "B": 0.1, "Q": 1, "R_du": 0.1, "du_min": -0.1, "du_max": 0.1}
    with riccatigen.build(Problem(horizon=4, data=data, delay=2, solver=SMALL)) as solver:
        solver.take_over([5], [3])
        solver.track([5], [2])
        solution = solver.control([5])
        assert_close([solution.x[0, 0], solution.u[0, 0]], [5.5, 1.9], 1e-7)


@pytest.mark.parametrize(
    ("observer", "way", "delay", "precision"),
    [
        pytest.param("output-disturbance", "take_over", 0, "single", marks=slow),
        ("input-disturbance", "point", 2, "double"),
        pytest.param("input-disturbance", "take_over", 3, "single", marks=slow),
        pytest.param("output-disturbance", "point", 0, "single", marks=slow),
        pytest.param("plain", "point", 0, "double", marks=slow),
    ],
)
def test_a_plant_that_rests_on_its_set_point_is_left_there(observer, way, delay, precision):
    data = {"W": 1, "R_du": 0.1, "R": 0.01, "y_ref": 70, "u_min": 0, "u_max": 100}
    data |= {"u_op": 40, "y_op": 70} if way == "point" else {}
    keys = {"plant": TransferFunction([0.6], [2400, 140, 1]), "sample_time": 5, "observer": observer, "delay": delay}
    with riccatigen.build(Problem(horizon=10, data=data, **keys), precision=precision, **SMALL) as solver:
        if way == "take_over":
            solver.control([3])
            solver.take_over([70], [40])
        inputs = [solver.control([70]).u[0, 0] for _ in range(5)]
    assert_close(inputs, [40] * 5, 1e-7 if precision == "double" else 1e-4)


def test_taking_over_finds_the_load_from_the_channels_that_are_there():
    u, load = np.array([1.0, -2]), np.array([0.3, 0.5])
    x = np.linalg.solve(np.eye(3) - PLANT["A"], PLANT["B"] @ (u + load) + [0.1, 0, 0])
    y = PLANT["Cy"] @ x
    with riccatigen.build(controller("input-disturbance", {"b": [0.1, 0, 0]})) as solver:
        for lost in ([0, 0, 0], [0, np.nan, 0], [9.9e37, 0, 0]):
            solver.reset()
            solver.take_over(y + lost, u)
            assert_close(estimate_of(solver), np.append(x, load))
        with pytest.raises(ProblemError, match="unobserved"):
            solver.take_over([np.nan, np.nan, 0], u)
        solver.track(y, u)
        assert_close(estimate_of(solver), np.append(x, load))


POINT = {"x_op": np.array([300.0, -20, 5]), "u_op": np.array([40.0, 7]), "y_op": np.array([70.0, 0, -9])}
LIMITS = {"u_min": -np.ones(2), "u_max": np.ones(2), "y_max": np.array([0.6, np.inf, 2]), "y_soft_l2": 10}


@slow
@pytest.mark.parametrize(
    ("data", "keys"),
    [
        ({"Q": 0.1, "R": 0.1, "y_ref": np.ones(3), **LIMITS}, {"observer": "output-disturbance", "delay": 1}),
        ({"Q": 1, "R": 1, "x_max": np.ones(3), "y_min": -np.ones(3)}, {"varying": ["A"]}),
        ({"Q": 1, "R": 1}, {"observer": "output-disturbance", "measured": [2, 0]}),
        ({"WN": 2, "R_du": 1, **LIMITS}, {"observer": "plain", "blocks": [1, 2]}),
        (
            {"W": 1, "R": 1, "b": np.ones(3)},
            {"observer": "input-disturbance", "observer_gain": "online", "terminal_weight": "lqr"},
        ),
    ],
)
def test_an_operating_point_shifts_every_signal_and_nothing_else(data, keys):
    def about(point):
        moved = {name: data[name] + point[f"{name[0]}_op"] for name in data if name.endswith(("_ref", "min", "max"))}
        return Problem(horizon=5, data=PLANT | data | moved | point, solver=SMALL, **keys)

    plain, rng = Problem(horizon=5, data=PLANT | data, solver=SMALL, **keys), np.random.default_rng(2)
    shown = POINT["y_op"][keys.get("measured", slice(None))] if "observer" in keys else POINT["x_op"]
    with riccatigen.build(plain) as deviations, riccatigen.build(about(POINT)) as absolute:
        assert max(residuals(absolute.problem, absolute.solve()).values()) < 1e-6
        for step in range(8):
            if step == 4 and "A" in absolute.plan.settable:
                for solver in (deviations, absolute):
                    solver.set("A", 0.9 * PLANT["A"], 2 if "varying" in keys else None)
                    solver.set("Cy", 1.1 * PLANT["Cy"])
            y = 0.3 * rng.normal(size=len(shown))
            wanted, found = deviations.control(y), absolute.control(y + shown)
            assert wanted.solved and found.solved
            assert_close(found.u - POINT["u_op"], wanted.u, 1e-5)
            assert_close(found.x - POINT["x_op"], wanted.x, 1e-5)
            assert_close(found.objective, wanted.objective, 1e-5)


@slow
def test_the_operating_point_can_be_set():
    data = {"A": 0.5, "B": 1, "Cy": 2, "W": 1, "y_ref": 70, "y_max": 69, "R_du": 1e-9, "x_op": 0, "u_op": 0, "y_op": 0}
    with riccatigen.build(Problem(horizon=3, data=data, solver=SMALL)) as solver:
        solver.solve()
        for name, value in {"x_op": 10, "u_op": 40, "y_op": 65, "x0": 10}.items():
            solver.set(name, [value])
        assert_close(solver.solve().u[:2, 0], [42, 41], 1e-6)


def test_bounds_that_cross_only_within_a_block_are_reported_for_the_block():
    data = {"A": 1, "B": 1, "Q": 1, "R": 1, "u_min": -1, "u_max": 1}
    problem = Problem(horizon=4, blocks=[1, 3], varying=["u_min", "u_max"], data=data, solver=SMALL)
    with riccatigen.build(problem) as solver:
        solver.set("u_min", [0.5], 2)
        solver.set("u_max", [0.2], 3)
        with pytest.raises(ProblemError, match="block from stage 1 to 3"):
            solver.control([0])
        solver.set("u_min", [2], 0)
        with pytest.raises(ProblemError, match=r"u_min\[0\] is above u_max\[0\] at stage 0\."):
            solver.control([0])


@slow
@pytest.mark.parametrize("method", ["interior-point", "active-set", "dual-active-set"])
def test_control_starts_warm_unless_that_is_turned_off_and_solve_stays_cold(method):
    data = {"A": [[1, 0.1], [0, 1]], "B": [0.005, 0.1], "Q": [10, 1], "R": 0.1, "u_min": -1, "u_max": 1, "x0": [5, 0]}

    def iterations_in_a_loop():
        x, total = data["x0"], 0
        for _ in range(20):
            solution = solver.control(x)
            x, total = solution.x[1], total + solution.iterations
        return total

    with riccatigen.build(Problem(horizon=30, data=data, solver=SMALL), method=method) as solver:
        fresh, warm = solver.solve().iterations, iterations_in_a_loop()
        solver.set("x0", data["x0"])
        assert solver.solve().iterations == fresh
        solver.configure(warm_start=False)
        assert warm < iterations_in_a_loop()
