"""The table [domain]."""

import pickle

import numpy as np
import pytest

from riccatigen import Problem, ProblemError, load_problem

CART = {"A": [[1, 0.1], [0, 1]], "B": [0, 0.1], "Q": 1, "R": 1, "R_du": 1, "u_max": 1}


def cart(domain, **keys):
    return Problem("cart", "mpc", 5, data=CART, domain=domain, **keys)


def test_corners_take_the_shapes_of_their_fields():
    problem = cart({"u_prev": [-1, 1], "x0": np.array([[-1, -2], [3, 4]])}, delay=2)
    for same in (problem, problem.replace(horizon=6), pickle.loads(pickle.dumps(problem))):
        assert [corner.tolist() for corner in same.domain["x0"]] == [[-1, -2], [3, 4]]
        assert [corner.tolist() for corner in same.domain["u_prev"]] == [[[-1], [-1]], [[1], [1]]]
    assert not problem.replace(domain=None).domain


def test_a_file_has_it_as_a_table(tmp_path):
    text = "horizon = 3\n[data]\nA = 1\nB = 1\nQ = 1\nR = 1\n[domain]\nx0 = [[-1], [2]]\n"
    (tmp_path / "one.toml").write_text(text)
    assert np.ravel(load_problem(tmp_path / "one.toml").domain["x0"]).tolist() == [-1, 2]


@pytest.mark.parametrize(
    ("domain", "complaint"),
    [
        ({"xo": [0, 1]}, "unknown field 'xo'.*x0"),
        ({"y_ref": [0, 1]}, "has no y_ref"),
        ({"u_max": [0, 1]}, "u_max is constant"),
        ({"A": [0, 1]}, "A is a matrix"),
        ({"x0": 1}, r"x0: write \[lower, upper\]"),
        ({"x0": [[0, 0, 0], [1, 1, 1]]}, "2 entries each"),
        ({"x0": [[0, 2], [1, 1]]}, "entry 1 has its lower end above"),
        ({"x0": [0, np.inf]}, "must be a number"),
        ({"x0": [0, [1, np.nan]]}, "must be a number"),
        ({"x0": [0, "1"]}, "not a number"),
        ([0, 1], "must be a table"),
    ],
)
def test_a_bad_domain_is_refused(domain, complaint):
    with pytest.raises(ProblemError, match=complaint):
        cart(domain, constant=["u_max"])
