"""Samples that are wrong: unusable variances, outliers at a gate and under Huber's loss, and bounded noise."""

import numpy as np
import pytest
from scipy import sparse

from riccatigen import Model, Problem, ProblemError, build
from riccatigen._studies.table import STUDIES
from support import assert_close, require, require_module

from .references import dense_qp, estimator, first_samples, kalman, model, rts, stage, unpack

slow = pytest.mark.slow
NONLINEAR = pytest.param("nmhe", marks=slow)
PLANT = {"A": [[1, 0.5], [0, 0.9]], "C": [[1, 0], [1, 1]]}
NOISE = {"cov_w": 0.05 * np.eye(2), "cov_v": np.diag([0.04, 0.09]), "cov_prior": np.eye(2), "x_prior": np.zeros(2)}


def tracker(kind, horizon, data, **keys):
    """The same linear plant as either kind."""
    if kind == "mhe":
        return Problem("track", kind, horizon, data=PLANT | NOISE | data, **keys)
    equations = Model(states=["p", "v"], next_state=["p + 0.5*v", "0.9*v"], outputs=["p", "p + v"])
    return Problem("track", kind, horizon, model=equations, data=NOISE | data, **keys)


def track(samples, outliers=()):
    rng, x = np.random.default_rng(3), [np.zeros(2)]
    for w in rng.multivariate_normal([0, 0], NOISE["cov_w"], samples - 1):
        x.append(PLANT["A"] @ x[-1] + w)
    y = x @ np.transpose(PLANT["C"]) + rng.multivariate_normal([0, 0], NOISE["cov_v"], samples)
    spoiled = y.copy()
    for k, channel, error in outliers:
        y[k, channel], spoiled[k, channel] = np.nan, y[k, channel] + error
    return spoiled, y


OUTLIERS = [(4, 0, 30), (11, 1, -8), (12, 1, 1e6), (12, 0, 9), (29, 0, -12)]


def assert_checked(problem, solution):
    residuals = STUDIES[problem.kind].residuals(problem, solution)
    assert max(residuals.values()) < 1e-7, residuals


@pytest.mark.parametrize("kind", ["mhe", NONLINEAR])
def test_a_variance_that_cannot_be_used_costs_its_sample_alone(kind):
    y = track(40)[0]
    cov_v, cov_w = np.tile(NOISE["cov_v"], (40, 1, 1)), np.tile(NOISE["cov_w"], (39, 1, 1))
    seen, fields = y.copy(), {}
    for k, variance in [(0, 0), (6, 0), (9, np.nan), (12, -1), (15, np.inf)]:  # of a missing channel
        y[k, 0] = seen[k, 0] = np.nan
        fields[k], cov_v[k:, 1, 1] = {"cov_v": [variance, 0.01 * (k + 1)]}, 0.01 * (k + 1)
    fields |= {18: {"cov_w": 0}, 19: {"cov_w": 0.05}}
    cov_w[17] = 0
    fields |= {22: {"cov_v": [0, 0.16]}, 26: {"cov_v": np.array([[1.0, 2], [2, 1]])}, 30: {"cov_w": -1}}
    seen[22, 0] = seen[26] = np.nan
    steps = kalman(PLANT | NOISE | {"y": seen, "cov_v": cov_v, "cov_w": cov_w})
    with build(tracker(kind, 3, {}, varying=["cov_v", "cov_w"])) as solver:
        for k, step in enumerate(steps):
            estimate = solver.estimate(y[k], **fields.get(k, {}))
            assert estimate.status == ("not_positive_definite" if k in (22, 26, 30) else "solved"), k
            if estimate.status == "solved":
                assert_close(estimate.x, step.x, 1e-9, f"sample {k}")


