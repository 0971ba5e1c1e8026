"""Seeded constrained control problems, with every field given per stage."""

from typing import NamedTuple

import numpy as np

from riccatigen import Problem

FAMILIES = ("plain", "soft", "degenerate", "equalities", "unstable", "scaled", "tight", "infeasible")
GROUPS = ("u", "x", "g", "gN")


class Shape(NamedTuple):
    nx: int
    nu: int
    horizon: int
    ng: int
    ngN: int


class Case(NamedTuple):
    """`data` is for the solver; `plain` is the same problem in units that suit the reference solver."""

    family: str
    data: dict
    plain: dict
    x_unit: np.ndarray
    u_unit: np.ndarray
    cost_unit: float
    row_units: dict


def draw(shape, seed):
    """One problem. Its family cycles with the seed; a scaled problem is of any of the other families."""
    rng = np.random.default_rng([seed, *shape])
    family = FAMILIES[seed % len(FAMILIES)]
    flavour = rng.choice(FAMILIES) if family == "scaled" else family
    data = _plant(rng, shape, flavour) | _cost(rng, shape, flavour)
    _constrain(rng, shape, flavour, data)
    # A penalty of 1e12 would make its row hard, so soft problems are scaled less.
    decades = 0 if family != "scaled" else 2 if flavour == "soft" else 3
    return _in_units(rng, shape, family, data, decades)


def _plant(rng, shape, flavour):
    nx, nu, n = shape[:3]
    a = rng.normal(size=(nx, nx))
    if rng.random() < 0.3:
        a = np.eye(nx) + 0.2 * a / np.sqrt(nx)
    radius = rng.uniform(1.1, 1.8) if flavour == "unstable" else rng.uniform(0.6, 1.05)
    a *= radius / np.abs(np.linalg.eigvals(a)).max()
    b = rng.normal(size=(nx, nu))
    if flavour == "degenerate" and nx > 1 and rng.random() < 0.5:
        b[0] = 0
    drift = rng.choice([0, 0.02])
    return {
        "A": a * (1 + drift * rng.normal(size=(n, nx, nx))),
        "B": b * (1 + drift * rng.normal(size=(n, nx, nu))),
        "b": rng.choice([0, 0.1]) * rng.normal(size=(n, nx)),
        "x0": rng.choice([1, 5]) * rng.normal(size=nx),
    }


