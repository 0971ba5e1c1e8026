"""Seeded control problems with bounds on the inputs alone, and their exact solutions in dense NumPy."""

from types import SimpleNamespace

import numpy as np

import riccatigen
from support import assert_close, random_data

FAMILIES = ("plain", "tight", "cheap", "one_sided", "pinned", "weakly_active", "unstable", "no_input_weight")


def draw(seed, nx, nu, horizon, family=None):
    """Data with every field per stage. The bounds cut through the unconstrained solution."""
    family = family or FAMILIES[seed % len(FAMILIES)]
    rng = np.random.default_rng([seed, nx, nu])
    data = random_data(seed, nx, nu, horizon, varying=False, radius=1.3 if family == "unstable" else 0.98)
    if family in ("cheap", "no_input_weight"):
        data |= {"R": data["R"] * (1e-5 if family == "cheap" else 0), "S": 0 * data["S"]}
    data = {k: v if k in ("QN", "qN", "x0") else np.repeat(v[None], horizon, 0) for k, v in data.items()}
    free = held_solution(data, np.full((horizon, nu), np.nan)).u
    size = np.abs(free).max(axis=0) * {"tight": 0.03, "unstable": 0.7}.get(family, rng.uniform(0.1, 0.7))
    lower, upper = (sign * size * rng.uniform(0.5, 1, free.shape) for sign in (-1, 1))
    chosen = rng.random(free.shape) < 0.3
    if family == "one_sided":
        lower, upper = np.where(chosen, -np.inf, 0.0), np.where(rng.random(nu) < 0.7, 1e20, upper)
    if family == "pinned":
        lower[chosen] = upper[chosen]
    if family == "weakly_active":
        # With these bounds active, the others are moved on to the solution: active, with a multiplier of zero.
        u = held_solution(data, np.where(chosen, free + size * rng.normal(size=free.shape), np.nan))
        at_upper = np.where(chosen, u.mu > 0, rng.random(free.shape) < 0.5)
        lower, upper = u.u - size * at_upper, u.u + size * ~at_upper
    return data | {"u_min": lower, "u_max": upper}


def problem(data, name="boxed", constant=(), **solver):
    horizon = len(data["u_max" if "u_max" in data else "u_min"])
    options = {"method": "active-set", "algorithm": "riccati"} | solver
    return riccatigen.Problem(name, "mpc", horizon, data=data, constant=constant, solver=options)


def load(solver, data):
    for name, value in data.items():
        solver.set(name, value)
    return solver


def held_solution(data, held):
    """The KKT system's solution with u = held wherever that is not NaN."""
    n, nx, nu = data["B"].shape
    size = n * (nu + nx) + nx
    x_at = [k * (nu + nx) + np.arange(nx) for k in range(n + 1)]
    u_at = np.array([k * (nu + nx) + nx + np.arange(nu) for k in range(n)])
    H, g, E = np.zeros((size, size)), np.zeros(size), np.zeros((n + 1, nx, size))
    for k in range(n):
        at = np.append(x_at[k], u_at[k])
        H[np.ix_(at, at)] = np.block([[data["Q"][k], data["S"][k].T], [data["S"][k], data["R"][k]]])
        g[at] = np.append(data["q"][k], data["r"][k])
        E[k + 1][:, at] = np.hstack([data["A"][k], data["B"][k]])
    H[-nx:, -nx:], g[-nx:] = data["QN"], data["qN"]
    for k in range(n + 1):
        E[k][:, x_at[k]] = -np.eye(nx)
    fixed = ~np.isnan(held)
    rows = np.vstack([E.reshape(-1, size), np.eye(size)[u_at[fixed]]])
    kkt = np.block([[H, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
    answer = np.linalg.solve(kkt, np.concatenate([-g, -data["x0"], -data["b"].ravel(), held[fixed]]))
    z, lam, mu = answer[:size], answer[size : size + (n + 1) * nx], np.zeros(held.shape)
    mu[fixed] = answer[size + lam.size :]
    return SimpleNamespace(
        x=z[np.array(x_at)], u=z[u_at], lam=lam.reshape(-1, nx), mu=mu, objective=z @ H @ z / 2 + g @ z
    )


def assert_optimum(solution, data, tolerance=1e-8):
    """The solution equals the KKT point of its own active set, and that point is feasible in u and in mu."""
    assert solution.status == "solved"
    lower, upper = (np.asarray(data[name], solution.u.dtype) for name in ("u_min", "u_max"))
    assert (lower <= solution.u).all()
    assert (solution.u <= upper).all()
    at_lower, at_upper = solution.u == lower, solution.u == upper
    exact = held_solution(data, np.where(at_lower | at_upper, solution.u, np.nan))
    mu = solution.multipliers["mu_u"]
    assert (at_upper | (mu <= 0)).all()
    assert (at_lower | (mu >= 0)).all()
    assert_close(solution.x, exact.x, tolerance, "x")
    assert_close(solution.u, exact.u, tolerance, "u")
    assert_close(np.append(solution.lam, mu), np.append(exact.lam, exact.mu), tolerance, "the multipliers")
    assert_close(solution.objective, exact.objective, tolerance, "the objective")
