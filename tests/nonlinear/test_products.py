"""Matrix products that stay loops: networks with constant, settable and parametric weights, against CasADi."""

import numpy as np
import pytest

from riccatigen import Model, Problem, build, generate
from riccatigen._planner import plan
from support import assert_close, require_module

from .plants import controller

slow = pytest.mark.slow
DATA = {"Q": 1, "R": 0.1, "x0": [1, 0, 0.5], "u_min": -1, "u_max": 1}


def network(ca, form, width):
    """The keys of a model with three layers, its start values, and its next state as a function."""
    rng, x, u = np.random.default_rng(0), ca.MX.sym("x", 3), ca.MX.sym("u")
    values = [rng.normal(size=shape) / np.sqrt(shape[1]) for shape in [(width, 4), (width - 2, width), (3, width - 2)]]
    if form == "pruned":
        values[1] = np.where(rng.random(values[1].shape) < 0.2, 0, values[1])
        values[1][0], values[1][1, :2] = 0.1, (1, -1)

    def next_state(weights):
        hidden = ca.tanh(weights[0] @ ca.vertcat(x, u) + 0.1)
        return x + 0.3 * weights[2] @ (ca.tanh(weights[1] @ hidden - 0.2) + hidden[2:])

    symbols = [ca.MX.sym(f"W{i}", *value.T.shape) for i, value in enumerate(values)]
    keys, data = {"states": x, "inputs": u, "next_state": next_state([symbol.T for symbol in symbols])}, DATA
    if form == "parameters":
        keys, data = keys | {"parameters": symbols}, DATA | {"p": np.concatenate([v.ravel() for v in values])}
    elif form == "settable":
        keys |= {"settable_tables": {f"W{i}": value.T for i, value in enumerate(values)}}
    else:
        keys |= {"next_state": next_state(values)}
    return keys, data, ca.Function("F", [x, u], [next_state(values)])


@pytest.mark.parametrize(
    ("form", "width", "target"),
    [
        ("constant", 19, "ansi"),
        pytest.param("pruned", 39, "native", marks=slow),
        pytest.param("settable", 23, "native", marks=slow),
        pytest.param("parameters", 70, "native", marks=slow),
    ],
)
def test_a_network_has_ipopts_optimum_in_newtons_steps(form, width, target):
    ca = require_module("casadi")
    keys, data, step = network(ca, form, width)
    found = build(controller(Model(**keys), data, 4), hessian="exact", target=target).solve()
    u, x, cost = ca.MX.sym("u", 4), ca.DM(DATA["x0"]), 0
    for k in range(4):
        cost, x = cost + ca.sumsqr(x) + 0.1 * u[k] ** 2, step(x, u[k])
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
    wanted = ca.nlpsol("ipopt", "ipopt", {"x": u, "f": (cost + ca.sumsqr(x)) / 2}, quiet)(lbx=-1, ubx=1)
    assert found.solved
    assert found.iterations < 15
    assert_close(found.u, wanted["x"].full(), 1e-6)
    assert found.objective == pytest.approx(float(wanted["f"]), rel=1e-7)


@slow
def test_the_code_grows_with_a_layers_width_and_not_with_its_weights(tmp_path):
    ca, sizes = require_module("casadi"), []
    for width in (50, 100):
        keys, data, _ = network(ca, "parameters", width)
        generate(Problem("net", "nmpc", 4, model=Model(**keys), data=data | {"p": 0 * data["p"]}), tmp_path)
        sizes.append((tmp_path / "net.c").stat().st_size)
    assert sizes[1] < 2 * sizes[0]


def test_the_report_says_when_second_derivatives_are_differences():
    states = [f"x{i}" for i in range(40)]
    definitions = {"s0": "u"} | {f"s{i + 1}": f"sin(s{i} * {x})" for i, x in enumerate(states * 3)}
    model = {"states": states, "inputs": ["u"], "definitions": definitions, "next_state": ["s120"] * 40}
    notes = " ".join(plan(controller(model, {"Q": 1, "R": 1}, 2)).notes)
    assert "exact first derivatives" in notes
    assert "second derivatives of the dynamics are differences" in notes
