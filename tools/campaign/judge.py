"""An independent verdict on one well-scaled problem.

Clarabel finds the active rows. The optimality conditions on those rows are then solved to rounding, and the answer
stands only if it meets all the conditions. HiGHS measures how far a problem is from feasible.
"""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import linalg, optimize, sparse

from tools.campaign.shapes import Array
from tools.campaign.stagewise import Stagewise
from tools.campaign.witness import follow

EXACT = 1e-11  # what the reference may leave of an optimality condition, relative to its terms
CLEARLY_INFEASIBLE = 3e-3  # by how much every hard row would have to be widened, at least
CLEARLY_FALLING = 3e-3  # how steeply the cost of an unbounded problem falls along some ray, at least
LARGEST = 1e6  # of a variable or a multiplier, unless the problem is on a border or not well scaled
WEAK_MULTIPLIER = 1e-3  # a row that pushes less does not count as fixing the answer
FLAT = 2e-14  # an eigenvalue of the optimality conditions below this share of the largest is zero
ROOM = 1e-9  # Clarabel sees the rows widened by this, as it diverges on those that rounding has crossed
HEAVIEST_WEIGHT = 1e5  # Clarabel sees soft weights cut to this; the polish sees them as they are


class Verdict(NamedTuple):
    """`status` is solved, infeasible, unbounded, concave, or unsure if the problem is too near a border to tell.

    With a witness it is never infeasible or unsure. It is then runaway if the witness is the optimum, but too large
    for Clarabel, and feasible if no more than that is known.

    `data_gain` bounds the change of z per relative change of the data, and is infinite where z is not unique.
    `offset_gain` does so for the further change of the vectors if every variable is offset by 1.
    """

    status: str
    z: Array
    objective: float
    data_gain: Array
    offset_gain: Array


class Flat(NamedTuple):
    """min z'Hz/2 + g'z with E z = e and G z <= h, where a row is soft if its l1 is finite."""

    H: Array
    g: Array
    E: Array
    e: Array
    G: Array
    h: Array
    l1: Array
    l2: Array


def flatten(problem: Stagewise) -> Flat:
    """One problem as a dense QP. Equal hard bounds are equations, and bounds beyond LARGEST are left out."""
    n, nx, nz = problem.F.shape
    eye = np.eye((n + 1) * nz).reshape(n + 1, nz, -1)
    dynamics = (problem.F @ eye[:-1] - eye[1:, -nx:]).reshape(n * nx, -1)
    rows = (problem.rows @ eye).reshape(problem.lower.size, -1)
    lower, upper, l1, l2 = (array.ravel() for array in (problem.lower, problem.upper, problem.l1, problem.l2))
    equal = (lower == upper) & np.isinf(l1)
    limits = np.concatenate([-lower, upper])
    kept = (limits < LARGEST) & ~np.tile(equal, 2)
    return Flat(
        (problem.H @ eye).reshape((n + 1) * nz, -1),
        problem.g.ravel(),
        np.vstack([eye[0, nz - problem.x0.size :], eye[-1, :-nx], dynamics, rows[equal]]),
        np.concatenate([problem.x0, np.zeros(nz - nx), -problem.b.ravel(), lower[equal]]),
        np.vstack([-rows, rows])[kept],
        *(limits[kept], np.tile(l1, 2)[kept], np.tile(l2, 2)[kept]),
    )


def judge(problem: Stagewise, witness: Array | None = None) -> Verdict:
    """The verdict on one problem. A witness is a sequence of inputs that is known to be feasible."""
    qp, nothing = flatten(problem), np.zeros_like(problem.g)
    if np.linalg.eigvalsh(problem.H).min() < -1e-12:
        status = "concave" if least_curvature(qp.H, qp.E) < -1e-7 else "unsure"
        return Verdict(status, nothing, 0, nothing, nothing)
    estimate = _estimate(qp)
    optimum = estimate and _polish(qp, *estimate)
    if not optimum and witness is not None:
        z, cost, optimal = follow(problem, witness)
        return Verdict("runaway" if optimal else "feasible", z, cost, nothing, nothing)
    if not optimum:
        return Verdict(_without_optimum(qp), nothing, 0, nothing, nothing)
    z, mu, beyond = optimum
    # The multipliers give a violation more accurately than z does, where its weight is large.
    l1, l2, violation = qp.l1[beyond], qp.l2[beyond], (qp.G @ z - qp.h)[beyond]
    violation = np.divide(mu[beyond] - l1, l2, out=violation, where=l2 > 1)
    objective = z @ (qp.H @ z / 2 + qp.g) + problem.constant + violation @ (l1 + l2 * violation / 2)
    gains = (gain.reshape(nothing.shape) for gain in _gains(qp, z, mu, beyond))
    return Verdict("solved", z.reshape(nothing.shape), float(objective), *gains)


def least_curvature(H: Array, rows: Array) -> float:
    """The smallest eigenvalue of H among the directions that keep these rows."""
    free = linalg.null_space(rows)
    return float(np.linalg.eigvalsh(free.T @ H @ free).min(initial=np.inf))