@slow
def test_beside_bounds_a_noise_with_a_mean_needs_a_variance():
    data = {"mean_w": [0.01, 0], "x_max": [50, 50]}
    with pytest.raises(ProblemError, match="without variance can have no mean"):
        tracker("mhe", 3, data | {"cov_w": [0, 1]})
    with build(tracker("mhe", 3, data, varying=["cov_w"])) as solver:
        statuses = [solver.estimate([0, 0], cov_w=cov_w).status for cov_w in (1, [1, 0], [0, 1], 1, 1, 1, 1, 1)]
    assert statuses == ["solved", "solved", "not_positive_definite", *5 * ["solved"]]


def test_a_log_may_have_any_variance_for_a_missing_channel():
    y, cov_v = track(6)[0], np.tile(NOISE["cov_v"], (6, 1, 1))
    y[2, 0] = y[4] = np.nan
    cov_v[2, 0, 0], cov_v[4] = 0, np.nan
    data = tracker("mhe", 5, {"y": y, "cov_v": cov_v}).data
    assert_close(data["cov_v"][[1, 2]][:, 1, 1], [0.09, 0.09])
    assert_close(kalman(data)[-1].x, kalman(PLANT | NOISE | {"y": y})[-1].x)


@pytest.mark.parametrize("kind", ["mhe", NONLINEAR])
def test_what_the_gate_rejects_counts_as_missing(kind):
    spoiled, y = track(30, OUTLIERS)
    steps = kalman(PLANT | NOISE | {"y": y})
    with build(tracker(kind, 29, {"gate": 4, "y": spoiled})) as solver:
        solution = solver.solve()
        assert_close(solution.x, rts(steps)[0])
        assert (solution.extras["rejected"] == np.isnan(y)).all()
        assert_checked(solver.problem, solution)
        likelihoods = solver.get("log_likelihoods")
    with build(tracker(kind, 3, {"gate": 4})) as solver:
        estimates = [solver.estimate(row) for row in spoiled]
        assert_close([one.x for one in estimates], [step.x for step in steps])
        assert (np.isnan([one.innovation for one in estimates]) == np.isnan(y)).all()
        assert_close([one.log_likelihood for one in estimates], likelihoods)
        solver.restart()
        for row in spoiled[:14]:
            solver.push(row)
            if kind == "nmhe":
                solver.prepare()
        assert_close(solver.solve().x[-1], steps[13].x)
        solver.set("y", spoiled[13] + 50, stage=3)  # a late measurement is judged too
        assert_close(solver.solve().x[-1], steps[12].x_next)


@slow
def test_the_gate_on_ranks():
    require("mpiexec")
    spoiled, y = track(30, OUTLIERS)
    for kind in ("mhe", "nmhe"):
        with build(tracker(kind, 29, {"gate": 4, "y": spoiled}), parallel="mpi", threads=2) as solver:
            assert_close(solver.solve().x, rts(kalman(PLANT | NOISE | {"y": y}))[0])


def by_clarabel(data):
    """x and the objective, where each measurement is y = C x + v + o, and Huber's loss is a price on |o|."""
    clarabel = require_module("clarabel")
    H, g, constant, E, e = dense_qp(data | {"y": np.full_like(data["y"], np.nan)})
    x = np.stack([unpack(data, unit)[0] for unit in np.eye(len(g))], axis=-1)
    nodes = [stage(data, k) for k in range(len(x))]
    C = np.vstack([(s.C @ x[k])[s.seen] for k, s in enumerate(nodes)])
    y, channels = (
        np.concatenate([values(s)[s.seen] for s in nodes]) for values in (lambda s: s.y, lambda s: np.arange(len(s.C)))
    )
    J = sparse.block_diag([np.linalg.inv(s.cov_v[np.ix_(s.seen, s.seen)]) for s in nodes if s.seen.any()])
    n, one = len(y), np.eye(len(y))
    price = (data.get("huber", 1e4) / np.sqrt(np.diag(nodes[0].cov_v)))[channels]
    zero, of_noise = np.zeros((n, len(g))), np.hstack([np.zeros((n, len(g))), one, 0 * one, 0 * one])
    rows = [np.pad(E, ((0, 0), (0, 3 * n))), np.hstack([C, one, one, 0 * one])]  # over [states and w; v; o; |o|]
    rows += [np.hstack([zero, 0 * one, sign * one, -one]) for sign in (1, -1)]
    sides = [e, y, np.zeros(2 * n)]
    for sign, side in ((1, "v_max"), (-1, "v_min")) if "v_max" in data else ():
        rows.append(sign * of_noise)
        sides.append(sign * np.asarray(data[side])[channels])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    M, m = sparse.csc_matrix(np.vstack(rows)), np.concatenate(sides)
    P, q = sparse.block_diag([H, J, np.zeros((2 * n, 2 * n))]), np.concatenate([g, np.zeros(2 * n), price])
    cones = [clarabel.ZeroConeT(len(e) + n), clarabel.NonnegativeConeT(len(m) - len(e) - n)]
    result = clarabel.DefaultSolver(sparse.triu(P, format="csc"), q, M, m, cones, settings).solve()
    assert str(result.status) == "Solved"
    return unpack(data, np.array(result.x[: len(g)]))[0], result.obj_val + constant


