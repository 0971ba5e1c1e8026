"""Small models, and problems that between them use every key of a model."""

import numpy as np

from riccatigen import Problem

PENDULUM = {
    "states": ["angle", "rate"],
    "inputs": ["torque"],
    "parameters": ["gravity"],
    "ode": ["rate", "torque - gravity*sin(angle) - 0.1*rate"],
    "dt": 0.2,
}
REGULATE = {"Q": [4, 1], "R": 0.1, "x0": [2, 0], "p": [3]}

CAR = {
    "states": ["px", "py", "heading"],
    "inputs": ["speed", "turn"],
    "parameters": ["radius"],
    "ode": ["speed*cos(heading)", "speed*sin(heading)", "turn"],
    "outputs": ["px + 0.2*cos(heading)", "py + 0.2*sin(heading)", "speed*turn"],
    "terminal_outputs": ["sin(heading)"],
    "constraints": ["(px - 1)^2 + (py - 0.2)^2 - radius^2", "speed*turn"],
    "terminal_constraints": ["px^2 + py^2"],
    "terminal_equalities": ["py - 0.1*px^2"],
    "dt": 0.3,
    "steps": 2,
}
DRIVE = {
    "x0": [0, 0, 0],
    "p": np.linspace(0.4, 0.5, 9)[:, None],
    "R": [0.5, 0.5],
    "W": [[2, 0.3, 0], [0.3, 1, 0], [0, 0, 0.1]],
    "y_ref": [2.5, 0.5, 0],
    "WN": 1,
    "yN_ref": [0.1],
    "u_guess": [0.8, 0.2],
    "u_max": [1.5, np.inf],
    "g_min": [0, -0.8],
    "g_max": [np.inf, 0.8],
    "g_soft_l1": [50, np.inf],
    "gN_max": [4.5],
    "gN_soft_l1": [20],
}

#: A tank whose outflow q solves q + q^3 = level^2 + valve.
TANK = {
    "states": ["level", "total"],
    "algebraic_states": ["q"],
    "inputs": ["valve"],
    "ode": ["valve - q", "q - 0.5*total"],
    "algebraic": ["q + q^3 - level^2 - 0.5*valve"],
    "outputs": ["q", "total"],
    "constraints": ["q"],
    "integrator": "radau3",
    "dt": 0.4,
}
DRAIN = {"x0": [1, 0], "W": [1, 3], "y_ref": [0.5, 1.5], "R": 0.05, "QN": [1, 1], "g_max": [0.9]}

#: A point on the unit circle, seen from (2, 0).
ROTOR = {
    "states": ["c", "s", "rate"],
    "inputs": ["push"],
    "parameters": ["drag"],
    "ode": ["-s*rate", "c*rate", "push - drag*rate"],
    "outputs": ["sqrt((c - 2)^2 + s^2)", "atan2(s, 2 - c)"],
    "terminal_equalities": ["c^2 + s^2 - 1"],
    "dt": 0.2,
}


def rotor_log(count, seed=0):
    """Angles of ROTOR at unit rate, and its measurements with noise and gaps."""
    angle = 0.5 + 0.2 * np.arange(count)
    y = np.column_stack([np.hypot(np.cos(angle) - 2, np.sin(angle)), np.arctan2(np.sin(angle), 2 - np.cos(angle))])
    y += 0.02 * np.random.default_rng(seed).standard_normal(y.shape)
    y[2::5, 0] = y[3::7] = np.nan
    return angle, y


WATCH = {
    "y": rotor_log(9)[1],
    "u": [0.3],
    "p": [0.3],
    "x_prior": [0.8, 0.4, 0.7],
    "cov_prior": [0.1, 0.1, 1],
    "cov_w": [1e-4, 1e-4, 1e-2],
    "cov_v": [[4e-4, 1e-4], [1e-4, 4e-4]],
}
SHAKEN = ROTOR | {"noise": ["gust"], "ode": ["-s*rate", "c*rate", "push - drag*rate + gust*(2 + c)"]}


def controller(model=PENDULUM, data=REGULATE, horizon=8, **keys):
    return Problem(keys.pop("name", "controller"), "nmpc", horizon, model=model, data=data, **keys)


def estimator(model=ROTOR, data=WATCH, horizon=8, **keys):
    return Problem(keys.pop("name", "estimator"), "nmhe", horizon, model=model, data=data, **keys)
