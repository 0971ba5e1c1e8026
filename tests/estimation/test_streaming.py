"""The sample-by-sample estimator against a Kalman filter, a smoother and the whole record's optimum."""

import numpy as np
import pytest

from riccatigen import Problem, ProblemError, RiccatigenError, build
from support import assert_close

from .references import estimator, first_samples, is_timed, kalman, model, optimum, rts

slow = pytest.mark.slow
WINDOW = 4
OFFSETS = ("B", "u", "b", "d", "mean_w", "mean_v", "cov_wv")


def take(solver, data, k):
    """Push sample k, set the newest stage of what else varies, and solve."""
    solver.push(data["y"][k], data["u"][k - 1] if "u" in data and k else None)
    for name in data.keys() - {"y", "u"}:
        if is_timed(data, name):
            back = len(data["y"]) - len(data[name])
            solver.set(name, data[name][max(k - back, 0)], WINDOW - back)
    return solver.solve()


def assert_kalman(solver, data, tolerance=1e-9):
    steps = kalman(data)
    for k, step in enumerate(steps):
        solution = take(solver, data, k)
        assert solution.status == "solved"
        assert_close(solution.x[-1], step.x, tolerance, f"estimate {k}")
        assert_close(solution.extras["covariance"], step.P, tolerance, f"covariance {k}")
        if k < 25:
            window = rts(steps[: k + 1])[0][-WINDOW - 1 :]
            assert_close(solution.x[-len(window) :], window, tolerance, f"window {k}")


@pytest.fixture(scope="module")
def plain():
    data = model(1, 5, 3, 3, 40, *OFFSETS, gaps=0.25)
    data["y"][12:19] = np.nan
    data["y"][22:34] = np.nan_to_num(data["y"][22:34])
    with estimator(data, WINDOW) as solver:
        yield solver, data


def test_estimates_are_a_kalman_filters_and_windows_a_smoothers(plain):
    solver, data = plain
    for _ in range(2):
        solver.restart()
        assert_kalman(solver, data)


def test_one_call_per_sample_and_samples_without_a_solve(plain):
    solver, data = plain
    solver.reset()
    for k, step in enumerate(kalman(data)):
        if k % 7 < 3:
            solver.push(data["y"][k], data["u"][k - 1])
            continue
        estimate = solver.estimate(data["y"][k], data["u"][k - 1])
        assert estimate.status == "solved"
        assert_close(estimate.x, step.x)
        assert_close(estimate.covariance, step.P)


def test_an_emptied_window_gives_the_prior(plain):
    solver, data = plain
    solver.restart()
    solution = solver.solve()
    assert_close(solution.x[-1], data["x_prior"])
    assert_close(solver.get("covariance"), data["cov_prior"])
    assert_close(solution.objective, 0)


def test_a_bad_sample_is_not_taken(plain):
    solver, data = plain
    solver.reset()
    for k, step in enumerate(kalman(first_samples(data, 9))):
        assert solver.estimate([np.inf, 0, 0], [0, 0]).status == "non_finite"
        if k:
            assert solver.estimate([0, 0, 0], [np.nan, 0]).status == "non_finite"
            assert solver.estimate([0, 0, 0]).status == "invalid_argument"
            solver.set("cov_v", -np.eye(3))
            with pytest.raises(RiccatigenError, match="not_positive_definite"):
                solver.push([0, 0, 0], [0, 0])
            solver.set("cov_v", data["cov_v"])
        assert_close(solver.estimate(data["y"][k], data["u"][k - 1]).x, step.x)
    with pytest.raises(ProblemError, match="one sample at a time"):
        solver.estimate(np.zeros((WINDOW + 1, 3)))


@pytest.mark.parametrize(
    "algorithm", ["riccati", pytest.param("information-filter", marks=slow), pytest.param("tree", marks=slow)]
)
def test_a_model_that_changes_with_every_sample(algorithm):
    varying = ("A", "G", "C", "cov_w", "cov_v", *OFFSETS)
    data = model(2, 4, 2, 3, 16, *OFFSETS, varying=varying, gaps=0.25)
    with estimator(data, WINDOW, algorithm=algorithm) as solver:
        assert_kalman(solver, data)


@slow
def test_states_that_no_noise_reaches():
    """A lag on a known input, a state that is set to a constant, and a constant parameter."""
    data = model(3, 5, 2, 2, 1200, "B", "u", "b", gaps=0.1)
    data["A"][2:], data["G"][2:], data["B"][4], data["b"][4] = np.diag([1, 1, 0.5, 0, 1])[2:], 0, 0, 0
    with estimator(data, WINDOW) as solver:
        assert_kalman(solver, data)


@slow
def test_a_combination_of_states_that_the_dynamics_fix():
    data = model(4, 3, 1, 2, 60, "b")
    keep = np.eye(3) - 1 / 3
    data["A"], data["G"] = keep @ data["A"], keep @ data["G"]
    with estimator(data, WINDOW) as solver:
        assert_kalman(solver, data, 1e-6)


def test_no_prior_with_equalities_and_further_costs():
    data = model(5, 7, 2, 1, 24, "b", "q", "r", "DN", "dN")
    data["info_prior"] = 0 * data.pop("cov_prior")
    data["y"][1] = np.nan
    with estimator(data, WINDOW) as solver:
        for k in range(24):
            solution = take(solver, data, k)
            if k < 5:
                assert solution.status == "not_positive_definite"
                continue
            wanted = optimum(first_samples(data, k + 1))
            assert solution.status == "solved"
            assert_close(solution.x, wanted.x[-WINDOW - 1 :], 1e-8, f"window {k}")
            assert_close(solution.extras["covariance"], wanted.covariance, 1e-8)


@slow
def test_a_vague_prior_is_not_cut_short():
    data = model(6, 3, 1, 1, 20) | {"cov_prior": 1e10 * np.eye(3)}
    with estimator(data, WINDOW) as solver:
        solutions = [take(solver, data, k) for k in range(20)]
    for k in range(3, 20):
        assert_close(solutions[k].x[-1], optimum(first_samples(data, k + 1)).x[-1])


@pytest.mark.parametrize("given", ["model", "later"])
def test_quiet_directions_of_a_plant_whose_matrices_are_not_in_the_data(given):
    """No noise reaches the lag c, nor the difference of a and b."""
    rng, noise = np.random.default_rng(0), {"cov_w": [[0.01]], "cov_v": [[0.1]], "cov_prior": np.eye(3)}
    plant = {"A": [[0.9, 0, 0.1], [0, 0.9, 0], [0, 0, 0.5]], "B": [[0], [1], [1]], "C": [[1, 0.1, 0]]}
    log = {"G": [[1], [1], [0]], "x_prior": np.zeros(3), "y": rng.normal(size=(300, 1)), "u": rng.normal(size=(300, 1))}
    if given == "model":
        equations = {"next_state": ["0.9*a + 0.1*c + w", "0.9*b + u + w", "0.5*c + u"], "outputs": ["a + 0.1*b"]}
        names = {"states": ["a", "b", "c"], "inputs": ["u"], "noise": ["w"]}
        solver = build(Problem("lag", "nmhe", 2, model=names | equations, data=noise))
    else:
        solver = build(Problem("lag", "mhe", 2, data=plant | noise, varying=["G"]))
        solver.set("G", log["G"])
    found = [solver.estimate(y, log["u"][k - 1]).x for k, y in enumerate(log["y"])]
    assert_close(found, [step.x for step in kalman(plant | noise | log)], 1e-6 if given == "model" else 1e-4)
