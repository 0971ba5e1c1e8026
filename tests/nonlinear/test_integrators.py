"""The generated integrators: their order, their derivatives, stiffness, and the user's own C."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from riccatigen import RiccatigenError, build, load_problem
from riccatigen._studies.check.nonlinear import residuals
from support import assert_close, command

from .ipopt import Plant
from .plants import PENDULUM, REGULATE, TANK, controller

slow = pytest.mark.slow
ORDERS = {"euler": 1, "rk2": 2, "rk4": 4}
ORDERS |= {"gauss2": 2, "gauss4": 4, "gauss6": 6, "radau1": 1, "radau3": 3, "radau5": 5}
#: Van der Pol's oscillator. Its parameter scales time, so that one solver has every step length.
OSCILLATOR = {
    "states": ["x", "v"],
    "inputs": ["u"],
    "parameters": ["h"],
    "ode": ["h*v", "h*((1 - x^2)*v - x + sin(u))"],
    "dt": 1,
    "steps": 2,
}


def simulator(model, **options):
    nx, data = len(model["states"]), {"p": [1]} if "parameters" in model else {}
    data |= {"W": 1} if model.get("outputs") else {}
    data |= {"g_max": 1} if model.get("constraints") else {}
    return build(controller(model, data | {"Q": np.eye(nx), "R": 1, "x0": np.ones(nx)}, 1), **options)


def step_with_jacobian(solver, x, u, p):
    x, u, p = (np.array(vector, float) for vector in (x, u, p))
    end, jacobian = np.empty(len(x)), np.empty((len(x), len(x) + len(u)))
    assert solver._call("integrate", x, u, p, solver._null, end, jacobian) == 0
    return end, jacobian


def casadi_step(model, x, u, p):
    """The same step and its Jacobian, through CasADi's collocation and root finder."""
    plant = Plant(model)
    ca, point, unknowns = plant.ca, plant.ca.SX.sym("point", len(x) + len(u)), []

    def new(count):
        unknowns.append(ca.SX.sym("k", count))
        return unknowns[-1]

    end, residuals = plant.step(point[: len(x)], [point[len(x) :], [], p], new)
    stages, at = ca.vertcat(ca.SX(0, 1), *unknowns), ca.MX.sym("at", point.numel())
    found = ca.MX(0, 1)
    if residuals:
        equations = ca.Function("r", [stages, point], [ca.vertcat(*residuals)])
        found = ca.rootfinder("root", "newton", equations, {"abstol": 1e-14})(0.5, at)
    end = ca.Function("end", [stages, point], [end])(found, at)
    value, jacobian = ca.Function("F", [at], [end, ca.jacobian(end, at)])([*x, *u])
    return value.full().ravel(), jacobian.full()