def _estimate(qp: Flat) -> tuple[Array, Array, Array] | None:
    """Clarabel's z and multipliers of the equations and of the rows, if it finds any."""
    soft = np.isfinite(qp.l1)
    size, slacks, equations = qp.g.size, int(soft.sum()), qp.e.size
    hessian = linalg.block_diag(qp.H, np.diag(np.minimum(qp.l2[soft], HEAVIEST_WEIGHT))) if slacks else qp.H
    matrix = np.zeros((equations + qp.h.size + slacks, size + slacks))
    matrix[: equations + qp.h.size, :size] = np.vstack([qp.E, qp.G])
    matrix[equations:, size:] = -np.vstack([np.eye(soft.size)[:, soft], np.eye(slacks)])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    result = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(hessian)),
        np.append(qp.g, np.minimum(qp.l1[soft], HEAVIEST_WEIGHT)),
        sparse.csc_matrix(matrix),
        np.concatenate([qp.e, qp.h + ROOM, np.zeros(slacks)]),
        [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(qp.h.size + slacks)],
        settings,
    ).solve()
    if "Infeasible" in str(result.status):
        return None
    z, multipliers = np.array(result.x), np.array(result.z)
    return z[:size], multipliers[:equations], multipliers[equations : equations + qp.h.size]


def _conditions(qp: Flat, held: Array, beyond: Array) -> tuple[Array, Array, Array]:
    """The linear system in z and the multipliers, and the rows that have one in it.

    Rows are `held` at their bounds, `beyond` them at the price of their soft weights, or else free.
    """
    priced = beyond & (qp.l2 == 0)
    used = held | (beyond & ~priced)
    give = np.divide(1, qp.l2, out=np.zeros_like(qp.l2), where=beyond & ~priced)[used]
    rows = np.vstack([qp.E, qp.G[used]])
    matrix = np.block([[qp.H, rows.T], [rows, -np.diag(np.append(np.zeros(qp.e.size), give))]])
    limits = qp.h[used] - np.where(beyond, qp.l1, 0)[used] * give
    return matrix, np.concatenate([-qp.g - qp.l1[priced] @ qp.G[priced], qp.e, limits]), used


def _polish(qp: Flat, z: Array, lam: Array, mu: Array) -> tuple[Array, Array, Array] | None:
    """The optimum, its rows' multipliers and which rows are violated; None unless all conditions hold."""
    excess = qp.G @ z - qp.h
    beyond = np.isfinite(qp.l1) & (excess > np.maximum(qp.l1 - mu, 0)) & (mu > -excess)
    held = (mu > -excess) & ~beyond
    for _ in range(8):
        matrix, right, used = _conditions(qp, held, beyond)
        point = np.concatenate([z, lam, mu[used]])
        if not np.isfinite(point).all():
            return None
        # Proximal steps stay near Clarabel's point wherever the conditions leave a choice.
        factors = linalg.lu_factor(matrix + np.diag(np.where(np.arange(point.size) < z.size, 1e-10, -1e-12)))
        for _ in range(5):
            point += linalg.lu_solve(factors, right - matrix @ point, check_finite=False)
        exact = (np.abs(right - matrix @ point) <= EXACT * (1 + np.abs(matrix) @ np.abs(point))).all()
        new_z, new_mu = point[: z.size], np.where(beyond, qp.l1, 0)
        new_mu[used] = point[z.size + lam.size :]
        excess, slight = qp.G @ new_z - qp.h, EXACT * (1 + np.abs(new_mu).max(initial=0))
        enter, leave = ~held & ~beyond & (excess > EXACT), held & (new_mu < -slight)
        give_way = held & (new_mu > qp.l1 + slight)
        come_back = beyond & ((excess < -EXACT) | (new_mu < qp.l1 - slight))
        if not (enter | leave | give_way | come_back).any():
            return (new_z, new_mu, beyond) if exact and np.abs(point).max() < LARGEST else None
        held, beyond = (held | enter | come_back) & ~leave & ~give_way, (beyond | give_way) & ~come_back
    return None


def _gains(qp: Flat, z: Array, mu: Array, beyond: Array) -> tuple[Array, Array]:
    """Componentwise condition numbers of z, as the Verdict has them."""
    matrix, right, _ = _conditions(qp, ~beyond & (mu > WEAK_MULTIPLIER) & (mu < qp.l1 - WEAK_MULTIPLIER), beyond)
    values, vectors = np.linalg.eigh(matrix)
    flat = np.abs(values) < FLAT * np.abs(values).max()
    inverse = (vectors[:, ~flat] / values[~flat]) @ vectors[:, ~flat].T
    gain, terms = np.abs(inverse[: z.size]), np.abs(matrix)
    point = np.append(z, (inverse @ right)[z.size :])
    loose = np.abs(vectors[: z.size, flat]).max(axis=1, initial=0) > 1e-6
    data_gain = np.where(loose, np.inf, gain @ (terms @ np.abs(point) + np.abs(right)))
    return data_gain, gain @ terms[:, : z.size].sum(axis=1)


def _without_optimum(qp: Flat) -> str:
    """The status of a convex problem for which no optimum was found."""
    violation = _least_violation(qp)
    if violation > CLEARLY_INFEASIBLE:
        return "infeasible"
    return "unbounded" if violation <= EXACT and _steepest_ray(qp) < -CLEARLY_FALLING else "unsure"


def _steepest_ray(qp: Flat) -> float:
    """The least slope of the cost along a direction, of length at most 1, that has no curvature and meets no row."""
    kept = np.vstack([qp.H, qp.E])
    return float(optimize.linprog(qp.g, qp.G, 0 * qp.h, kept, np.zeros(len(kept)), bounds=(-1, 1)).fun or 0)


def _least_violation(qp: Flat) -> float:
    """By how much every hard row and every equation must be widened to leave a feasible point."""
    hard = np.isinf(qp.l1)
    rows = np.vstack([qp.G[hard], qp.E, -qp.E])
    result = optimize.linprog(
        np.append(np.zeros(qp.g.size), 1),
        np.column_stack([rows, -np.ones(len(rows))]),
        np.concatenate([qp.h[hard], qp.e, -qp.e]),
        bounds=[(None, None)] * qp.g.size + [(0, None)],
    )
    return float(result.fun or 0)
