"""Tables and weights that are set at run time, against SciPy's splines and CasADi's own values."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, make_interp_spline

from riccatigen import Model, Problem, ProblemError, build
from support import assert_close, require_module

from .plants import controller

slow = pytest.mark.slow
X, Y, Z = np.array([0, 0.5, 1.5, 2, 3.5, 4, 6]), np.array([2.0, 0.5, 0, -1]), np.array([0.0, 1, 3])
WEIGHTS = {"W": 1, "R": 1, "x0": [0, 0]}
POINTS = np.array([[0.3, 0.7, 0.4], [1.2, 0.2, 1.7], [2.4, 1.9, 0.6], [-0.5, 1, 7]])
TABLES = {
    "curve": {"x": X, "values": np.sin(X)},
    "quintic": {"x": X, "values": 0 * X, "degree": 5},
    "fixed": {"x": X, "values": X**2},
    "box": {"x": X, "y": Y, "z": Z, "values": np.zeros((7, 4, 3))},
}
TEXT = {"states": ["a", "b"], "inputs": ["u"], "next_state": ["a + curve(b)", "u"], "tables": TABLES}
TEXT |= {"outputs": ["curve(a)", "curve(1)", "quintic(a)", "fixed(a)", "box(a, b, u)"]}


@pytest.fixture(scope="module")
def built():
    return build(controller(TEXT | {"settable_tables": ["curve", "quintic", "box"]}, WEIGHTS, 3), target="ansi")


@pytest.fixture
def solver(built):
    built.reset()
    return built


def test_new_values_give_the_splines_through_them(solver):
    values = np.random.default_rng(0).normal(size=7)
    assert_close(solver.outputs([1, 0], [0]), [CubicSpline(X, np.sin(X))(1)] * 2 + [0, 1, 0])
    solver.set_table("curve", values)
    solver.set_table("quintic", values)
    solver.set_table("box", X[:, None, None] ** 3 * Y[:, None] ** 3 + Y[:, None] * Z**2)
    for a, b, u in POINTS[:3]:
        splines = [*CubicSpline(X, values)([a, 1]), make_interp_spline(X, values, 5)(a)]
        assert_close(solver.outputs([a, b], [u]), [*splines, a**2, a**3 * b**3 + b * u**2])


def test_a_solve_and_a_snapshot_follow_the_table(solver):
    solver.set("y_ref", [1, 0, 0, 0, 0])
    before = solver.solve()
    solver.set_table("curve", np.cos(X))
    saved, after = solver.save(), solver.solve()
    fixed = TEXT | {"tables": TABLES | {"curve": {"x": X, "values": np.cos(X)}}}
    wanted = build(controller(fixed, WEIGHTS | {"y_ref": [1, 0, 0, 0, 0]}, 3), target="ansi").solve()
    assert np.abs(before.u - wanted.u).max() > 0.01
    assert_close(after.u, wanted.u, 1e-7)
    solver.reset()
    solver.restore(saved)
    np.testing.assert_array_equal(solver.solve().u, after.u)


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [("curve", [1, 2], "shape"), ("curve", [1] * 6 + [np.nan], "not finite"), ("fixed", X, "settable_tables")],
)
def test_wrong_values_are_refused_and_change_nothing(solver, name, values, words):
    before = solver.outputs([1, 0], [0])
    with pytest.raises(ProblemError, match=words):
        solver.set_table(name, values)
    np.testing.assert_array_equal(solver.outputs([1, 0], [0]), before)


def test_the_problem_may_name_them_in_place_of_the_model():
    for model in (TEXT, Model(**TEXT)):
        problem = Problem("p", "nmpc", 3, model=model, data=WEIGHTS, settable_tables=["box"])
        assert list(problem.replace(horizon=4).model._equations.settable.tables) == ["box"]
    with pytest.raises(ProblemError, match="did you mean 'curve'"):
        Model(**TEXT, settable_tables=["curves"])


@slow
def test_an_estimator_takes_a_new_sensor_curve():
    model = {"states": ["a"], "next_state": ["a"], "outputs": ["curve(a)"], "settable_tables": ["curve"]}
    model |= {"tables": {"curve": {"x": X, "values": X}}}
    data = {"cov_w": 1, "cov_v": 1e-8, "cov_prior": 1, "x_prior": [1]}
    solver = build(Problem("sensor", "nmhe", 2, model=model, data=data), precision="single")
    solver.set_table("curve", 2 * X)
    assert_close(solver.estimate([3]).x, [1.5], 1e-4)


@pytest.fixture(scope="module")
def ca():
    return require_module("casadi")


def assert_same(ca, solver, wanted, *arguments):
    """The outputs and their Jacobian against those of a CasADi function of the point and these arguments."""
    point = ca.MX.sym("point", 3)
    outputs = wanted(point, *arguments)
    both = ca.Function("both", [point], [outputs, ca.jacobian(outputs, point)])
    for at in POINTS:
        y, jacobian = np.zeros(outputs.numel()), np.zeros((outputs.numel(), 3))
        assert solver._call("evaluate_outputs", at[:2], at[2:], solver._null, solver._null, y, jacobian) == 0
        for ours, theirs in zip((y[:, None], jacobian), both(at), strict=True):
            np.testing.assert_allclose(ours, theirs.full(), rtol=1e-8, atol=1e-9)


def built_from(x, u, outputs, settable):
    model = Model(states=x, inputs=u, next_state=x, outputs=outputs, settable_tables=settable)
    return build(controller(model, WEIGHTS, 1), target="ansi")


@slow
@pytest.mark.parametrize("kind", ["MX", "SX"])
@pytest.mark.parametrize("method", ["bspline", "linear"])
def test_a_named_interpolant_and_its_slopes_take_new_values(ca, kind, method):
    x, u, grids = getattr(ca, kind).sym("x", 2), getattr(ca, kind).sym("u"), [X, np.linspace(0, 2, 5)]

    def outputs(curve_values, sheet_values):
        curve = ca.interpolant("curve", method, [X], curve_values.ravel("F"))
        sheet = ca.interpolant("sheet", method, grids, sheet_values.ravel("F"))
        slope = ca.jacobian(curve(u), u)
        return ca.vertcat(
            slope,
            curve(u),
            ca.jacobian(slope, u),
            sheet(x),
            ca.gradient(sheet(x) * x[0], x)[: 2 * (method != "linear")],
        )

    rng = np.random.default_rng(0)
    solver, new = built_from(x, u, outputs(np.ones((2, 7)), np.zeros((7, 5))), ["curve", "sheet"]), []
    for name, shape in (("curve", (2, 7)), ("sheet", (7, 5))):
        new.append(rng.normal(size=shape))
        solver.set_table(name, new[-1])
    assert_same(ca, solver, ca.Function("wanted", [ca.vertcat(x, u)], [outputs(*new)]))


@slow
def test_parametric_interpolants_b_splines_and_weights_are_settable(ca):
    x, u = ca.MX.sym("x", 2), ca.MX.sym("u")
    symbols = [ca.MX.sym(name, 7) for name in ("east", "north", "grip", "control")] + [ca.MX.sym("gains", 2, 2)]
    east, north, grip, control, gains = symbols
    path, line = ca.interpolant("path", "bspline", [X], 1), ca.interpolant("line", "linear", [X], 1)
    bare = ca.bspline(u, control, [[0, 0, 0, 0, 1, 2, 3, 5, 5, 5, 5]], [3], 1, {})
    outputs = ca.vertcat(ca.jacobian(bare, u), bare, path(u, east), path(u, north), ca.jacobian(path(u, north), u))
    outputs = ca.vertcat(outputs, line(x[0], grip), path(x[1], X**2), ca.tanh(gains @ x))
    rng, names = np.random.default_rng(0), ["east", "north", "line", "control", "gains"]
    wanted = ca.Function("wanted", [ca.vertcat(x, u), *symbols], [outputs])
    values = [rng.normal(size=symbol.shape).squeeze() for symbol in symbols]
    solver = built_from(x, u, outputs, dict(zip(names, values, strict=True)))
    assert_same(ca, solver, wanted, *values)
    for name, value in zip(names, values, strict=True):
        value[:] = rng.normal(size=value.shape)
        solver.set_table(name, value)
    assert_same(ca, solver, wanted, *values)


def test_a_parametric_table_that_is_not_listed_says_so(ca):
    x, u, values = ca.MX.sym("x"), ca.MX.sym("u"), ca.MX.sym("values", 7)
    line = ca.interpolant("line", "linear", [X], 1)
    for ode, more, words in [
        (line(x, values), {}, "'values' is not declared.*settable_tables"),
        (line(x, values), {"parameters": values}, "out of parameters"),
        (line(x, 2 * values), {"settable_tables": [values]}, "whole symbol"),
    ]:
        with pytest.raises(ProblemError, match=words):
            Model(states=x, inputs=u, ode=ode, dt=0.1, **more)