@pytest.mark.parametrize("name", [pytest.param(n, marks=() if n in ("rk4", "radau5") else slow) for n in ORDERS])
def test_an_integrator_has_its_order_and_exact_derivatives(name):
    model = OSCILLATOR | {"integrator": name}
    solver = simulator(model, target="ansi")
    slope = lambda _, s: [s[1], (1 - s[0] ** 2) * s[1] - s[0] + np.sin(0.3)]  # noqa: E731
    exact = solve_ivp(slope, (0, 1), [1, 0.5], "DOP853", rtol=3e-14, atol=1e-15).y[:, -1]
    errors, coarse = [], 4 if ORDERS[name] > 4 else 16
    for count in (coarse, 2 * coarse):
        x = [1, 0.5]
        for _ in range(count):
            x = solver.integrate(x, [0.3], [1 / count])
        errors.append(np.linalg.norm(x - exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(ORDERS[name], abs=0.15)
    point = [1, 0.5], [0.3], [0.4]
    for found, wanted in zip(step_with_jacobian(solver, *point), casadi_step(model, *point), strict=True):
        assert_close(found, wanted, 1e-11)


@pytest.mark.parametrize("name", ["rk2", pytest.param("radau3", marks=slow)])
def test_each_interval_takes_its_own_steps(name):
    model = PENDULUM | {"dt": [0.1, 0.3, 0.5], "steps": [1, 4, 2], "integrator": name}
    solver = build(controller(model, REGULATE, 3), target="ansi", hessian="exact")
    found = solver.solve()
    assert found.solved
    assert found.iterations < 10
    assert max(residuals(solver.problem, found).values()) < 1e-8
    for k, (dt, steps) in enumerate(zip(model["dt"], model["steps"], strict=True)):
        wanted = casadi_step(model | {"dt": dt, "steps": steps}, found.x[k], found.u[k], REGULATE["p"])[0]
        assert_close(found.x[k + 1], wanted, 1e-9)
    with pytest.raises(RiccatigenError, match="3 entries for 4 intervals"):
        controller(model | {"dt": 0.1}, REGULATE, 4)


def test_an_angle_of_many_turns_keeps_its_sine_in_single_precision():
    model = {"states": ["s", "c"], "inputs": ["u"], "next_state": ["sin(u)", "cos(u)"]}
    solver = simulator(model, precision="single", target="ansi")
    for angle in np.float32([99.9, 100.1, -250.3, 6283.2, -3e5]).astype(float):
        assert_close(solver.integrate([0, 0], [angle]), [np.sin(angle), np.cos(angle)], 5e-7)


@slow
def test_a_dae_has_exact_derivatives():
    point = [1.2, 0.3], [0.7], [0.0]
    found = step_with_jacobian(simulator(TANK), *point)
    for part, wanted in zip(found, casadi_step(TANK, *point[:2], []), strict=True):
        assert_close(part, wanted, 1e-11)


@slow
def test_rows_longer_than_the_registers_are_differentiated_in_blocks():
    states = [f"x{i}" for i in range(19)]
    ode = [f"sin({states[i - 1]}) * {states[(i + 5) % 19]} - {x}^3 + u" for i, x in enumerate(states)]
    model, point = {"states": states, "inputs": ["u"], "ode": ode, "dt": 0.3}, (np.linspace(-1, 1, 19), [0.2])
    found = step_with_jacobian(simulator(model, target="ansi"), *point, [0])
    assert_close(found[1], casadi_step(model, *point, [])[1], 1e-12)


@slow
def test_radau_steps_over_robertsons_stiff_reaction():
    ode = ["-0.04*a + 1e4*b*c + u", "0.04*a - 1e4*b*c - 3e7*b^2", "3e7*b^2"]
    solver = simulator({"states": [*"abc"], "inputs": ["u"], "ode": ode, "dt": 4, "steps": 20, "integrator": "radau5"})

    def slope(_, s):
        return [-0.04 * s[0] + 1e4 * s[1] * s[2], 0.04 * s[0] - 1e4 * s[1] * s[2] - 3e7 * s[1] ** 2, 3e7 * s[1] ** 2]

    exact = solve_ivp(slope, (0, 4), [1, 0, 0], "LSODA", rtol=1e-11, atol=1e-15).y[:, -1]
    np.testing.assert_allclose(solver.integrate([1, 0, 0], [0]), exact, rtol=1e-5)


@slow
def test_algebraic_equations_without_a_root_give_a_status():
    solver = simulator(TANK | {"algebraic": ["(q - 0.3)^2 + level"], "outputs": [], "constraints": []})
    assert solver.solve().status == "integrator_failed"
    with pytest.raises(RiccatigenError, match="integrator_failed"):
        solver.integrate([1, 0], [0])


OWN_C = """#include <math.h>
#include "own.h"
int pendulum(const double *x, const double *u, const double *p, double *f, double *J)
{
    f[0] = x[1], f[1] = u[0] - p[0] * sin(x[0]) - 0.1 * x[1];
    J[0] = 0, J[1] = 1, J[2] = 0, J[3] = -p[0] * cos(x[0]), J[4] = -FRICTION, J[5] = 1;
    return p[0] < 0;
}
"""
OWN_FILE = """name = "own"
kind = "nmpc"
horizon = 8
data = {Q = [4, 1], R = 0.1, x0 = [2, 0], p = [3]}
[model]
states = ["angle", "rate"]
inputs = ["torque"]
parameters = ["gravity"]
ode_function = "pendulum"
sources = ["pendulum.c"]
dt = 0.2
"""


@slow
def test_the_users_own_c_is_linked_and_its_jacobian_checked(tmp_path):
    path, source = tmp_path / "own.toml", tmp_path / "pendulum.c"
    path.write_text(OWN_FILE)
    source.write_text(OWN_C.replace("FRICTION", "0.1"))
    solver = build(load_problem(path))
    assert_close(solver.solve().u, build(controller(PENDULUM, REGULATE)).solve().u, 1e-9)
    solver.set("p", [-1])
    assert solver.solve().status == "integrator_failed"
    assert command(path, "--check").code == 0
    source.write_text(OWN_C.replace("FRICTION", "0.12"))
    assert command(path, "--check").code == 1


def test_the_users_function_may_be_called_f(tmp_path):
    source = tmp_path / "f.c"
    source.write_text(OWN_C.replace("FRICTION", "0.1").replace("pendulum", "f").replace("own.h", "controller.h"))
    model = {key: value for key, value in PENDULUM.items() if key != "ode"} | {"ode_function": "f", "sources": [source]}
    assert_close(build(controller(model)).solve().u, build(controller()).solve().u, 1e-9)


def test_newton_steps_that_overshoot_are_damped():
    """From zero, a full step puts 5 V across the diode; the tank's first one takes its level below zero."""
    model = {
        "states": ["charge", "level"],
        "algebraic_states": ["v"],
        "inputs": ["u"],
        "ode": ["u - (charge - v)", "3 - 30*sqrt(level)"],
        "algebraic": ["charge - v - 1e-9*(exp(v/0.026) - 1)"],
        "integrator": "radau1",
        "dt": 0.1,
    }
    v = brentq(lambda v: (5 + 0.1 * v) / 1.1 - v - 1e-9 * np.expm1(v / 0.026), 0, 1, xtol=1e-15)
    level = brentq(lambda h: h - 1 - 0.1 * (3 - 30 * np.sqrt(h)), 0, 1, xtol=1e-15)
    solver = simulator(model)
    assert_close(solver.integrate([5, 1], [0]), [(5 + 0.1 * v) / 1.1, level], 1e-12)
    assert max(residuals(solver.problem, solver.solve()).values()) < 1e-7


def test_an_implicit_step_is_as_exact_in_tiny_units():
    model = {"states": ["x"], "inputs": ["u"], "ode": ["u - 1e13*x^2"], "integrator": "radau1", "dt": 1}
    assert_close(1e13 * simulator(model).integrate([2e-13], [0]), [1], 1e-7)


def test_a_root_of_a_clipped_level_is_flat_below_zero():
    model = {"states": ["h"], "inputs": ["u"], "next_state": ["h + u - sqrt(2*max(h, 0))"]}
    solution = build(controller(model, {"Q": 1, "R": 1, "x0": [-1]}, 1)).solve()
    assert solution.solved
    assert_close(solution.u, [[0.5]], 1e-12)
