"""Problems, models, solutions and solvers can be copied and pickled, and many problems solved in one call."""

import copy
import dataclasses
import multiprocessing
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from riccatigen import Model, Problem, ProblemError, RiccatigenError, Solver, build, simulate
from riccatigen._runtime import many
from support import assert_optimal

CART = {"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "Q": [10, 1], "R": 0.1, "x0": [1, 0]}
LIMITS = {"u_min": -1, "u_max": 1, "x_max": [5, 2]}
LEVEL = {"A": 0.9, "B": 0.5, "C": 1, "cov_w": 1e-2, "cov_v": 1e-1, "cov_prior": 1}
PENDULUM = {"states": ["a", "w"], "inputs": ["f"], "definitions": {"g": "sin(a)"}, "ode": ["w", "f - g"], "dt": 0.1}

EACH_WAY = pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])


def cart(data=(), **keys):
    return Problem("cart", "mpc", 8, data=CART | dict(data), **keys)


def pendulum():
    return Problem("pendulum", "nmpc", 6, model=Model(**PENDULUM), data={"Q": 1, "R": 0.1, "x0": [1, 0]})


@pytest.fixture(scope="module")
def built():
    solvers = {
        "free": build(cart(varying=["x_ref"])),
        "limited": build(cart(LIMITS), warm_start=True),
        "observer": build(cart({"Cy": [1, 0], "du_max": 0.2}, observer="plain", delay=1)),
        "level": build(Problem("level", "mhe", 3, data=LEVEL)),
        "pendulum": build(pendulum()),
    }
    return lambda name: copy.copy(solvers[name])


def assert_same(one, other):
    for field in dataclasses.fields(one):
        if field.name != "seconds":
            np.testing.assert_equal(getattr(one, field.name), getattr(other, field.name), field.name)


@EACH_WAY
def test_a_problem_and_its_model(duplicate):
    problem = pendulum().with_options(precision="single")
    other = duplicate(problem)
    assert (repr(other), other.options, repr(other.model)) == (repr(problem), problem.options, repr(problem.model))
    assert_array_equal(other.replace(horizon=3).data["Q"], np.eye(2))
    assert not other.data["Q"].flags.writeable
    with pytest.raises(TypeError):
        other.data["Q"] = 2


@EACH_WAY
def test_a_copy_has_the_data_and_the_warm_start_and_goes_its_own_way(built, duplicate):
    solver = built("limited")
    solver.set("x0", [2, 0])
    solver.configure(tolerance=1e-5)
    solver.solve()
    other = duplicate(solver)
    solver.set("x0", [2.1, 0])
    assert other.get("x", 0)[0] == 2
    other.set("x0", [2.1, 0])
    expected = solver.solve()
    solver.reset()
    assert_same(duplicate(other.solve()), expected)


@EACH_WAY
def test_a_copy_has_the_window_and_the_iterate(built, duplicate):
    estimator, controller = built("level"), built("pendulum")
    for y in range(6):
        estimator.estimate([y], [1])
    assert_same(duplicate(estimator).estimate([2], [0]), estimator.estimate([2], [0]))
    controller.prepare()
    assert_same(duplicate(controller).feedback(), controller.feedback())


@EACH_WAY
def test_a_copy_has_the_observers_estimate_and_the_inputs_that_were_sent(built, duplicate):
    solver = built("observer")
    for y in (1, 0.9, 0.7):
        solver.control(y)
    assert_same(duplicate(solver).control(0.6), solver.control(0.6))


@EACH_WAY
def test_a_simulation(duplicate):
    run = simulate(cart(LIMITS), 3, warm_start=True)
    assert_array_equal(duplicate(run).u, run.u)


def test_a_solution_is_a_plain_record(built):
    solver = built("limited")
    solution, expected = solver.solve(), solver.get("x")
    solver.set("x0", [2, 0])
    solver.solve()
    assert list(vars(solution)) == [field.name for field in dataclasses.fields(solution)]
    assert_array_equal(vars(solution)["x"], expected)
    assert_same(dataclasses.replace(solution, seconds=0), solution)
    assert solution.x is solution.x and not hasattr(solution, "y")


def test_a_copy_has_its_own_threads():
    with build(cart(LIMITS), threads=2) as solver:
        solver.set("x0", [2, 0])
        other, expected = copy.copy(solver), solver.solve()
    with other:
        assert_same(other.solve(), expected)
        assert_same(other.solve_many(x0=[[2, 0]] * 3)[2], expected)
    with pytest.raises(RiccatigenError, match="closed"):
        copy.copy(other)


def test_a_process_pool_takes_a_solver(built):
    solver = built("pendulum")
    solver.set("x0", [0.5, 0])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same(pool.submit(Solver.solve, solver).result(), solver.solve())


