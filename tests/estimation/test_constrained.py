"""Estimation with inequalities, against an independent QP solver."""

import numpy as np
import pytest
from scipy import sparse

import riccatigen
from riccatigen._studies.check.mhe import explain, residuals
from support import assert_close, require_module

from .references import dense_qp, estimator, first_samples, model, optimum, unpack

slow = pytest.mark.slow


def constrained_optimum(data):
    """x, w and the objective, by Clarabel."""
    clarabel = require_module("clarabel")
    H, g, constant, E, e = dense_qp(data)
    columns = [unpack(data, unit) for unit in np.eye(len(g))]
    x, w = (np.stack(part, axis=-1) for part in zip(*columns, strict=True))
    rows = {"x": x, "w": w}
    if "Cg" in data:
        rows |= {"g": data["Cg"] @ x[:-1] + data["Dg"] @ w, "gN": data["CN"] @ x[-1]}
    M, m = [E], [e]
    for stem, values in rows.items():
        for sign, side in ((1, "max"), (-1, "min")):
            bound = np.broadcast_to(data.get(f"{stem}_{side}", np.inf), values.shape[:-1])
            M.append(sign * values[np.isfinite(bound)])
            m.append(sign * bound[np.isfinite(bound)])
    M, m = np.vstack(M), np.concatenate(m)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    cones = [clarabel.ZeroConeT(len(e)), clarabel.NonnegativeConeT(len(m) - len(e))]
    result = clarabel.DefaultSolver(sparse.triu(H, format="csc"), g, sparse.csc_matrix(M), m, cones, settings).solve()
    assert str(result.status) == "Solved"
    return *unpack(data, np.array(result.x)), result.obj_val + constant


def bounded(samples):
    rng = np.random.default_rng(0)
    return model(1, 4, 3, 2, samples, "b", "cov_wv", "DN", "dN", gaps=0.2) | {
        "x_max": np.array([0.2, 0.5, np.inf, 2]),
        "w_min": np.full(3, -0.6),
        "Cg": rng.standard_normal((2, 4)),
        "Dg": rng.standard_normal((2, 3)),
        "g_max": np.array([0.3, -0.1]),
        "CN": rng.standard_normal((1, 4)),
        "gN_min": np.array([0.5]),
    }


def test_a_conflict_at_the_end_is_proved_although_no_noise_has_a_part_in_it():
    data = bounded(7) | {"DN": np.array([[1.0, 1, 0, 1]])}
    with estimator(data, algorithm="riccati") as solver:
        for beyond_the_bounds in np.arange(3, 6, 0.2):
            solver.set("dN", [beyond_the_bounds])
            assert solver.solve().status == "infeasible"


def assert_constrained(solution, data):
    x, w, objective = constrained_optimum(data)
    assert solution.status == "solved"
    assert_close(solution.x[-len(x) :], x, 1e-5, "x")
    assert_close(solution.w[len(solution.w) - len(w) :], w, 1e-5, "w")
    assert_close(solution.objective, objective, 1e-6, "objective")
    assert_close(solution.extras["covariance"], optimum(data).covariance)


@pytest.mark.parametrize(
    "algorithm", ["riccati", pytest.param("information-filter", marks=slow), pytest.param("tree", marks=slow)]
)
def test_every_kind_of_row_in_a_full_and_in_a_filling_window(algorithm):
    data = bounded(7)
    with estimator(data, algorithm=algorithm) as solver:
        solution = solver.solve()
        assert_constrained(solution, data)
        assert max(residuals(solver.problem, solution).values()) < 1e-7
        assert all(np.abs(solution.multipliers[f"mu_{stem}"]).max() > 1e-3 for stem in ("x", "g", "dN"))
        for k, y in enumerate(data["y"]):
            solver.push(y)
            assert_constrained(solver.solve(), first_samples(data, k + 1))
        solver.set("DN", [[1, 1, 0, 1]])
        solver.set("dN", [3.0])
        solution = solver.solve()
        assert solution.status == "infeasible"
        assert "Most to blame" in explain(solver, solution)[0]


@slow
def test_soft_rows_beside_equalities():
    data = bounded(5) | {"x_soft_l1": np.full(4, 0.3), "gN_soft_l2": np.array([2.0]), "gN_min": np.array([9.0])}
    with estimator(data) as solver:
        solution = solver.solve()
        assert (solution.x > data["x_max"] + 1e-3).any()
        assert data["CN"] @ solution.x[-1] < 8.9
        assert max(residuals(solver.problem, solution).values()) < 1e-7


@slow
@pytest.mark.parametrize("method", ["interior-point", "active-set"])
def test_the_arrival_cost_remembers_the_bounds(method):
    """With one-sided noise, a short window stays far nearer the whole record's optimum than the filter does."""
    rng = np.random.default_rng(2)
    data = model(2, 2, 1, 1, 40) | {"A": np.array([[0.99, 0.2], [-0.1, 0.3]]), "G": np.array([[0.0], [1]])}
    data |= {"C": np.array([[1.0, -3]]), "cov_v": np.eye(1) * 0.3, "cov_w": np.eye(1), "w_min": np.zeros(1)}
    x = np.zeros(2)
    for y in data["y"]:
        y[:] = data["C"] @ x + 0.5 * rng.standard_normal()
        x = data["A"] @ x + data["G"][:, 0] * max(rng.standard_normal(), 0)
    with estimator(data, 3, method=method) as solver:
        estimates = np.array([solver.estimate(y).x for y in data["y"]])
    records = [first_samples(data, k + 1) for k in range(10, 40, 3)]
    best = np.array([constrained_optimum(record)[0][-1] for record in records])
    unbounded = np.array([optimum(record).x[-1] for record in records])
    assert np.abs(estimates[10::3] - best).mean() < 0.3 * np.abs(unbounded - best).mean()


@pytest.mark.slow
def test_an_idle_bound_changes_nothing_under_a_stiff_arrival_cost_in_single_precision():
    plant = {"A": np.diag([0.9, 0.9, 0.99]), "G": np.ones((3, 1)), "B": [[0], [1], [0]], "C": [[1, 0, 1]]}
    plant |= {"cov_w": 0.01, "cov_v": 0.1, "cov_prior": 1}
    exact = riccatigen.build(riccatigen.Problem("free", "mhe", 5, data=plant), target="ansi")
    bounded = riccatigen.Problem("bounded", "mhe", 5, data=plant | {"x_max": 1e4})
    single = riccatigen.build(bounded, target="ansi", precision="single")
    measurements, inputs = np.random.default_rng(0).normal(size=(2, 1500, 1))
    measurements[500:560], inputs[800:] = np.nan, 0
    for sample in zip(measurements, inputs, strict=True):
        assert_close(single.estimate(*sample).x, exact.estimate(*sample).x, 5e-3)
