"""The campaign's judge, asked about the data of `random_qps`: every field present, and given per stage."""

from typing import NamedTuple

import numpy as np

from support import require_module
from tools.campaign.shapes import Shape
from tools.campaign.stagewise import row_places, stagewise, times


class Verdict(NamedTuple):
    status: str
    x: np.ndarray
    u: np.ndarray
    objective: float


def _posed(data):
    """The campaign's shape of the problem, and its stage-wise form."""
    (horizon, nx, nu), fields = data["B"].shape, (*data, "x_ref", "u_ref")
    sizes = {"x": nx, "v": nu, "g": data["C"].shape[1], "gN": len(data["CN"])}
    varying = tuple(name for name in data if name not in ("x0", "QN", "qN", "CN") and not name.startswith("gN_"))
    shape = Shape("drawn", "mpc", horizon, sizes, fields, varying)
    return shape, stagewise(shape, {name: value[None] for name, value in shape.complete(**data).items()}).one(0)


def verdict(data):
    require_module("clarabel")
    from tools.campaign.judge import judge

    found, nu = judge(_posed(data)[1]), data["B"].shape[2]
    return Verdict(found.status, found.z[:, nu:], found.z[:-1, :nu], found.objective)


def contradiction(case, solution, answer, tolerance=1e-5):
    """What the verdict has against a solution of a case, or None. Multipliers must make the gradient zero."""
    if answer.status == "unsure" or solution.status not in ("solved", "infeasible"):
        return None
    if solution.status != answer.status:
        return f"{solution.status}, but it is {answer.status}"
    if answer.status == "infeasible":
        return None
    (shape, qp), x, u = _posed(case.plain), solution.x / case.x_unit, solution.u / case.u_unit
    z, lam = np.hstack([np.pad(u, ((0, 1), (0, 0))), x]), solution.lam * case.x_unit / case.cost_unit
    mu = np.zeros_like(qp.lower)
    for group, place in row_places(shape).items():
        mu[place] = solution.multipliers[f"mu_{group}"] * case.row_units[group] / case.cost_unit
    dynamics = np.pad(times(qp.F.swapaxes(1, 2), lam[1:]), ((0, 1), (0, 0))) - np.pad(lam, ((0, 0), (u.shape[1], 0)))
    terms = [times(qp.H, z), qp.g, dynamics, times(qp.rows.swapaxes(1, 2), mu)]
    errors = {
        "x": _relative(x - answer.x, answer.x),
        "u": _relative(u - answer.u, answer.u),
        "objective": _relative(solution.objective / case.cost_unit - answer.objective, answer.objective),
        "stationarity": _relative(sum(terms), terms),
    }
    return ", ".join(f"{name} is off by {e:.1e}" for name, e in errors.items() if not e <= tolerance) or None


def _relative(error, scale):
    return np.abs(error).max() / np.abs(scale).max(initial=1)
