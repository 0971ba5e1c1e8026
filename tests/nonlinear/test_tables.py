"""Lookup tables, inline and from files."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from riccatigen import Model, ProblemError, build, load_problem
from support import assert_close, command

from .plants import controller

X, Y = np.array([0, 0.5, 1.5, 2, 3.5, 4]), np.array([-1, 0, 0.5, 2.0])
CURVE = np.array([0.2, 0.9, 1.1, 0.7, 0.8, 1.6])
TABLES = {
    "curve": {"x": X[::-1], "values": CURVE[::-1]},
    "sheet": {"x": X, "y": Y, "values": np.outer(X**3, Y**2) + Y},
    "broken": {"x": X, "values": CURVE, "degree": 1},
}


def test_tables_are_cubic_splines_that_go_on_along_their_tangents():
    outputs = ["curve(a)", "sheet(a, u)", "broken(a)"]
    model = {"states": ["a"], "inputs": ["u"], "next_state": ["u"], "outputs": outputs, "tables": TABLES}
    solver, spline = build(controller(model, {"W": 1, "R": 1, "x0": [0]}, 1), target="ansi"), CubicSpline(X, CURVE)
    for a, u in [(0, -1), (0.7, 0.3), (2, 0.5), (3.9, 1.2), (4, 2)]:
        assert_close(solver.outputs([a], [u]), [spline(a), a**3 * u**2 + u, np.interp(a, X, CURVE)])
    assert_close(solver.outputs([6], [1])[:2], [spline(4) + 2 * spline(4, 1), 64 + 2 * 48 + 1])


def test_a_table_may_be_all_zeros():
    tables = {"brake": {"x": [-3, -2, -1, 0], "values": [0, 0, 0, 0]}}
    model = {"states": ["a"], "inputs": ["u"], "next_state": ["brake(a)"], "tables": tables}
    solver = build(controller(model, {"Q": 1, "R": 1, "x0": [0]}, 1), target="ansi")
    assert_close([solver.integrate([a], [0])[0] for a in (-1.5, -0.5, 1)], [0, 0, 0])


PUMP = """
name = "pump"
kind = "nmpc"
horizon = 5
[model]
states = ["level"]
inputs = ["speed"]
ode = ["flow(speed) - sqrt(level)"]
cost = "power(speed, level) + 30*(level - 1)^2"
dt = 0.5
[model.tables]
flow = "flow.csv"
power = { x = [0, 1, 2, 3], y = [0, 1, 2], values = "power.csv" }
[data]
x0 = [0.5]
u_min = 0
u_max = 3
"""


@pytest.fixture
def pump(tmp_path):
    (tmp_path / "flow.csv").write_text("speed,flow\n0,0\n1,0.8\n2,1.4\n3,1.8\n")
    (tmp_path / "power.csv").write_text("0,0,0\n1,2,3\n4,6,8\n9,12,15\n")
    (tmp_path / "pump.toml").write_text(PUMP)
    return tmp_path / "pump.toml"


@pytest.mark.slow
def test_tables_from_files_give_the_optimum_of_their_formulas(pump):
    formulas = {"ode": ["0.9*speed - 0.1*speed^2 - sqrt(level)"], "cost": "speed^2 + speed*level + 30*(level - 1)^2"}
    model = {"states": ["level"], "inputs": ["speed"], "dt": 0.5, **formulas}
    wanted = build(controller(model, {"x0": [0.5], "u_min": 0, "u_max": 3}, 5)).solve()
    assert_close(build(load_problem(pump)).solve().u, wanted.u, 1e-8)
    assert command(pump, "--check").code == 0


def test_a_file_with_a_third_column_or_a_gap_is_refused(pump):
    for text, words in [("0,0,1\n1,2,3\n2,4,5\n", "two columns"), ("x,f\n0,0\n1,\n2,4\n", "missing|empty")]:
        (pump.parent / "flow.csv").write_text(text)
        with pytest.raises(ProblemError, match=f"model.tables.flow.*({words})"):
            load_problem(pump)


@pytest.mark.parametrize(
    ("table", "call", "words"),
    [
        ({"x": [0, 1, 1], "values": [1, 2, 3]}, "f(a)", "none repeated"),
        ({"x": [0, 1], "values": [1, 2, 3]}, "f(a)", "a number for each x"),
        ({"x": [0, 1], "value": [1, 2]}, "f(a)", "x and values"),
        ({"x": [0, 1], "values": [1, 2], "degree": 0}, "f(a)", "degree"),
        ({"x": [0, 1], "values": [1, 2]}, "f(a, a)", "1 argument"),
    ],
)
def test_a_wrong_table_is_explained(table, call, words):
    with pytest.raises(ProblemError, match=words):
        Model(states=["a"], next_state=[call], tables={"f": table})
