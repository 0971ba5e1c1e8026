"""The key settable, as the inverse of constant."""

import pytest

from riccatigen import Problem, generate, load_problem
from riccatigen._problem import seeded

TRACKING = {"Cy": [1, 0], "W": 1, "y_ref": 2, "R_du": 1, "u_prev": 0, "x0": 0, "u_max": 1, "x_ref": 0}


def test_all_else_is_constant_but_the_varying_fields_and_the_signals(cart, tanks):
    problem = cart(TRACKING, settable=["y_ref"], varying=["x_ref"])
    assert problem.constant == {"A", "B", "Q", "R", "Cy", "W", "R_du", "u_max"}
    log = {"B": [1, 0], "u": [1, 2], "y": [[1, 2]] * 3, "x_prior": 0}
    assert tanks(log, settable=[]).constant == {"A", "B", "C", "cov_w", "cov_v"}


def test_a_models_uneven_grid_is_constant_too():
    model = {"states": ["x"], "inputs": ["u"], "ode": ["u"], "dt": [1, 2]}
    assert Problem("demo", "nmpc", 2, model=model, data={"Q": 1, "R": 1}, settable=["R"]).constant == {"Q", "dt"}


def test_a_file_gives_the_solver_of_the_same_list_of_constants(saved, tmp_path):
    def source(key):
        problem = load_problem(saved(f"horizon = 2\n{key}\n[data]\nA = 1\nB = 1\nQ = 1\nR = 1\n", "p.toml"))
        return (generate(problem, tmp_path / key[0], target="ansi") / "solver.c").read_text()

    assert source('settable = ["Q"]') == source('constant = ["A", "B", "R"]')


def test_replace_keeps_the_list_and_either_key_replaces_the_other(cart):
    problem = cart(settable=["Q"])
    assert problem.replace(horizon=3).replace(data={**problem.data, "u_max": 1}).constant == {"A", "B", "R", "u_max"}
    assert seeded(problem).constant == problem.constant
    assert problem.replace(constant=["Q"]).replace(horizon=3).constant == {"Q"}
    assert cart(constant=["A"]).replace(settable=["A", "B"]).constant == {"Q", "R"}


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        ({}, {"settable": ["Q"], "constant": ["A"]}, "constant and settable are both given"),
        ({}, {"settable": ["u_max"]}, "u_max is settable but has no value"),
        ({}, {"settable": ["xref"]}, "unknown field 'xref' in settable"),
        ({"Cy": [1, 0], "W": 1}, {"settable": ["A"], "observer": "input-disturbance"}, "A cannot be settable"),
    ],
)
def test_refusals(cart, refused, data, keys, words):
    assert words in refused(cart, data, **keys)
