"""What a known feasible point proves, in a problem whose hard rows are limits on the inputs and their moves.

An unstable plant that has got away grows beyond what Clarabel can solve, and Clarabel may call it infeasible. Its
optimum is still known: each input pushes back as hard and as early as its limits allow.
"""

import numpy as np

from tools.campaign.shapes import Array
from tools.campaign.stagewise import Stagewise, times

_AT_LIMIT = 1e-12


def follow(problem: Stagewise, inputs: Array) -> tuple[Array, float, bool]:
    """The trajectory under these inputs, its cost, and whether it is the optimum.

    It is if the cost's slope in each input has one sign at all stages, and a hard row stops the input on that side at
    every stage. No feasible sequence then lies further downhill anywhere, and the cost is convex.
    """
    (n, nv), z = inputs.shape, np.zeros_like(problem.g)
    z[:-1, :nv], z[0, nv:] = inputs, problem.x0
    for k in range(n):
        z[k + 1, nv:] = problem.F[k] @ z[k] + problem.b[k]
    values, hard = times(problem.rows, z), np.isinf(problem.l1)
    excess = values - np.clip(values, problem.lower, problem.upper)
    if (np.abs(excess[hard]) > _AT_LIMIT).any():
        raise ValueError("the witness violates a hard row")
    l1 = np.where(hard, 0, problem.l1)
    cost = (z * (times(problem.H, z) / 2 + problem.g)).sum() + (l1 * np.abs(excess) + problem.l2 * excess**2 / 2).sum()

    prices = l1 * np.sign(excess) + problem.l2 * excess
    slope = times(problem.H, z) + problem.g + times(problem.rows.swapaxes(-1, -2), prices)
    for k in reversed(range(n)):
        slope[k] += slope[k + 1, nv:] @ problem.F[k]
    uphill = np.sign(slope[0, :nv])
    side = (values > problem.upper - _AT_LIMIT, values < problem.lower + _AT_LIMIT)
    leaning = problem.rows[:-1, :, :nv] * uphill
    at_upper, at_lower = ((hard & at_limit)[:-1, :, None] for at_limit in side)
    stopped = ((at_upper & (leaning < 0)) | (at_lower & (leaning > 0))).any(axis=1)
    return z, float(cost + problem.constant), bool(stopped.all() and (slope[:-1, :nv] * uphill > 0).all())
