"""Innovations, likelihoods and smoothed covariances against statsmodels and a dense inverse."""

import numpy as np
import pytest

from riccatigen import Model, Problem, build
from support import assert_close, require

from .references import dense_qp, estimator, kalman, model, rts, smoothed_by_statsmodels

slow = pytest.mark.slow
WINDOW = 3


@pytest.fixture(scope="module")
def log():
    data = model(11, 4, 2, 3, 30, "B", "u", "b", "d", gaps=0.2)
    data["y"][9] = np.nan
    return data, smoothed_by_statsmodels(data)


def assert_statistics(found, wanted, y, tolerance=1e-9):
    """`found` has the innovations, their covariances, the normalised squares and the log-likelihoods."""
    innovations, covariances, nis, log_likelihoods = map(np.array, found)
    assert (np.isnan(innovations) == np.isnan(y)).all()
    assert_close(np.nan_to_num(innovations), np.nan_to_num(wanted.forecasts_error.T), tolerance, "innovations")
    assert_close(covariances, wanted.forecasts_error_cov.transpose(2, 0, 1), tolerance, "their covariances")
    assert_close(nis, np.nansum(wanted.standardized_forecasts_error**2, axis=0), tolerance, "nis")
    assert_close(log_likelihoods, wanted.llf_obs, tolerance, "log-likelihoods")


NEWEST = ("innovation", "innovation_covariance", "nis", "log_likelihood")
ALL = ("innovations", "innovation_covariances", "normalised_squares", "log_likelihoods")


def test_the_stream_has_the_statistics_of_statsmodels_with_and_without_solves(log):
    data, wanted = log
    with estimator(data, WINDOW) as solver:
        estimates = [solver.estimate(y, data["u"][k - 1]) for k, y in enumerate(data["y"])]
        assert_statistics([[getattr(one, name) for one in estimates] for name in NEWEST], wanted, data["y"])
        assert_close(solver.get("covariances"), wanted.smoothed_state_cov.T[-WINDOW - 1 :])
        assert_close(solver.get("log_likelihoods"), wanted.llf_obs[-WINDOW - 1 :])
        solver.restart()
        found = []
        for k, y in enumerate(data["y"]):
            solver.push(y, data["u"][k - 1])
            found.append([solver.get(name) for name in NEWEST])
            if k % 3 == 0:
                solver._call("solve")
        assert_statistics(zip(*found, strict=True), wanted, data["y"])


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "riccati"},
        pytest.param({"algorithm": "information-filter", "target": "ansi"}, marks=slow),
        pytest.param({"algorithm": "tree", "threads": 2}, marks=slow),
        pytest.param({"parallel": "mpi", "threads": 3}, marks=slow),
    ],
    ids=lambda options: str(next(iter(options.values()))),
)
def test_a_log_has_the_statistics_and_smoothed_covariances_of_statsmodels(log, options):
    data, wanted = log
    if "parallel" in options:
        require("mpiexec")
    with estimator(data, **options) as solver:
        assert_close(solver.solve().x, wanted.smoothed_state.T)
        assert_statistics([solver.get(name) for name in ALL], wanted, data["y"])
        assert_close(solver.get("covariances"), wanted.smoothed_state_cov.T)
        for stage in (0, 14, 29):
            assert_close(solver.get("covariances", stage), wanted.smoothed_state_cov.T[stage])
        assert_close(solver.solve().x, wanted.smoothed_state.T)


@slow
@pytest.mark.parametrize("options", [{}, {"parallel": "mpi", "threads": 2}], ids=["serial", "mpi"])
def test_smoothed_covariances_with_equalities_and_further_costs(options):
    data = model(12, 6, 2, 2, 9, "cov_wv", "Q", "S", "DN", "dN", gaps=0.2)
    H, _, _, E, _ = dense_qp(data)
    inverse = np.linalg.inv(np.block([[H, E.T], [E, np.zeros((len(E), len(E)))]]))
    wanted = [inverse[8 * k : 8 * k + 6, 8 * k : 8 * k + 6] for k in range(9)]
    if options:
        require("mpiexec")
    with estimator(data, **options) as solver:
        assert_close(solver.get("covariances"), wanted)
        assert_close(solver.get("covariances", 4), wanted[4])


@slow
def test_innovations_under_correlated_noise_and_information_matrices():
    data = model(13, 3, 2, 2, 12, "cov_wv", "mean_w", "mean_v")
    steps = kalman(data)
    wanted = [data["y"][k] - data["mean_v"] - data["C"] @ steps[k - 1].x_next for k in range(1, 12)]
    spreads = [data["C"] @ step.P_next @ data["C"].T + data["cov_v"] for step in steps[:-1]]
    data["info_v"] = np.linalg.inv(data.pop("cov_v"))
    with estimator(data, WINDOW) as solver:
        estimates = [solver.estimate(y) for y in data["y"]][1:]
    assert_close([one.innovation for one in estimates], wanted)
    assert_close([one.innovation_covariance for one in estimates], spreads)


