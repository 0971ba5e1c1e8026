"""One window, on every algorithm, against a dense KKT solve."""

import numpy as np
import pytest

from riccatigen import Problem, ProblemError, RiccatigenError, build, load_problem
from riccatigen._studies.check.mhe import residuals
from support import assert_case, assert_close, cases

from .references import assert_optimal, estimator, kalman, model, optimum, rts

EVERYTHING = ("B", "u", "b", "d", "mean_w", "mean_v", "cov_wv", "Q", "S", "q", "r", "DN", "dN")
MATRICES = ("A", "G", "C", "cov_w", "cov_v", "cov_wv", "Q", "S", "B")
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "riccati"},
        {"algorithm": "information-filter"},
        pytest.param({"algorithm": "tree", "batch_length": 2, "threads": 2}, marks=slow),
        pytest.param({"algorithm": "information-filter", "target": "ansi"}, marks=slow),
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_every_field_can_be_set_at_run_time(options):
    data, other = (model(seed, 6, 3, 4, 8, *EVERYTHING, varying=MATRICES, gaps=0.3) for seed in (1, 2))
    with estimator(data, **options) as solver:
        solution = solver.solve()
        assert_optimal(solution, data)
        assert max(residuals(solver.problem, solution).values()) < 1e-12
        for name, value in other.items():
            if name in MATRICES:
                data[name][3] = value[3]
                solver.set(name, value[3], 3)
                assert_optimal(solver.solve(), data)
            data[name] = value
            solver.set(name, value)
            assert_optimal(solver.solve(), data)
        assert_optimal(solver.solve(), data)


@slow
@pytest.mark.parametrize("algorithm", ["riccati", "information-filter"])
@pytest.mark.parametrize("sizes", [(1, 1, 1), (9, 9, 2), (17, 5, 20)])
def test_information_forms_and_constant_data(algorithm, sizes):
    nx, nw, _ = sizes
    data = model(3, *sizes, 5, gaps=0.2)
    if nx == nw:
        del data["G"]
    for of in ("w", "v", "prior"):
        data[f"info_{of}"] = data.pop(f"cov_{of}")
    with estimator(data, constant=["A", "C", "info_v"], algorithm=algorithm) as solver:
        for weight in (data["info_w"], np.diag(np.arange(1.0, nw + 1)), data["info_w"]):
            solver.set("info_w", weight)
            assert_optimal(solver.solve(), data | {"info_w": weight})


@pytest.fixture(scope="module")
def vague():
    """An estimator with two equalities, which may be given no prior."""
    data = model(4, 6, 2, 1, 7, "b", "DN", "dN")
    data["info_prior"] = data.pop("cov_prior")
    with estimator(data) as solver:
        yield solver, data


@pytest.fixture
def fresh(vague):
    vague[0].reset()
    return vague


def changed(solver, data, **changes):
    for name, value in changes.items():
        solver.set(name, value)
    return solver.solve(), data | changes


def test_no_prior(fresh):
    assert_optimal(*changed(*fresh, info_prior=np.zeros((6, 6))), 1e-8)


def test_an_empty_window_is_the_prior_carried_forward(fresh):
    assert_optimal(*changed(*fresh, y=np.full((7, 1), np.nan)))


def test_equalities_may_be_what_makes_the_minimum_unique(fresh):
    y = np.vstack([fresh[1]["y"][:4], np.full((3, 1), np.nan)])
    assert_optimal(*changed(*fresh, info_prior=np.zeros((6, 6)), y=y), 1e-7)


def test_too_few_samples_are_reported(fresh):
    y = np.vstack([fresh[1]["y"][:2], np.full((5, 1), np.nan)])
    solution, _ = changed(*fresh, info_prior=np.zeros((6, 6)), y=y)
    assert solution.status == "not_positive_definite"
    with pytest.raises(RiccatigenError, match="not_positive_definite"):
        fresh[0].get("covariance")


