"""Seeded families of controllers with cones. One solver takes all draws of a family, as they have the same fields."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

inf = np.inf
GRAVITY = np.array([0, 0, 9.81])
TILT = {"norm": ["u[0]", "u[1]"], "slope": {"u[2]": 0.3}}
THRUST = {"norm": ["u[0]", "u[1]", "u[2]"], "radius": 20}
GLIDE = {"norm": ["x[0]", "x[1]"], "slope": {"x[2]": 1.5}}


class Family(NamedTuple):
    horizon: int
    cones: list
    draw: Callable
    """From a random generator to the data, in full form."""


def point_mass(step, axes=3):
    return {"A": np.kron([[1, step], [0, 1]], np.eye(axes)), "B": np.kron([[step**2 / 2], [step]], np.eye(axes))}


def landing(rng):
    """Some starts need no thrust at first, and some are too fast to stop."""
    data = point_mass(0.4)
    x0 = np.round(rng.uniform([-8, -8, 8, -4, -4, -14], [8, 8, 40, 4, 4, 2]), 1)
    weights = {"Q": rng.choice([0.1, 1, 10]) * np.eye(6), "R": rng.choice([0.01, 1]) * np.eye(3)}
    return data | weights | {"b": -data["B"] @ GRAVITY, "x0": x0, "u_ref": GRAVITY}


def late_landing(rng):
    """About half of these starts are too low or too fast."""
    return landing(rng) | {"x0": np.round(rng.uniform([-6, -6, 4, -5, -5, -15], [6, 6, 14, 5, 5, -2]), 1)}


def boxed_landing(rng):
    return landing(rng) | {"u_max": np.array([inf, inf, 20]), "x_min": np.array([-inf, -inf, 0, -inf, -inf, -inf])}


def soft_landing(rng):
    """Each cone is hard, or has a linear price, a quadratic one or both."""
    prices = np.array([[inf, 0], [1, 0], [1e3, 0], [0, 10], [0, 1e4], [20, 100]])[rng.integers(6, size=3)]
    return landing(rng) | {"cone_soft_l1": prices[:, 0], "cone_soft_l2": prices[:, 1]}


def fuel(rng):
    """A linear cost, and a last state that is given."""
    data = landing(rng)
    last = np.vstack([np.full((11, 6), inf), np.zeros(6)])
    costs = {"Q": np.zeros((6, 6)), "R": np.zeros((3, 3)), "r": np.array([0, 0, 1.0]), "q": np.eye(6)[2]}
    return data | costs | {"x0": data["x0"] * [0.5, 0.5, 1, 0.5, 0.5, 0.7], "x_min": -last, "x_max": last}


def motor(rng):
    """The currents of a synchronous motor within a circle of voltage and one of current, in volts and amperes."""
    angle, decay = rng.choice([0, 0.05, 0.2]), 0.95
    A = decay * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return {
        "A": A,
        "B": 0.1 * np.eye(2),
        "b": np.array([0, -100 * angle]),
        "Q": np.eye(2),
        "R": rng.choice([1e-4, 1e-2]) * np.eye(2),
        "x0": rng.choice([0.0, 30, -80], 2),
        "x_ref": rng.choice([0.0, 100, 150, -200], 2),
        "cone_radius": np.array([rng.choice([48, 230, 400]), rng.choice([100, 150, inf])]),
    }


def friction(rng):
    """A foot that can only push. Its references lie at the apex, on the surface, and behind the apex."""
    scale = rng.choice([1e-2, 1, 1e3])
    references = np.array([[0, 0, 0], [0, 0, -1], [0.3, 0, 1], [1, 0, -0.3], [1, 1, 1.0]])
    data = point_mass(0.1) | {"Q": rng.choice([0, 1]) * np.eye(6), "R": np.eye(3)}
    return data | {"x0": scale * rng.choice([0.0, 0, 1], 6), "u_ref": scale * references[rng.integers(5)]}


def speed(rng):
    """A limit on speed in the plane that closes along the horizon, in some draws to zero."""
    radii = np.linspace(3, rng.choice([0, 1, 3]), 11)[:, None]
    data = point_mass(0.25, 2) | {"Q": np.diag([1, 1, 0, 0.0]), "R": 0.1 * np.eye(2), "cone_radius": radii}
    limit = np.full(2, rng.choice([0.5, 2, 10]))
    return data | {"x0": np.round(rng.uniform(-1, 1, 4) * [20, 20, 2.5, 2.5]), "u_min": -limit, "u_max": limit}


FAMILIES = {
    "landing": Family(12, [TILT, THRUST, GLIDE], landing),
    "late landing": Family(12, [TILT, THRUST, GLIDE], late_landing),
    "boxed landing": Family(10, [TILT], boxed_landing),
    "soft landing": Family(12, [TILT, THRUST, GLIDE], soft_landing),
    "fuel": Family(12, [TILT, THRUST], fuel),
    "motor": Family(8, [{"norm": ["u[0]", "u[1]"]}, {"norm": ["x[0]", "x[1]"]}], motor),
    "friction": Family(6, [TILT], friction),
    "speed": Family(10, [{"norm": ["x[2]", "x[3]"]}], speed),
}
