"""The parser, the SymPy front door and the derivatives, against SymPy's own arithmetic."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from riccatigen import Problem
from riccatigen._errors import ProblemError
from riccatigen._model import Model, read_model
from riccatigen._model.derivatives import jacobian
from riccatigen._model.evaluate import evaluate
from riccatigen._model.graph import Graph
from riccatigen._model.parser import FUNCTIONS

a, b = sp.symbols("a b", real=True)
POINT = {a: 0.3, b: 1.7}
PAIRS = [
    ("-a^2 + 2**-b - a^b^2", -(a**2) + 2**-b - a ** (b**2)),
    ("a/b/2 - b*-a - (a - b - 1)", a / b / 2 + b * a - a + b + 1),
    ("a^1.5 + b^-1.5 + a^-3 + b^7 + b^20 + a^0", a**1.5 + b**-1.5 + a**-3 + b**7 + b**20 + 1),
    ("1.e-1*a + .5E1*b + pi", a / 10 + 5 * b + sp.pi),
    ("atan2(a, -b) + hypot(a, b) + pow(b, a)", sp.atan2(a, -b) + sp.sqrt(a**2 + b**2) + b**a),
    ("min(a, b, 1) + 3*max(a, b) + abs(a - b)", sp.Min(a, b, 1) + 3 * sp.Max(a, b) + abs(a - b)),
    ("if_else(a >= 1, sqrt(a - 1), a*b)", sp.Piecewise((sp.sqrt(a - 1), a >= 1), (a * b, True))),
    ("a*b", sp.Piecewise((a, (a > 1) | (b < 0)), (a * b, (a < 1) & (b > 1)), (0, True))),
    ("log10(b) + acosh(b) + asinh(-b)", sp.log(b, 10) + sp.acosh(b) + sp.asinh(-b)),
    ("expm1(a) + log1p(b) + fmod(b, a) + remainder(b, a)", sp.exp(a) - 1 + sp.log(1 + b) + 2 * b - 11 * a),
    *(
        (f"{name}(a*b)", getattr(sp, name)(a * b))
        for name in "sqrt exp log sin cos tan asin acos atan sinh cosh tanh cot sec csc atanh erf".split()  # noqa: SIM905
    ),
]


def value_and_gradient(expression, names=("a", "b"), point=(0.3, 1.7)):
    equations = Model(states=names, next_state=[expression] * len(names))._equations
    graph, root = Graph(equations.nodes), equations.roots["next_state"][0]
    (row,) = jacobian(graph, [root], [graph.variable("x", i) for i in range(len(names))])
    roots = [root, *(row.get(i, graph.zero) for i in range(len(names)))]
    return evaluate(graph, roots, {"x": np.array(point)})


@pytest.mark.parametrize(("text", "expression"), PAIRS, ids=[text for text, _ in PAIRS])
def test_values_and_derivatives_match_sympy(text, expression):
    expected = [float(e.subs(POINT)) for e in (expression, expression.diff(a), expression.diff(b))]
    np.testing.assert_allclose(value_and_gradient(text), expected, rtol=1e-13)
    np.testing.assert_allclose(value_and_gradient(expression), expected, rtol=1e-13)


@pytest.mark.parametrize("floor", ["floor(a/49) + floor(-a/(-b))", sp.floor(a / 49) - sp.ceiling(-a / b)])
def test_a_whole_quotient_has_its_floor(floor):
    assert value_and_gradient(floor, point=(49.0, 49.0))[0] == 2


def test_outputs_can_have_names():
    outputs = {"bearing": "atan2(b, a)", "distance": "hypot(a, b)"}
    model = Model(states=["a", "b"], next_state=["a", "b"], outputs=outputs, angles=["bearing"])
    problem = Problem("named", "nmhe", 2, model=model, data={"cov_w": 1, "cov_v": 1, "cov_prior": 1})
    assert problem.names["ny"] == ("bearing", "distance")
    assert model._equations.angles_in("outputs") == [0]


def test_names_that_python_or_sympy_reserve_are_ordinary():
    names = ["S", "N", "gamma", "lambda", "I", "E", "pi", "sin", "θ"]
    got = value_and_gradient("S + N*gamma + lambda^I + E*pi + sin*sin(θ)", names, np.arange(1.0, 10))
    assert got[0] == pytest.approx(1 + 6 + 4**5 + 42 + 8 * np.sin(9))


def test_sympy_vectors_and_functions_of_time_are_accepted():
    t = sp.Symbol("t")
    q = sp.Matrix([sp.Function("q")(t), sp.Symbol(r"\dot{q}")])
    model = Model(states=q, inputs=a, ode={q[1]: a - sp.sin(q[0]) * sp.Heaviside(a), q[0]: q[1]}, dt=0.1)
    assert (model.sizes["nx"], model.sizes["nu"], model.integrator) == (2, 1, "rk4")


def test_an_unknown_name_is_pointed_at():
    with pytest.raises(ProblemError) as error:
        Model(states=["theta"], ode=["1 + sin(thetta)"], dt=1)
    assert str(error.value).splitlines() == [
        "model.ode[0]: unknown name 'thetta'; did you mean 'theta'?",
        "    1 + sin(thetta)",
        "            ^^^^^^",
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ode": ["__import__('os')"]}, "unknown function"),
        ({"ode": ["x.real"]}, "expected an operator"),
        ({"ode": ["x.*u"]}, "without a dot"),
        ({"ode": ["0,5*x"]}, "decimal mark is a point"),
        ({"ode": ["x[0]"]}, "a name of its own"),
        ({"ode": ["u \u2212 x"]}, "a plain -"),
        ({"ode": ["np.sin(x)"]}, "without 'np.'"),
        ({"ode": ["2x"]}, "write a product with"),
        ({"ode": ["9^9^9^9"]}, "not a finite real"),
        ({"ode": ["(-2)^x"]}, "make the base positive"),
        ({"ode": ["1e999"]}, "not a finite"),
        ({"ode": [10**400]}, "not a finite"),
        ({"ode": ["x/(1 - 1)"]}, "divides by zero"),
        ({"ode": ["(" * 5000 + "x" + ")" * 5000]}, "nests deeper"),
        ({"ode": ["-" * 5000 + "x"]}, "nests deeper"),
        ({"ode": ["x+" * 200_000]}, "longer than"),
        ({"ode": [""]}, "it ends where"),
        ({"ode": ["sin(x, x)"]}, "takes 1 argument"),
        ({"ode": [sp.gamma(sp.Symbol("x"))]}, "gamma is not supported"),
        ({"ode": [sp.I * sp.Symbol("x")]}, "not a finite real"),
        ({"ode": [["x"]]}, "not list"),
        ({"ode": ["x", "x"]}, "2 expressions for 1 states"),
        ({"next_state": ["x"]}, "both given"),
        ({"inputs": ["x"]}, "declared twice"),
        ({"inputs": ["a */ b"]}, "is not a name"),
        ({"dt": -1}, "positive number"),
        ({"steps": 1.5}, "whole number"),
        ({"integrator": "dopri"}, "use euler, rk2, rk4"),
        ({"output": ["x"]}, "did you mean 'outputs'"),
        ({"terminal_equalities": ["x - u"]}, "may depend only on states, parameters"),
        ({"algebraic_states": ["z"], "algebraic": ["x - 1"]}, "index is above 1"),
        ({"algebraic_states": ["z"], "algebraic": ["z"], "integrator": "rk4"}, "needs an implicit"),
        ({"ode": [], "ode_function": "f(); g"}, "not the name of a C function"),
        ({"ode": [], "ode_function": "f", "sources": ["absent.c"]}, "is missing"),
        ({"noise": ["v"]}, "only an estimator"),
    ],
)
def test_a_bad_model_is_refused(changes, message):
    with pytest.raises(ProblemError, match=message):
        read_model({"states": ["x"], "inputs": ["u"], "ode": ["u"], "dt": 0.1, **changes}, "nmpc")


PIECES = [*"ab01()()+-*/^,<. ", "**", ">=", "1e308", "1e-320", "0.5", *(f"{name}(" for name in FUNCTIONS)]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_parsed_or_refused(text):
    try:
        outcome = str(Model(states=["a", "b"], next_state=[text, 0]).sizes["nx"])
    except ProblemError as error:
        outcome = str(error)
    assert outcome == "2" or outcome.startswith("model.next_state[0]: ")