def seasonal(amplitude):
    """A trend and twelve seasons, with two samples missing: nineteen samples do not determine the state."""
    A, C, k = np.zeros((13, 13)), np.zeros((1, 13)), np.arange(60)
    A[0, :2] = A[1, 1] = C[0, [0, 2]] = 1
    A[2, 2:], A[3:, 2:-1] = -1, np.eye(10)
    y = 0.1 * k + amplitude * np.sin(k * np.pi / 6) + 0.2 * np.random.default_rng(0).normal(size=60)
    y[[3, 7]] = np.nan
    noise = {"cov_w": np.diag([0.05, 3.5e-6, 1e-5]), "cov_v": np.array([[0.024]]), "info_prior": np.zeros((13, 13))}
    return {"A": A, "G": np.eye(13)[:, :3], "C": C, "y": y[:, None]} | noise


def test_without_a_prior_the_stream_invents_no_information():
    with estimator(seasonal(3), 4) as solver:
        for amplitude in (3, 300):
            data = seasonal(amplitude)
            wanted = smoothed_by_statsmodels(data)
            solver.restart()
            estimates = [solver.estimate(y) for y in data["y"]]
            assert [one.status for one in estimates] == 19 * ["not_positive_definite"] + 41 * ["solved"]
            assert_close([one.x for one in estimates[19:]], wanted.filtered_state.T[19:], 1e-8)
            assert_close([one.covariance for one in estimates[19:]], wanted.filtered_state_cov.T[19:], 1e-8)
            assert_close([one.log_likelihood for one in estimates[20:]], wanted.llf_obs[20:], 1e-7)


def moving_point(cov_w):
    y = np.cumsum(np.random.default_rng(1).normal(1, 0.3, (25, 1)), axis=0)
    plant = {"A": np.array([[1, 0.5], [0, 1]]), "C": np.array([[1.0, 0]]), "G": np.eye(2), "x_prior": np.zeros(2)}
    return plant | {"cov_w": np.array(cov_w), "cov_v": np.array([[0.1]]), "cov_prior": np.eye(2), "y": y}


RANK_ONE = 0.3 * np.outer([0.125, 0.5], [0.125, 0.5])


@pytest.mark.parametrize(
    ("cov_w", "more"),
    [
        (RANK_ONE, {}),
        pytest.param(RANK_ONE, {"varying": ["cov_w"], "algorithm": "information-filter"}, marks=slow),
        pytest.param(RANK_ONE, {"constant": ["A", "G"], "algorithm": "tree"}, marks=slow),
        pytest.param(np.diag([0.2, 0]), {}, marks=slow),
        pytest.param(np.zeros((2, 2)), {"algorithm": "tree"}, marks=slow),
    ],
)
def test_a_singular_process_noise(cov_w, more):
    data = moving_point(cov_w)
    steps = kalman(data)
    with estimator(data, WINDOW, **more) as solver:
        estimates = [solver.estimate(y) for y in data["y"]]
        solution, covariances = solver.solve(), solver.get("covariances")
    assert_close([one.x for one in estimates], [step.x for step in steps], 1e-11)
    assert_close([one.covariance for one in estimates], [step.P for step in steps], 1e-11)
    assert_close(covariances, rts(steps)[1][-WINDOW - 1 :], 1e-10)
    assert_close(solution.w, solution.x[1:] - solution.x[:-1] @ data["A"].T, 1e-12)


@pytest.mark.parametrize("kind", ["mhe", pytest.param("nmhe", marks=slow)])
def test_feedthrough_takes_the_input_at_the_instant_of_the_measurement(kind):
    rng = np.random.default_rng(2)
    u, y = rng.normal(size=(2, 12, 1))
    noise = {"cov_w": [[0.1]], "cov_v": [[0.2]], "cov_prior": [[1.0]], "x_prior": [0.0]}
    plant = {"A": [[0.9]], "B": [[0.5]], "C": [[1.0]]}
    cell = Model(states=["q"], inputs=["i"], next_state=["0.9*q + 0.5*i"], outputs=["q - 0.3*i"])
    keys, data = ({}, plant | noise | {"D": -0.3}) if kind == "mhe" else ({"model": cell}, noise)
    with build(Problem("cell", kind, data=data | {"u": u, "y": y}, **keys)) as solver:
        steps = kalman(plant | noise | {"u": u[:-1], "y": y + 0.3 * u})
        assert solver.problem.horizon == 11
        assert_close(solver.solve().x, rts(steps)[0])
        found = [solver.estimate(y[k], u[k - 1], u_now=u[k]).x for k in range(12)]
        assert_close(found, [step.x for step in steps])
        solver.restart()
        steps = kalman(plant | noise | {"u": u[1:], "y": y + 0.3 * u})
        assert_close([solver.estimate(y[k], u[k]).x for k in range(12)], [step.x for step in steps])