def test_repeated_equalities_are_met_and_contradictory_ones_infeasible(fresh):
    solver, data = fresh
    row = data["DN"][:1]
    solution, _ = changed(solver, data, DN=np.vstack([row, 2 * row]), dN=[1.0, 2.0])
    assert solution.status == "solved"
    wanted = optimum(data | {"DN": row, "dN": [1.0]})
    assert_close(solution.x, wanted.x)
    assert_close(solution.extras["covariance"], wanted.covariance)
    assert changed(solver, data, dN=[1.0, 3.0])[0].status == "infeasible"


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("cov_v", [[-1.0]], "not_positive_definite"),
        ("cov_w", np.array([[1.0, 2], [2, 1]]), "not_positive_definite"),
        ("y", [np.inf], "non_finite"),
        ("A", np.full((6, 6), np.nan), "non_finite"),
        ("C", np.full((1, 6), 1e200), "non_finite"),
        ("b", np.full(6, 1e308), "non_finite"),
    ],
)
def test_bad_data_gets_a_status_and_leaves_no_trace(fresh, name, value, status):
    solver, data = fresh
    before = solver.solve()
    assert changed(solver, data, **{name: value})[0].status == status
    after, _ = changed(solver, data, **{name: data[name]})
    assert after.solved
    np.testing.assert_array_equal(after.x, before.x)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"info_prior": np.zeros((3, 3))}, "leave some direction of x_0 unknown"),
        ({"A": np.diag([1.0, 1, 0]), "G": [[1.0], [1], [0]]}, "full row rank"),
        ({"A": np.diag([1.0, 1, 1e-30]), "G": [[1.0], [1], [0]]}, "full row rank"),
    ],
)
def test_the_filter_refuses_what_breaks_its_assumptions(changes, reason):
    data = model(5, 3, 1, 1, 9) | changes
    if "info_prior" in data:
        del data["cov_prior"]
    with pytest.raises(ProblemError, match=reason):
        estimator(data, algorithm="information-filter")


def test_the_filter_refuses_a_controller():
    with pytest.raises(ProblemError, match="it is for estimation"):
        build(Problem(horizon=3, nx=2, nu=1), algorithm="information-filter")


@slow
def test_the_filter_reports_assumptions_that_fail_at_run_time():
    data = model(5, 3, 1, 1, 9)
    with estimator(data, algorithm="information-filter") as solver:
        assert changed(solver, data, A=np.ones((3, 3)))[0].status == "not_positive_definite"
        assert_optimal(*changed(solver, data, A=data["A"]))


@slow
def test_a_qp_without_measurements():
    data = model(6, 4, 2, 1, 5, "Q", "S", "q", "r") | {"y": np.full((5, 1), np.nan)}
    own = {name: value for name, value in data.items() if name not in ("C", "y", "cov_v")}
    with build(Problem("qp", "mhe", 4, data=own)) as solver:
        assert_optimal(solver.solve(), data)
        with pytest.raises(ProblemError, match="no measurements"):
            solver.restart()


@pytest.mark.parametrize("algorithm", ["auto", "information-filter"])
@pytest.mark.parametrize("path", cases("estimation"))
def test_reference_cases(path, algorithm):
    if algorithm != "auto" and path.stem in ("no_prior", "singular_dynamics"):
        with pytest.raises(ProblemError, match="information filter cannot be used"):
            build(load_problem(path), algorithm=algorithm)
        return
    with build(load_problem(path), algorithm=algorithm) as solver:
        assert_case(solver.solve(), path)


@pytest.mark.slow
def test_the_nodes_of_a_long_log_share_their_hessians():
    data = model(3, 3, 2, 2, 700, "b", gaps=0.3)
    with estimator(data, threads=2, algorithm="tree") as solver:
        for scale in (1, 2):
            solver.set("cov_v", scale * data["cov_v"])
            x, covariances = rts(kalman(data | {"cov_v": scale * data["cov_v"]}))
            assert_close(solver.solve().x, x)
            assert_close(solver.get("covariances"), covariances)
    with estimator(data, 600) as solver:
        assert_close([solver.estimate(y).x for y in data["y"]], [step.x for step in kalman(data)])


def test_an_estimator_given_by_its_sizes_can_be_renamed():
    problem = Problem("one", "mhe", 5, nx=3, ny=2)
    assert problem.replace(name="other").fields == problem.fields
