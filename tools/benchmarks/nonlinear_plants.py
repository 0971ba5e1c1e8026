"""The nonlinear benchmark's controllers, each with the kicks that keep its input bounds at work."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from riccatigen._runtime.solution import Array

HORIZON = 20


class Plant(NamedTuple):
    model: dict[str, Any]
    data: dict[str, Array]
    kick: Array
    """Added to the state now and then, with alternating sign."""


def cart_pole() -> Plant:
    """A point mass on a rod, balanced on a cart."""
    model = {
        "states": ["p", "theta", "v", "omega"],
        "inputs": ["F"],
        "definitions": {"a": "(F + 0.15*sin(theta)*(0.7*omega^2 - 9.81*cos(theta))) / (0.9 + 0.15*sin(theta)^2)"},
        "ode": ["v", "omega", "a", "(9.81*sin(theta) - a*cos(theta)) / 0.7"],
        "dt": 0.05,
    }
    weights = {"Q": np.diag([8, 8, 0.2, 0.2]), "R": 0.02 * np.eye(1), "QN": np.diag([40.0, 40, 2, 2])}
    tilt = np.array([0, 0.3, 0, 0])
    return Plant(model, {**weights, "x0": tilt, **_limits(1, 8)}, tilt)


def hanging_chain(masses: int) -> Plant:
    """Masses on springs in space, between a wall and an end whose velocity is the input: 6 masses + 3 states."""
    stiffness, rest, gravity = 60.0, 0.05, (0, 0, -9.81)  # per mass
    places = [[f"{axis}{i}" for axis in "xyz"] for i in range(masses + 1)]
    speeds = [f"v{name}" for place in places[:-1] for name in place]
    definitions, inputs = {}, ["ux", "uy", "uz"]
    for i, ends in enumerate(pairwise([["0"] * 3, *places])):
        spans = [f"({far} - {near})" for near, far in zip(*ends, strict=True)]
        definitions[f"k{i}"] = f"{stiffness}*(1 - {rest}/sqrt({' + '.join(f'{span}^2' for span in spans)}))"
        definitions |= {f"f{axis}{i}": f"k{i}*{span}" for axis, span in zip("xyz", spans, strict=True)}
    pulls = [f"f{a}{i + 1} - f{a}{i} + {g}" for i in range(masses) for a, g in zip("xyz", gravity, strict=True)]
    states = [*(name for place in places for name in place), *speeds]
    model = {"states": states, "inputs": inputs, "definitions": definitions, "ode": [*speeds, *inputs, *pulls]}

    # At rest, each spring carries the same pull along the chain and the weight of the masses beyond it.
    tension = np.array([[30, 0, -gravity[2] * (i - masses / 2)] for i in range(masses + 1)])
    spans_at_rest = tension * (1 / stiffness + rest / np.linalg.norm(tension, axis=1, keepdims=True))
    still = np.append(np.cumsum(spans_at_rest, axis=0), np.zeros(len(speeds)))
    kick = np.append(np.zeros(3 * masses + 3), np.tile([0.5, 1.5, 1], masses))
    Q = np.diag([1.0] * 3 * masses + [25.0] * 3 + [1.0] * 3 * masses)
    data = {"Q": Q, "QN": 5 * Q, "R": 0.1 * np.eye(3), "q": -Q @ still, "qN": -5 * Q @ still, "x0": still + kick}
    return Plant(model | {"dt": 0.1, "steps": 2}, data | _limits(3, 0.7), kick)


def _limits(count: int, size: float) -> dict[str, Array]:
    return {"u_min": np.full(count, -size, float), "u_max": np.full(count, size, float)}