@pytest.mark.parametrize("kind", ["mhe", NONLINEAR])
def test_hubers_loss_is_clarabels(kind):
    y = track(30, [(k, channel, np.clip(error, -99, 99)) for k, channel, error in OUTLIERS])[0]
    y[7, 1] = np.nan
    data = {"huber": np.array([1.0, 1.5]), "y": y}
    with build(tracker(kind, 29, data)) as solver:
        solution, (x, objective) = solver.solve(), by_clarabel(PLANT | NOISE | data)
        assert solution.status == "solved"
        assert_close(solution.x, x, 1e-7)
        assert_close(solution.objective, objective, 1e-9)
        assert_checked(solver.problem, solution)
        estimates = [solver.estimate(row) for row in y]
        for k in (4, 12, 29):
            assert_close(estimates[k].x, by_clarabel(first_samples(PLANT | NOISE | data, k + 1))[0][-1], 1e-7)


@slow
@pytest.mark.parametrize("options", [{"algorithm": "tree", "threads": 2}, {"algorithm": "information-filter"}])
def test_hubers_loss_with_correlated_channels(options):
    data = model(21, 4, 4, 3, 25, gaps=0.15) | {"huber": np.array([0.3, 1.0, 0.6])}
    data["y"] *= 5
    with estimator(data, **options) as solver:
        solution, (x, objective) = solver.solve(), by_clarabel(data)
    assert solution.status == "solved"
    assert_close(solution.x, x, 1e-6)
    assert_close(solution.objective, objective, 1e-9)
    assert_checked(solver.problem, solution)


@slow
@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_short_window_under_hubers_loss_stays_near_the_clean_estimate(precision):
    spoiled, y = track(30, OUTLIERS)
    with build(tracker("mhe", 3, {"huber": 2, "x_max": [1e3, 1e3]}), precision=precision) as solver:
        estimates = [solver.estimate(row) for row in np.clip(spoiled, -1e3, 1e3)]
    assert {one.status for one in estimates} == {"solved"}
    error = np.abs([one.x - step.x for one, step in zip(estimates, kalman(PLANT | NOISE | {"y": y}), strict=True)])
    assert np.delete(error, [12, 13], axis=0).max() < 1


@slow
@pytest.mark.parametrize("kind", ["mhe", "nmhe"])
def test_bounds_on_the_measurement_noise(kind):
    y = track(15)[0]
    y[5, 0] = np.nan
    data = {"v_min": [-0.1, -0.2], "v_max": [0.05, 0.15], "y": y}
    with build(tracker(kind, 14, data)) as solver:
        solution, (x, objective) = solver.solve(), by_clarabel(PLANT | NOISE | data)
        assert np.abs(solution.multipliers["mu_v"]).max() > 1
        assert_close(solution.x, x, 1e-6)
        assert_close(solution.objective, objective, 1e-7)
        assert_checked(solver.problem, solution)
        assert_close([solver.estimate(row).x for row in y][-1], x[-1], 1e-6)
