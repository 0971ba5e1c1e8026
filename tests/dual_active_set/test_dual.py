"""The dual active-set method, judged by HiGHS and Clarabel."""

import json

import numpy as np
import pytest

import riccatigen
from interior_point.judge import contradiction, verdict
from interior_point.random_qps import Case, Shape, draw, load, problem
from riccatigen import Problem, ProblemError, build
from support import assert_case, assert_close, cases, command

METHOD = "dual-active-set"
MATRICES = ("A", "B", "Q", "R", "S", "QN", "C", "D", "CN")
SHAPE = Shape(4, 2, 8, 2, 2)

# A cart with a flexible mast. Its rows are the force, the speed, the tip's position and the end's speed.
MAST = {
    "A": [[1, 0.1, 0, 0], [0, 1, 0.05, 0], [0, 0, 0.98, 0.1], [0, 0, -0.4, 0.97]],
    "B": [[0.005], [0.1], [-0.005], [-0.1]],
    "b": [0, 0.002, 0, 0],
    "Q": np.diag([1, 0.1, 1, 0.1]),
    "R": [[0.1]],
    "S": np.zeros((1, 4)),
    "QN": 5 * np.eye(4),
    "q": np.zeros(4),
    "r": [0],
    "qN": np.zeros(4),
    "x0": [-2, 0, 0, 0],
    "u_min": [-1],
    "u_max": [1],
    "x_min": [-np.inf, -0.8, -np.inf, -np.inf],
    "x_max": [np.inf, 0.8, np.inf, np.inf],
    "C": [[1, 0, 1, 0]],
    "D": [[0.01]],
    "g_min": [-np.inf],
    "g_max": [0.5],
    "CN": [[0, 1, 0, 0]],
    "gN_min": [-0.3],
    "gN_max": [0.3],
}
FORMS = {"settable": (15, (), {}), "firmware": (15, MATRICES, {"target": "ansi"})}
EACH_FORM = pytest.mark.parametrize("form", FORMS)


def mast(form):
    horizon, constant, options = FORMS[form]
    return Problem("rg", "mpc", horizon, data=MAST, constant=constant, solver={"method": METHOD, **options})


@pytest.fixture
def solver(form):
    return build(mast(form))


def assert_judged(solver, solution, **changes):
    """Values, objective and multipliers are those of the mast with these changes."""
    data, horizon = MAST | changes, solver.problem.horizon
    once = ("x0", "QN", "qN", "CN", "gN_min", "gN_max")
    plain = {name: np.array(value if name in once else [value] * horizon, float) for name, value in data.items()}
    case = Case("mast", plain, plain, 1, 1, 1, dict.fromkeys(("u", "x", "g", "gN"), 1))
    answer = verdict(plain)
    assert solution.status == answer.status
    assert not contradiction(case, solution, answer, 1e-6)


@EACH_FORM
def test_a_warm_loop_with_kicks_and_new_data(solver):
    solver.configure(warm_start=True)
    events = {4: {"q": [0.5, 0, 0, 0]}, 6: {"u_min": [-0.7]}, 8: {"b": [0, -0.003, 0, 0]}}
    if not solver.problem.constant:
        events[10] = {"R": [[0.02]]}
    changes, active = {"x0": MAST["x0"]}, 0
    for step in range(12):
        changes |= events.get(step, {})
        solution = load(solver, {"x0": changes["x0"]} | events.get(step, {})).solve()
        assert solution.solved and solution.iterations <= 2
        assert_judged(solver, solution, **changes)
        active += sum(np.count_nonzero(mu) for mu in solution.multipliers.values())
        changes["x0"] = solution.x[1] + (step == 5) * np.array([0, -0.3, 0.05, 0])
        solver.shift()
    assert active > 40


@EACH_FORM
def test_failures_leave_no_trace(solver):
    fresh = solver.solve()
    solver.configure(warm_start=True)
    for status, x0 in (("infeasible", [0, 2, 0, 0]), ("non_finite", [np.nan, 0, 0, 0])):
        assert load(solver, {"x0": x0}).solve().status == status
        again = load(solver, {"x0": MAST["x0"]}).solve()
        assert all(np.array_equal(getattr(again, name), getattr(fresh, name)) for name in ("x", "u", "lam"))


@EACH_FORM
def test_a_stop_after_one_iteration_keeps_the_inputs_within_their_bounds(solver):
    solver.configure(max_iterations=1)
    early = solver.solve()
    assert early.status == "max_iterations" and np.abs(early.u).max() == 1
    assert_close(early.x[1:], early.x[:-1] @ np.transpose(MAST["A"]) + early.u @ np.transpose(MAST["B"]) + MAST["b"])


@EACH_FORM
def test_a_tolerance_near_rounding_is_met(solver):
    solver.configure(tolerance=2e-14)
    solution = solver.solve()
    assert solution.extras["residuals"].max() <= 2e-14
    assert_judged(solver, solution)


@pytest.mark.parametrize(
    "options", [{}, pytest.param({"algorithm": "tree", "batch_length": 2}, marks=pytest.mark.slow)]
)
def test_seeded_problems_with_every_kind_of_row(options):
    solver = build(problem(SHAPE), method=METHOD, **options)
    solver.configure(warm_start=True)
    for seed in range(32):
        case = draw(SHAPE, seed)
        solution, answer = load(solver, case.data).solve(), verdict(case.plain)
        assert answer.status in (solution.status, "unsure"), seed
        assert not contradiction(case, solution, answer), seed


def test_the_command_blames_the_bound(tmp_path):
    path = tmp_path / "mast.json"
    data = {name: np.asarray(value).tolist() for name, value in MAST.items()} | {"x0": [-2, 2, 0, 0]}
    path.write_text(json.dumps({"name": "rg", "horizon": 15, "data": data}))
    result = command(path, "--method", METHOD, "-o", tmp_path / "c", "--solve", tmp_path / "answer.json")
    assert result.code == 1
    assert "Most to blame: x_max[1] = 0.8 at stage 1" in result.out


def test_mpi_is_refused_with_the_reason(tmp_path):
    with pytest.raises(ProblemError, match="an MPI rank holds only its own"):
        riccatigen.generate(mast("settable"), tmp_path, algorithm="tree", parallel="mpi")


@pytest.mark.parametrize("fixed", [False, True], ids=["settable", "constant"])
@pytest.mark.parametrize("path", cases("constrained"))
def test_reference_case(path, fixed):
    stated = riccatigen.load_problem(path)
    if fixed:
        stated = stated.replace(constant=[name for name in MATRICES if name in stated.data])
    for target in ("native", "ansi")[: 1 + fixed]:
        assert_case(build(stated, method=METHOD, target=target).solve(), path)