@pytest.mark.slow
def test_solvers_that_differ_only_in_the_users_own_c_are_told_apart(tmp_path):
    def lag(pole):
        (tmp_path / "lag.c").write_text(
            "int lag(const double *x, const double *u, const double *p, double *f, double *J)\n"
            f"{{ J[0] = {pole}, J[1] = 1, f[0] = J[0] * x[0] + u[0]; return 0; }}\n"
        )
        model = Model(states=["x"], inputs=["u"], next_state_function="lag", sources=[tmp_path / "lag.c"])
        return build(Problem("plant", "nmpc", 2, model=model, data={"Q": 1, "R": 1}), target="ansi")

    pickled = [pickle.dumps(lag(pole)) for pole in (0.5, 0.75)]
    assert [pickle.loads(each).integrate([1], [0])[0] for each in pickled] == [0.5, 0.75]


def test_a_solver_of_other_code_is_refused(built):
    state = built("free").__getstate__() | {"code": "another"}
    with pytest.raises(RiccatigenError, match="Pickle its Problem"):
        object.__new__(Solver).__setstate__(state)


def test_they_print_what_they_are(built):
    solver = built("limited")
    assert "name='cart'" in repr(solver) and "settable=['A'" in repr(solver)
    assert "u[0] = [-1." in str(solver.solve()) and "mu_u (8, 1)" in str(solver.solve())
    assert "x_max" in str(solver.problem) and "[5. 2.]" in str(solver.problem)
    assert repr(Model(**PENDULUM)).startswith("Model(states=['a', 'w'], inputs=['f'], definitions=")


def test_many_runs_are_optimal(built):
    rng = np.random.default_rng(0)
    given = {"x0": rng.normal(size=(9, 2)), "Q": rng.uniform(1, 9, (9, 2)), "R": rng.uniform(0.1, 1, 9)}
    given["x_ref"] = rng.normal(size=(9, 9, 2))
    solutions = built("free").solve_many(**given)
    assert solutions.u.shape == (9, 8, 1) and solutions.solved.all()
    for run, solution in enumerate(solutions):
        assert_optimal(solution, cart({name: values[run] for name, values in given.items()}))


@pytest.mark.parametrize("name", ["free", "limited", "pendulum"])
@pytest.mark.parametrize("threads", [1, 3])
def test_each_run_starts_from_the_solver_as_it_stands(built, name, threads):
    solver, starts = built(name), np.array([[1, 0], [np.nan, 0], [-2, 1], [0, 9], [0.5, 0.5]] * 8)
    before = solver.solve()
    solutions = solver.solve_many(x0=starts, threads=threads)
    assert_array_equal(solver.get("x"), before.x)
    assert solutions.status[1] == "non_finite"
    assert (solutions.status[3] == "infeasible") == (name == "limited")
    for start, solution in zip(starts, solutions, strict=True):
        single = copy.copy(solver)
        single.set("x0", start)
        expected = single.solve()
        assert solution.status == expected.status
        if expected.solved:
            # A direct method keeps its factors from run to run, so the run after a failure has to factor again.
            assert_same(dataclasses.replace(solution, work=expected.work) if name == "free" else solution, expected)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_batch_shows_its_progress_on_a_terminal(terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(many, "_QUIET_SECONDS", 0)
    solved = []
    many._share(50, [None, None], lambda _, first, end: solved.extend(range(first, end)))
    assert sorted(solved) == list(range(50))
    assert ("/50" in capsys.readouterr().err) == terminal


def test_many_logs_and_crossed_bounds(built):
    estimator, y = built("level"), np.array([[1, 2, np.nan, 4], [0, 1, 0, np.inf]])
    solutions = estimator.solve_many(y=y)
    estimator.set("y", y[0])
    assert_same(solutions[0], estimator.solve())
    assert np.isnan(solutions.extras["covariance"][1]).all() and not solutions[1].extras
    assert repr(built("limited").solve_many(u_max=[1, -2, 3])) == "Solutions(3 runs, 1 crossed_bounds, 2 solved)"
    assert built("limited").solve_many(x0=np.zeros((0, 2))).u.shape == (0, 8, 1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "needs a field"),
        ({"x0": [1, 0]}, "each of the 2 runs"),
        ({"R": 1}, "leading axis"),
        ({"x0": np.ones((3, 2)), "R": [1, 2]}, "x0 has 3 and R has 2"),
        ({"Q": [[[1, 1], [0, 1]]]}, "not symmetric"),
        ({"R": np.ones((2, 8, 1, 1))}, "varying"),
        ({"xo": [[1, 0]]}, "no field 'xo'"),
        ({"x0": [[1, 0]], "threads": 0}, "at least 1"),
    ],
)
def test_wrong_runs_are_refused(built, given, words):
    with pytest.raises(ProblemError, match=words):
        built("free").solve_many(**given)
