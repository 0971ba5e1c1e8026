"""Small plants of each kind, as a user would bring them to a toolchain."""

import numpy as np

from riccatigen import Problem, build

CART = {"A": [[1, 0.1], [0, 0.9]], "B": [[0.005], [0.1]]}
PENDULUM = {"states": ["angle", "rate"], "inputs": ["torque"], "ode": ["rate", "torque - sin(angle)"], "dt": 0.1}
STEERING = {"Q": [[10, 0.5], [0.5, 1]], "R": 0.1, "u_min": -1, "u_max": 1, "x0": [0.8, 0], "x_ref": [0, 0]}
NOISE = {"cov_w": 0.01, "cov_v": 0.1, "cov_prior": 1}
MEASUREMENTS = 0.3 * np.cos(0.3 * np.arange(10))
FORCES = np.sin(np.arange(10.0))

TIMES = np.cumsum([0.1, 0.05, 0.2, 0.1, 0.15, 0.3, 0.1, 0.05, 0.1, 0.25])
NAMES = {"states": ["position", "speed"], "inputs": ["force"]}
TANK = {"A": 0.9, "B": 0.5, "Cy": 2, "W": 1, "R_du": 0.1, "y_ref": 1, "u_max": 0.4, "du_max": 0.25}
TANK_KEYS = {"observer": "input-disturbance", "delay": 2, "inputs": ["pump"], "outputs": ["it's 5\" <level>"]}
SWING = PENDULUM | {"outputs": ["sin(angle)"]}
CAR = {"A": [[0, 1], [0, -1]], "B": [0, 1], "Cy": np.eye(2), "W": [1, 0.1], "R_du": 1, "y_op": [0.2, 0], "u_op": 0.1}
CAR_KEYS = {"observer": "input-disturbance", "observer_gain": "online", "continuous": True, "sample_time": 0.1}
CAR_KEYS |= {"outputs": ["offset", "drift"], "measured": ["offset"]}

PROBLEMS = {
    "mpc": lambda: Problem("cart", "mpc", 6, data=CART | STEERING, sample_time=0.1, continuous=False, **NAMES),
    "observer": lambda: Problem("cart", "mpc", 6, data=TANK, **TANK_KEYS),
    "scheduled": lambda: Problem("cart", "mpc", 6, data=CAR | {"gate": 50}, **CAR_KEYS),
    "tables": lambda: PROBLEMS["mpc"]().replace(constant=["A", "B", "Q", "R"]).with_options(method="dual-active-set"),
    "mhe": lambda: Problem("cart", "mhe", 4, data=CART | NOISE | {"C": [1, 0]}),
    "nmpc": lambda: Problem("cart", "nmpc", 6, data=STEERING, model=PENDULUM),
    "nmhe": lambda: Problem("cart", "nmhe", 4, data=NOISE, model=SWING),
    "irregular": lambda: Problem("cart", "nmhe", 4, data=NOISE, model=SWING, varying=["dt", "cov_v"]),
}


def next_state(x, u):
    return np.dot(CART["A"], x) + np.dot(CART["B"], u)


def commissioned():
    """The inputs of a loop that takes over under 0.3, is in manual for three samples, and then has a changing plant."""
    with build(PROBLEMS["scheduled"](), target="ansi") as solver:
        solver.take_over(MEASUREMENTS[0], 0.3)
        for y in MEASUREMENTS[:3]:
            solver.track(y, 0.3)
        inputs = [0.3] * 3
        for k, y in enumerate(MEASUREMENTS[3:], 3):
            solver.set_continuous([[0, k], [0, -1]], CAR["B"])
            inputs.append(solver.control(y).u[0, 0])
    return inputs
