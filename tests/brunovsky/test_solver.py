"""Generated solvers in Brunovsky coordinates, against a sparse KKT solve."""

import numpy as np
import pytest

import riccatigen
from support import SANITIZE, STRICT, assert_close, assert_optimal, random_data, require, run_c

from .plants import disguised, heated_rod


def problem_of(A, B, horizon, drop="", seed=0, **keywords):
    """Dense costs with cross and affine terms, less the fields in `drop`, around a given plant."""
    data = random_data(seed, *B.shape, horizon, varying=False) | {"A": A, "B": B} | keywords.pop("data", {})
    data = {name: value for name, value in data.items() if name not in drop.split()}
    solver = {"algorithm": "brunovsky"} | keywords.pop("solver", {})
    return riccatigen.Problem("chains", "mpc", horizon, data=data, solver=solver, **keywords)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("indices", "uncontrollable", "idle", "horizon", "drop", "target"),
    [
        ((4, 4, 3), 0, 0, 9, "S", "native"),
        ((5, 2, 1), 2, 1, 7, "", "native"),
        ((3, 2), 1, 0, 4, "S b", "ansi"),
        slow((1,), 0, 0, 1, "", "native"),
        slow((1, 1), 0, 3, 3, "S", "native"),
        slow((), 3, 2, 5, "", "native"),
        slow((2, 2), 0, 0, 8, "", "ansi"),
        slow((4, 4, 4, 4), 0, 0, 2, "S q r qN QN", "native"),
        slow((5,) * 6 + (4,) * 3, 0, 0, 11, "S", "native"),
        slow((6, 5, 5, 5, 4, 3, 3, 1, 1), 3, 0, 6, "", "native"),
    ],
)
def test_matches_the_kkt_solution(indices, uncontrollable, idle, horizon, drop, target):
    problem = problem_of(*disguised(1, indices, uncontrollable, idle), horizon, drop)
    assert_optimal(riccatigen.build(problem, target=target).solve(), problem)


@pytest.fixture(scope="module")
def varying():
    data = random_data(3, 9, 2, 10)
    del data["A"], data["B"]
    return riccatigen.build(problem_of(*disguised(2, (5, 3), 1), 10, data=data))


@pytest.mark.parametrize("field", ["x0", "b", "q", "r", "qN", "Q", "S", "R", "QN"])
def test_follows_each_change_of_data(varying, field):
    varying.reset()
    varying.solve()
    value = varying.problem.data[field].copy()
    if field in varying.problem.varying:
        value[6] *= 0.5 if field == "S" else 2
        varying.set(field, value[6], 6)
    else:
        value *= 2
        varying.set(field, value)
    assert_optimal(varying.solve(), varying.problem, **{field: value})


@pytest.mark.parametrize(("field", "bad"), [("x0", np.nan), ("Q", 1e308), ("b", 1e308), ("R", -1e3)])
def test_is_as_fresh_after_a_failure(varying, field, bad):
    varying.reset()
    fresh = varying.solve()
    varying.set(field, np.full(varying.problem.shape(field), bad))
    assert varying.solve().status != "solved"
    varying.set(field, varying.problem.data[field])
    assert np.array_equal(varying.solve().x, fresh.x)


def test_gains_are_in_the_users_coordinates(varying):
    varying.reset()
    serial = riccatigen.build(varying.problem, algorithm="riccati")
    assert varying.solve().status == serial.solve().status == "solved"
    for output in ("gain", "feedforward", "cost_hessian", "cost_gradient"):
        assert_close(varying.get(output), serial.get(output), what=output)


@pytest.fixture(scope="module")
def rod():
    """Accurate enough for its start weights, but only just."""
    A, B = heated_rod(4)
    return riccatigen.build(problem_of(A + 0.05 * np.eye(4, k=-1), B, 30, "S b q r qN"))


def test_is_right_or_says_so_whatever_the_weights(rod):
    statuses = set()
    for exponent in range(-8, 15):
        R = np.array([[10.0**exponent]])
        rod.set("R", R)
        solution = rod.solve()
        statuses.add(solution.status)
        if solution.status == "solved":
            assert_optimal(solution, rod.problem, R=R)
    assert "solved" in statuses


def test_a_plant_at_rest_is_solved():
    data = {"Q": np.diag([0.0, 0.0, 1.0]), "x0": [1.7, 0.0, 0.0]}
    A, B = np.eye(3) + 0.3 * np.eye(3, k=1), np.array([[0.0045], [0.045], [0.3]])
    problem = problem_of(A, B, 12, "S b q r qN QN", data=data)
    assert_optimal(riccatigen.build(problem).solve(), problem)


def test_single_precision():
    problem = problem_of(*disguised(4, (3, 3, 2)), 10)
    assert_optimal(riccatigen.build(problem, precision="single").solve(), problem, 2e-4)


def test_takes_a_stored_plant_as_constant_and_says_so(varying):
    assert {"A", "B"} <= varying.problem.constant
    assert any("A and B" in note and "constant" in note for note in varying.plan.notes)


def test_refuses_an_ill_conditioned_plant_with_the_figure(tmp_path):
    with pytest.raises(riccatigen.ProblemError, match=r"ill-conditioned: cond\(T\) is \d\.\de\+\d\d"):
        riccatigen.generate(problem_of(*heated_rod(30), 40), tmp_path)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"varying": ["A"]}, "A is listed in `varying`"),
        ({"data": {"B": np.arange(15.0).reshape(5, 3, 1)}}, "B differs from stage to stage"),
        ({"solver": {"parallel": "mpi"}}, "MPI"),
    ],
)
def test_refuses_what_it_cannot_do(keywords, message, tmp_path):
    with pytest.raises(riccatigen.ProblemError, match=message):
        riccatigen.generate(problem_of(*disguised(0, (3,)), 5, **keywords), tmp_path)


MAIN = """
#include "chains.h"
static chains_solver s;
int main(void)
{
    chains_init(&s);
    return chains_solve(&s);
}
"""


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(("indices", "drop"), [((3, 3, 3), "S"), ((4, 1), "")])
def test_is_strict_c_and_stays_in_bounds(indices, drop, compiler, tmp_path):
    require(compiler)
    riccatigen.generate(problem_of(*disguised(0, indices), 6, drop), tmp_path / "c", target="avx2")
    flags = [*STRICT, *(SANITIZE if compiler == "gcc" else ())]
    assert run_c([tmp_path / "c"], MAIN, tmp_path, compiler=compiler, flags=flags) == ""
