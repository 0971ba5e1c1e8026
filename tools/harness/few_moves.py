"""Controllers as engineers state them: outputs, a weight on the moves, a long horizon and few decisions.

The pendulum is that of LinearMPC.jl's README, the servo is Bemporad and Mosca's (1998), and the column is Wood and
Berry's (1973). Each loop has its steps, and the set points that begin at some of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from riccatigen import Problem


def _loop(horizon: int, steps: int, set_points: dict[int, list[float]], data: dict[str, Any], **keys: Any) -> Problem:
    simulation = {"steps": steps, "y_ref": [{"step": step, "value": value} for step, value in set_points.items()]}
    return Problem("mpc", "mpc", horizon, data={"y_ref": 0, **data}, settable=["y_ref"], simulation=simulation, **keys)


def _within(name: str, limit: Any) -> dict[str, Any]:
    return {f"{name}_min": -np.array(limit), f"{name}_max": limit}


def pendulum() -> Problem:
    """Upright on a cart with viscous friction, at 100 Hz. Both masses are 1 kg, and the rod is 0.5 m long."""
    data = {
        "A": [[0, 1, 0, 0], [0, -10, 9.81, 0], [0, 0, 0, 1], [0, -20, 39.24, 0]],
        "B": [0, 100, 0, 200],
        "Cy": [[1, 0, 0, 0], [0, 0, 1, 0]],
        "W": [1.44, 1],
        "R_du": 1,
        "x0": [0, 0, 0.15, 0],
    }
    set_points = {0: [1.0, 0], 100: [-15.0, 0]}
    return _loop(50, 200, set_points, data | _within("u", 2), continuous=True, sample_time=0.01, control_horizon=5)


def tank(horizon: int = 30, moves: int = 3, **limits: Any) -> Problem:
    """A hot and a cold valve set the level and the temperature of a tank, whose sensor lags."""
    data = {
        "A": [[-1 / 200, 0, 0], [0, -1 / 100, 0], [0, 1 / 20, -1 / 20]],
        "B": [[1, 1], [0.3, -0.3], [0, 0]],
        "Cy": [[1, 0, 0], [0, 0, 1]],
        "W": [1, 4],
        "R_du": 2000,
    }
    data |= _within("u", 0.5) | _within("du", 0.05) | limits
    set_points = {0: [20.0, 0], 50: [20.0, 8]}
    return _loop(horizon, 100, set_points, data, continuous=True, sample_time=5, control_horizon=moves)


def column() -> Problem:
    """Four lags with dead times of 1, 3, 7 and 3 minutes, sampled each minute. The dead times are states."""
    poles = np.exp(-1 / np.array([16.7, 21, 10.9, 14.4]))
    A, B = block_diag(np.diag(poles), np.eye(7, k=-1), np.eye(3, k=-1)), np.zeros((14, 2))
    A[range(4), [4, 13, 10, 13]] = np.array([12.8, -18.9, 6.6, -19.4]) * (1 - poles)
    B[[4, 11], [0, 1]] = 1
    data = {"A": A, "B": B, "Cy": np.kron(np.eye(2, 7), [1, 1]), "W": 1, "R_du": 10, "y_min": -0.3, "y_max": 1.02}
    data |= _within("u", 0.5) | _within("du", 0.05)
    return _loop(60, 100, {0: [1.0, 0], 50: [1.0, 1]}, data, control_horizon=5)


def servo() -> Problem:
    """A motor turns a load through an elastic shaft, whose torque has a soft limit."""
    data = {
        "A": [[0, 1, 0, 0], [-51.21, -1, 2.56, 0], [0, 0, 0, 1], [128, 0, -6.401, -10.2]],
        "B": [0, 0, 0, 440],
        "Cy": np.array([[1, 0, 0, 0], [51.2, 0, -2.5604, 0]]) / (2 * np.pi),
        "W": [0.01, 0],
        "R_du": 0.01,
        "y_soft_l2": 1000,
    }
    data |= _within("u", 0.5) | _within("y", [np.inf, 0.5])
    return _loop(10, 100, {0: [1.0, 0], 50: [-1.0, 0]}, data, continuous=True, sample_time=0.1, control_horizon=2)


def crane(horizon: int, sample_time: float, steps: int, softness: dict[str, float], **keys: Any) -> Problem:
    """The README's crane, without its observer."""
    data = {
        "A": [[0, 1, 0, 0], [0, -0.2, 19.62, 0], [0, 0, 0, 1], [0, 0.04, -5.886, 0]],
        "B": [0, 2, 0, -0.4],
        "Cy": [[1, 0, 0, 0], [0, 0, 57.3, 0]],
        "W": [1, 0.3],
        "Q": [0, 4, 0, 0],
        "R_du": 10,
    }
    data |= _within("u", 1) | _within("du", sample_time) | _within("y", [np.inf, 2]) | softness
    set_points = {0: [6.0, 0], steps // 2: [0.0, 0]}
    return _loop(horizon, steps, set_points, data, continuous=True, sample_time=sample_time, **keys)


def motor() -> Problem:
    """The d and q currents of a synchronous motor at 10 kHz. The voltage lies in the hexagon of a 48 V inverter."""
    resistance, inductance, speed, flux = 0.3, 0.6e-3, 1200, 0.015
    angles = np.radians([30, 90, 150])
    data = {
        "A": [[-resistance / inductance, speed], [-speed, -resistance / inductance]],
        "B": np.eye(2) / inductance,
        "b": [0, -speed * flux / inductance],
        "Cy": np.eye(2),
        "W": 1,
        "R_du": 0.01,
        "C": np.zeros((3, 2)),
        "D": np.column_stack([np.cos(angles), np.sin(angles)]),
    }
    set_points = {0: [0.0, 12], 30: [-5.0, -15], 60: [0.0, 10]}
    return _loop(3, 90, set_points, data | _within("g", 48 / np.sqrt(3)), continuous=True, sample_time=1e-4)


LOOPS: dict[str, Callable[[], Problem]] = {
    "pendulum": pendulum,
    "tank": tank,
    "tank with limits": lambda: tank(100, 4, y_min=-1, y_max=[20.2, 8.1]),
    "column": column,
    "servo": servo,
    "crane in blocks": lambda: crane(50, 0.1, 240, {"y_soft_l2": 1000}, blocks=[2, 4, 8, 12, 24]),
    "crane": lambda: crane(20, 0.25, 120, {"y_soft_l1": 100}),
    "motor": motor,
}
