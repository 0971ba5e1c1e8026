"""Models that are given as CasADi expressions, against CasADi's own values and derivatives."""

import pickle

import numpy as np
import pytest

from riccatigen import Model, ProblemError, build
from support import require_module

from .plants import controller

slow = pytest.mark.slow
POINTS = [[0.3, 0.7, -0.4], [-1.2, 0.2, 1.7], [2.4, 2.9, 0.6]]


@pytest.fixture(scope="module")
def ca():
    return require_module("casadi")


def assert_same_outputs(ca, x, u, outputs, points=POINTS, sloped=None):
    """Only the first `sloped` rows of the Jacobian are compared: CasADi gives a linear table no mixed derivative."""
    model = Model(states=x, inputs=u, next_state=x, outputs=outputs)
    solver = build(controller(model, {"W": 1, "R": 1, "x0": [0, 0]}, 1), target="ansi")
    wanted = ca.Function("wanted", [x, u], [outputs, ca.jacobian(outputs, ca.vertcat(x, u))])
    for point in np.array(points, float):
        y, jacobian = np.zeros(outputs.numel()), np.zeros((outputs.numel(), 3))
        assert solver._call("evaluate_outputs", point[:2], point[2:], solver._null, solver._null, y, jacobian) == 0
        value, slopes = wanted(point[:2], point[2])
        np.testing.assert_allclose(y, value.full().ravel(), rtol=1e-10, atol=1e-12)
        np.testing.assert_allclose(jacobian[:sloped], slopes.full()[:sloped], rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("kind", ["SX", pytest.param("MX", marks=slow)])
def test_every_operation_has_casadis_value_and_slope(ca, kind):
    x, u = getattr(ca, kind).sym("x", 2), getattr(ca, kind).sym("u")
    a, b = x[0], x[1]
    unary = "sin cos tan atan sinh cosh tanh asinh exp expm1 erf fabs sign floor ceil"
    rows = [getattr(ca, name)(a * u) for name in unary.split()]
    rows += [getattr(ca, name)(b / 3) for name in ("asin", "acos", "atanh", "log", "log1p", "log10", "sqrt")]
    rows += [getattr(ca, name)(a, u) for name in ("atan2", "hypot", "fmin", "fmax", "fmod", "copysign", "remainder")]
    rows += [ca.acosh(1 + b), b**u, b**1.7, 2**a, a**-3, 1 / a, ca.norm_2(x), ca.mmax(x), ca.logsumexp(x)]
    rows += [ca.if_else(a > 0, ca.sqrt(a), -a), ca.if_else(ca.logic_and(a < 1, ca.logic_not(u >= 0)), a * u, b)]
    rows += [ca.logic_or(a == b, u != 0) * a, ca.solve(ca.blockcat([[2 + b, a], [a, 9]]), x), ca.DM([[1, 2]]) @ x]
    assert_same_outputs(ca, x, u, ca.vertcat(*rows))


@slow
@pytest.mark.parametrize("method", ["bspline", "linear"])
def test_interpolants_keep_their_values_also_beyond_the_grid(ca, method):
    x, u = ca.MX.sym("x", 2), ca.MX.sym("u")
    first, second = np.array([-1, -0.5, 0.1, 0.5, 1, 2]), np.linspace(0, 3, 5)
    curve = ca.interpolant("curve", method, [first], np.sin(first))
    sheet = ca.interpolant("sheet", method, [first, second], np.outer(np.cos(first), np.exp(second)).ravel("F"))
    wrapped = ca.Function("wrapped", [x], [sheet(x) ** 2])
    assert_same_outputs(ca, x, u, ca.vertcat(curve(u) * x[0], wrapped(x), curve(curve(x[0]))))


@slow
def test_a_splines_tangent_and_a_bare_b_spline_are_tables_too(ca):
    x, u, grid = ca.MX.sym("x", 2), ca.MX.sym("u"), np.linspace(-1, 3, 7)
    path = ca.interpolant("path", "bspline", [grid], np.sin(grid))
    bare = ca.Function.bspline("bare", [[0, 0, 0, 0, 1, 2, 2, 2, 2]], [1, 3, 2, 5, 4], [3], 1)
    assert_same_outputs(ca, x, u, ca.vertcat(ca.jacobian(path(u), u) * x[0], bare(x[1]), bare(u)))


def test_symbols_come_singly_stacked_or_in_structures(ca):
    tools = require_module("casadi.tools")
    x, u, p = tools.struct_symSX(["angle", tools.entry("v", shape=2)]), ca.SX.sym("x y"), ca.SX.sym("angle")
    model = Model(states=x, inputs=[u], parameters=p, ode=[x["v"], u * p], dt=0.1)
    assert [model.sizes[size] for size in ("nx", "nu", "np")] == [3, 1, 1]
    assert model._equations.names["x"] == ("angle", "v_0", "v_1")


def test_what_has_no_translation_is_named(ca):
    x, u = ca.MX.sym("x"), ca.MX.sym("u")
    root = ca.rootfinder("inner", "newton", ca.Function("g", [x, u], [x**3 + x - u]))
    for ode, words in [
        (root(0, u), "inner"),
        (ca.erfinv(x), "erfinv"),
        (x * ca.MX.sym("gain"), "'gain' is not declared"),
    ]:
        with pytest.raises(ProblemError, match=f"model.ode.*{words}"):
            Model(states=x, inputs=u, ode=ode, dt=0.1)
    with pytest.raises(ProblemError, match=r"model\.states.*symbols"):
        Model(states=2 * x, inputs=u, ode=u, dt=0.1)


def test_a_solver_from_casadi_can_be_pickled(ca):
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    model = Model(states=x, inputs=[u], ode=ca.vertcat(x[1], u - ca.sin(x[0])), outputs=x, cost=u**4, dt=0.2)
    solver = build(controller(model, {"W": 1, "x0": [1, 0], "u_min": -1, "u_max": 1}), target="ansi")
    found = pickle.loads(pickle.dumps(solver)).solve()
    assert found.solved
    np.testing.assert_array_equal(found.u, solver.solve().u)


@slow
def test_an_mx_mass_matrix_is_inverted_also_inside_a_function(ca):
    x, u = ca.MX.sym("x", 2), ca.MX.sym("u")
    mass = ca.blockcat([[4 + x[0] ** 2, u, 0, 1], [0.5, 5, x[1], 0], [0, 1, 6, u], [x[0], 0, 0, 7]])
    force = ca.vertcat(x, u, 1)
    inner = ca.Function("inner", [x, u], [ca.vertcat(x, u), ca.solve(mass.T, force, "qr")])
    assert_same_outputs(ca, x, u, ca.vertcat(ca.inv(mass) @ ca.solve(mass, force), *inner(2 * x, u)))


@slow
@pytest.mark.parametrize("method", ["bspline", "linear"])
def test_tables_of_three_arguments_and_their_slopes(ca, method):
    x, u, grids = ca.MX.sym("x", 2), ca.MX.sym("u"), [np.linspace(-2, 3, count) for count in (5, 7, 6)]
    box = ca.interpolant("box", method, grids, np.random.default_rng(0).normal(size=2 * 210))
    value = box(ca.vertcat(x, u))
    outputs = ca.vertcat(value, ca.vec(ca.jacobian(value, ca.vertcat(x, u))))
    assert_same_outputs(ca, x, u, outputs, sloped=2 if method == "linear" else None)


@pytest.mark.parametrize("precision", ["double", pytest.param("single", marks=slow)])
def test_operations_have_casadis_values_at_their_edges(ca, precision):
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    a, b, share = x[0], x[1], x[0] / (1 + ca.fabs(x[0]) * 1.5)
    rows = [ca.fmod(a, 49), ca.fmod(a, b), ca.remainder(a, b), ca.floor(a / 49), ca.floor(a / b), ca.ceil(-a / b)]
    rows += [ca.fmax(ca.sqrt(a), 0), ca.fmax(0, ca.sqrt(a)), ca.fmin(ca.log(a - 1e3), b)]
    rows += [ca.expm1(share), ca.log1p(share), ca.atanh(share), ca.asinh(a), ca.erf(a)]
    model = Model(states=x, inputs=u, next_state=x, outputs=ca.vertcat(*rows))
    solver = build(controller(model, {"W": 1, "R": 1, "x0": [0, 1]}, 1), target="ansi", precision=precision)
    wanted, eps = ca.Function("wanted", [x], [ca.vertcat(*rows)]), np.finfo(solver._dtype).eps
    points = [[49, 49], [41, 41], [-98, 49], [1, 2], [3, 2], [-5, 2], [1e-20, 1], [-1e-7, 1], [3000, 1000], [0, 3]]
    for point in np.array(points + [[value, 8] for value in np.linspace(-6, 6, 50)], solver._dtype):
        np.testing.assert_allclose(solver.outputs(point, [0]), wanted(point.astype(float)).full()[:, 0], rtol=8 * eps)


def test_a_casadi_that_would_crash_on_a_mass_matrix_is_refused(ca, monkeypatch):
    x, u = ca.MX.sym("x", 2), ca.MX.sym("u")
    monkeypatch.setattr(ca, "__version__", "3.6.7")
    inner = ca.Function("inner", [x], [ca.solve(ca.blockcat([[2, x[0]], [x[0], 3]]), x, "qr")])
    with pytest.raises(ProblemError, match=r"model\.ode.*CasADi 3\.7 or later"):
        Model(states=x, inputs=u, ode=inner(x), dt=0.1)
