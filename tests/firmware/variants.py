"""Small problems that between them use every kind, method, algorithm, kind of worker and target."""

import numpy as np

from riccatigen import Problem

PLANT = {"A": [[1, 0.1, 0], [0, 1, 0.1], [0.05, 0, 0.9]], "B": [[0, 0], [0.1, 0], [0, 0.1]]}
CONTROL = PLANT | {"Q": [2, 1, 1], "R": 0.1, "x0": [1, 0, 0.5]}
WIDE = {"A": 0.9 * np.eye(21), "B": np.ones(21), "Q": 1, "R": 1}
INPUT_BOX = {"u_min": -0.5, "u_max": 0.5}
ALL_ROWS = INPUT_BOX | {"x_max": 2, "x_soft_l1": 10, "C": [1, 1, 0], "D": [1, 0], "g_max": 3}
ALL_ROWS |= {"CN": [0, 1, 1], "gN_min": 0.5, "gN_max": 0.5, "S": np.full((2, 3), 0.01), "b": [0, 0.01, 0]}
NOISE = {"cov_w": 0.1, "cov_v": 0.1, "cov_prior": 1}
ESTIMATION = PLANT | NOISE | {"C": [1, 0, 0], "y": np.sin(np.arange(9.0))}
NOISE_BOX = {"w_min": -0.1, "w_max": 0.1}
END_ROW = {"DN": [0, 1, 0], "dN": 0}
OUTLIERS = {"gate": 3, "huber": 1}
UNTRUSTED = PLANT | OUTLIERS | {"C": [1, 0, 0], "D": [0.1, 0], "y": ESTIMATION["y"], "v_max": 2}
UNTRUSTED |= {"cov_w": np.full((3, 3), 0.1), "cov_v": 0.1, "info_prior": [1, 1, 0]}
PENDULUM = {"states": ["a", "v"], "inputs": ["f"], "ode": ["v", "f - sin(a) - 0.1*tanh(v)*exp(-a^2)"], "dt": 0.1}
DAE = PENDULUM | {"algebraic_states": ["z"], "algebraic": ["z + z^3 - sqrt(1 + a^2)"], "ode": ["v", "f - z*a"]}
STEERING = INPUT_BOX | {"Q": 1, "R": 0.1, "x0": [0.5, 0]}
WATCHING = NOISE | {"y": 0.3 * np.cos(0.1 * np.arange(9))}
SENSOR = {"outputs": ["sin(a)"]}
MOVES = {"R_du": 0.2, "du_min": -0.3, "du_max": 0.3}
TRACKING = PLANT | INPUT_BOX | MOVES | {"Cy": [[1, 0, 0], [0, 0, 1]], "W": 1, "y_ref": [0.2, 0]}
PROCESS = TRACKING | {"R": 0.01, "y_max": 1, "y_soft_l1": 10, "Bd": [0, 0.1, 0], "disturbance": 0.1}
OBSERVED = {"observer": "input-disturbance", "delay": 2, "terminal_weight": "lqr", "outputs": ["N", "flow rate"]}
SCHEDULED = OBSERVED | {"observer_gain": "online", "delay": 0, "continuous": True, "sample_time": 0.1}
POINT = {"x_op": [0.1, 0, 0], "u_op": [0, 0.1], "y_op": [0.1, 0], "gate": 4}
SENSED = {"observer": "output-disturbance", "measured": [1, 0], "continuous": True, "sample_time": 0.1}
HELD = {"blocks": [1, 2, 3], "free_start": [1], "start_constraints": False}
CONES = [{"norm": ["u[0]", "u[1]"], "radius": 0.3}, {"norm": ["y[1]"], "slope": {"x[1]": 0.1}, "radius": 1}]
TABLES = {"grip": {"x": [-1, 0, 1, 2], "values": [0.5, 1, 0.8, 0.2]}}
ECONOMIC = PENDULUM | {"ode": ["v", "f*grip(v) - sin(a)"], "tables": TABLES, "angles": ["a"], "cost": "exp(f) - f"}


def problem(kind, data, constant=(), model=None, keys=(), **solver):
    return lambda: Problem("demo", kind, 8, data=data, constant=constant, model=model, solver=solver, **dict(keys))