def _cost(rng, shape, flavour):
    nx, nu, n = shape[:3]
    singular = flavour == "degenerate" and rng.random() < 0.5
    root = rng.normal(size=(nu + nx, max(1, nx // 2) if singular else nu + nx)) / np.sqrt(nx)
    hessian = root @ root.T
    hessian[:nu, :nu] += 10 ** rng.uniform(-3, 1) * np.eye(nu)
    linear = rng.choice([0, 1])
    return {
        "R": np.tile(hessian[:nu, :nu], (n, 1, 1)),
        "S": np.tile(hessian[:nu, nu:], (n, 1, 1)),
        "Q": np.tile(hessian[nu:, nu:], (n, 1, 1)),
        "QN": rng.choice([0 if singular else 1, 10]) * hessian[nu:, nu:],
        "q": linear * rng.normal(size=(n, nx)),
        "r": linear * rng.normal(size=(n, nu)),
        "qN": linear * rng.normal(size=nx),
    }


def _witness(rng, shape, data):
    """A trajectory of the plant under noisy stabilising feedback, round which the bounds are drawn."""
    gains, p = [], np.eye(shape.nx)
    for a, b in zip(data["A"][::-1], data["B"][::-1], strict=True):
        gains.insert(0, -np.linalg.solve(30 * np.eye(shape.nu) + b.T @ p @ b, b.T @ p @ a))
        p = np.eye(shape.nx) + a.T @ p @ (a + b @ gains[0])
    x, u = [data["x0"]], []
    for k, gain in enumerate(gains):
        u.append(gain @ x[k] + 0.2 * rng.normal(size=shape.nu))
        x.append(data["A"][k] @ x[k] + data["B"][k] @ u[k] + data["b"][k])
    return np.array(x), np.array(u)


def _constrain(rng, shape, flavour, data):
    nx, nu, n, ng, ngn = shape
    x, u = _witness(rng, shape, data)
    rows, last = rng.normal(size=(ng, nu + nx)), rng.normal(size=(ngn, nx))
    if flavour == "degenerate":
        rows[0] = np.eye(nu + nx)[rng.integers(nu + nx)]
        rows[-1], last[-1] = 2 * rows[0], last[0]
    data |= {"D": np.tile(rows[:, :nu], (n, 1, 1)), "C": np.tile(rows[:, nu:], (n, 1, 1)), "CN": last}
    values = {"u": u, "x": x[1:], "g": np.hstack([u, x[:-1]]) @ rows.T, "gN": x[-1:] @ last.T}
    for group, value in values.items():
        lower, upper = _bounds(rng, flavour, group, value)
        fields = {"min": lower, "max": upper}
        if group != "u":
            fields |= _softened(rng, flavour, lower, upper)
        data |= {f"{group}_{key}": v[0] if group == "gN" else v for key, v in fields.items()}
    if flavour == "infeasible":
        _push_out_of_reach(rng, shape, data, x)


def _bounds(rng, flavour, group, value):
    size = np.abs(value).max(axis=0) + 0.1
    if flavour == "tight" or group == "gN":
        margin = size * 10 ** rng.uniform(-3, 0, size=(2, *value.shape))
        lower, upper = value - margin[0], value + margin[1]
    else:
        margin = size * rng.uniform(0, 0.3, size=(2, 1, value.shape[1])) * (flavour != "degenerate")
        lower = np.broadcast_to(value.min(axis=0) - margin[0], value.shape).copy()
        upper = np.broadcast_to(value.max(axis=0) + margin[1], value.shape).copy()
    lower[:, rng.random(size.size) < 0.25] = -rng.choice([np.inf, 1e20, 1e6])
    upper[:, rng.random(size.size) < 0.25] = rng.choice([np.inf, 1e12, 1e9])
    if flavour in ("equalities", "degenerate"):
        pinned = rng.random(value.shape) < (0.7 if group == "gN" else rng.choice([0, 0.05]))
        lower[pinned] = upper[pinned] = value[pinned]
    return lower, upper


def _softened(rng, flavour, lower, upper):
    """Penalties of every sort (hard, linear, quadratic, both), on bounds moved so that they are violated."""
    l1, l2 = np.full(lower.shape, np.inf), np.zeros(lower.shape)
    for row in range(lower.shape[1] if flavour == "soft" else 0):
        sort = rng.integers(4)
        if sort:
            l1[:, row] = 10 ** rng.uniform(-1, 4) * (sort != 1)
            l2[:, row] = 10 ** rng.uniform(-1, 4) * (sort != 2)
            shrink = rng.choice([0, 0.3, 1])
            for bound in (lower, upper):
                bound[np.abs(bound[:, row]) < 1e5, row] *= shrink
    return {"soft_l1": l1, "soft_l2": l2}


def _push_out_of_reach(rng, shape, data, x):
    """Ask one state to lie beyond the witness. Most such problems are infeasible, some only just."""
    for side, sign in (("u_min", -1), ("u_max", 1)):
        data[side] = np.where(np.abs(data[side]) > 1e5, 2.0 * sign, data[side])
    data["u_max"] = np.maximum(data["u_max"], data["u_min"])
    stage, row = rng.integers(shape.horizon), rng.integers(shape.nx)
    data["x_min"][stage, row] = x[stage + 1, row] + 10 ** rng.uniform(0, 2)
    data["x_max"][stage, row] = np.inf


def _in_units(rng, shape, family, plain, decades):
    """Multiply each state, input, row and the cost by its own factor of up to 10^decades either way."""
    sizes = (shape.nx, shape.nu, shape.ng, shape.ngN)
    x, u, g, gn = (10 ** rng.uniform(-decades, decades, size) for size in sizes)
    cost = 10 ** rng.uniform(-2 * decades, 2 * decades)
    pairs = {"A": (x, x), "B": (x, u), "C": (g, x), "D": (g, u), "CN": (gn, x), "R": (cost / u, u)}
    pairs |= {"Q": (cost / x, x), "QN": (cost / x, x), "S": (cost / u, x)}
    factors = {name: np.outer(left, 1 / right) for name, (left, right) in pairs.items()}
    factors |= {"b": x, "x0": x, "q": cost / x, "qN": cost / x, "r": cost / u}
    rows = dict(zip(GROUPS, (u, x, g, gn), strict=True))
    for group, unit in rows.items():
        for name in (f"{group}_min", f"{group}_max"):
            factors[name] = np.where(np.abs(plain[name]) < 1e12, unit, 1)
        factors |= {f"{group}_soft_l1": cost / unit, f"{group}_soft_l2": cost / unit**2}
    return Case(family, {name: value * factors[name] for name, value in plain.items()}, plain, x, u, cost, rows)


def problem(shape, seed=0, **keys):
    """A problem that has every field, so that its solver takes any case of this shape."""
    return Problem("drawn", "mpc", shape.horizon, data=draw(shape, seed).data, **keys)


def load(solver, data):
    for field, value in data.items():
        solver.set(field, value)
    return solver