VARIANTS = {
    "riccati": problem("mpc", CONTROL, algorithm="riccati", target="avx2"),
    "square-root": problem("mpc", WIDE, algorithm="riccati", target="ansi"),
    "factored-offline": problem("mpc", CONTROL, ["A", "B", "Q", "R"], algorithm="riccati", target="ansi"),
    "interior-point": problem("mpc", CONTROL | ALL_ROWS, algorithm="riccati", method="interior-point", target="avx512"),
    "active-set": problem("mpc", CONTROL | INPUT_BOX, method="active-set", target="neon"),
    "dual": problem("mpc", CONTROL | ALL_ROWS, method="dual-active-set", target="avx2"),
    "dual-alone": problem("mpc", CONTROL | INPUT_BOX, ["A", "B", "Q", "R"], method="dual-active-set", target="ansi"),
    "stage-wise": problem("mpc", CONTROL | ALL_ROWS, method="dual-active-set", algorithm="riccati", target="avx2"),
    "sealed": problem("mpc", PROCESS | {"y_soft_l2": 5}, keys={"settable": ["y_ref"], "blocks": [1, 7]}, target="ansi"),
    "brunovsky": problem("mpc", CONTROL | ALL_ROWS, ["A", "B"], algorithm="brunovsky", target="avx2"),
    "brunovsky-scalar": problem("mpc", CONTROL | INPUT_BOX, ["A", "B"], algorithm="brunovsky", target="ansi"),
    "tree": problem("mpc", CONTROL | INPUT_BOX, algorithm="tree", batch_length=2, method="active-set", target="ansi"),
    "parametric": problem("mpc", CONTROL, reduction="parametric", batch_length=2, target="avx2"),
    "hooks": problem("mpc", CONTROL | ALL_ROWS, algorithm="tree", parallel="hooks", threads=2, target="ansi"),
    "pthreads": problem("mpc", CONTROL, algorithm="tree", threads=2, target="avx2"),
    "observer": problem("mpc", PROCESS, keys=OBSERVED, target="avx2"),
    "scheduled": problem("mpc", PROCESS | POINT, keys=SCHEDULED, target="ansi"),
    "gated": problem("mpc", PROCESS | POINT | {"A": -np.eye(3)}, keys=SENSED, target="ansi"),
    "blocks": problem("mpc", CONTROL | ALL_ROWS | MOVES | {"x0_max": 1}, keys=HELD, target="ansi"),
    "cones": problem(
        "mpc", PROCESS | {"y_op": [0.1, 0], "cone_soft_l1": [np.inf, 5]}, keys={"cones": CONES}, target="ansi"
    ),
    "information-filter": problem("mhe", ESTIMATION | END_ROW, algorithm="information-filter", target="avx2"),
    "mhe-constant": problem("mhe", ESTIMATION | {"x_max": 2}, ["A", "B", "C"], target="ansi"),
    "mhe-active-set": problem("mhe", ESTIMATION | NOISE_BOX, method="active-set", target="ansi"),
    "mhe-tree": problem(
        "mhe", ESTIMATION | END_ROW | {"cov_wv": [0.01, 0, 0]}, algorithm="tree", batch_length=2, target="neon"
    ),
    "mhe-robust": problem("mhe", UNTRUSTED, keys={"varying": ["cov_v", "cov_w"]}, target="avx2"),
    "nmpc": problem("nmpc", STEERING, model=PENDULUM, target="avx2"),
    "nmpc-economic": problem("nmpc", STEERING | MOVES, model=ECONOMIC, keys={"delay": 1}, target="ansi"),
    "nmpc-dae-acado": problem("nmpc", STEERING, model=DAE, interface="acado", target="ansi"),
    "nmhe": problem("nmhe", WATCHING | {"x_max": 2}, model=PENDULUM | SENSOR, target="ansi"),
    "nmhe-robust": problem("nmhe", WATCHING | OUTLIERS, model=PENDULUM | {"outputs": ["a + f"]}, target="ansi"),
    "nmhe-irregular": problem("nmhe", WATCHING, model=PENDULUM | SENSOR, keys={"varying": ["dt"]}, target="avx2"),
}
