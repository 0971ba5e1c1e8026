"""Shares of the horizon that take the workers equally long, when each has one batch.

All batches but the last also track how their end state responds, which costs extra. That stops once the closed
loop has forgotten its start, so the problem's data, if it has any, tells how many stages pay it.
"""

import numpy as np

from riccatigen._kernels import Isa
from riccatigen._plan.frame import even_boundaries
from riccatigen._problem import Problem

# The time of a flop spent on the response over that of a flop in the Riccati stage, as measured.
_RESPONSE_COST = 1.1
# The share of an iteration that a method for inequalities spends in the factorisation and its solve.
_NEWTON_SHARE = 0.6
_LONGEST_TRIAL = 1000


def negligible(isa: Isa) -> float:
    """A response this small is lost in rounding, even between states whose scales differ by 1e7."""
    return 1e-14 if isa.single else 1e-24


def balanced_shares(problem: Problem, isa: Isa, workers: int) -> tuple[int, ...]:
    horizon, others = problem.horizon, min(workers, problem.horizon) - 1
    if others == 0:
        return (0, horizon)
    nx, nu = problem.sizes["nx"], problem.sizes["nw"] if problem.kind.endswith("mhe") else problem.sizes["nu"]
    response = nx * (2 * nx * nx + 5 * nx * nu + nu * nu)
    stage = 3 * nx**3 + 5 * nx * nx * nu + 2 * nx * nu * nu + nu**3 + 10 * (nx + nu) ** 2
    extra = _RESPONSE_COST * response / stage
    if problem.bounded:
        extra *= _NEWTON_SHARE
    length = horizon / (others + 1 + extra)
    if problem.kind == "mpc" and not problem.bounded:
        memory = _memory(problem, negligible(isa), horizon // (others + 1))
        length = max(length, (horizon - extra * memory) / (others + 1))
    last = min(horizon - 1, max(others, round(others * length)))
    return (*even_boundaries(last, others), horizon)


def _memory(problem: Problem, small: float, end: int) -> int:
    """How many stages before `end` affect the state there under the optimal feedback."""
    if not all(name in problem.data for name in "ABQR"):
        return min(end, 64 + 3 * end // 10)  # between a loop that soon forgets and one that never does
    data = [problem.value(name) for name in "ABQRS"]
    P = response = np.eye(problem.sizes["nx"])
    with np.errstate(all="ignore"):
        for count in range(1, min(end, _LONGEST_TRIAL) + 1):
            A, B, Q, R, S = (value[end - count] if value.ndim == 3 else value for value in data)
            cross = S + B.T @ P @ A
            try:
                gain = np.linalg.solve(R + B.T @ P @ B, cross)
            except np.linalg.LinAlgError:
                break
            P = Q + A.T @ P @ A - cross.T @ gain
            P, response = (P + P.T) / 2, response @ (A - B @ gain)
            if np.abs(response).sum() < small:
                return count
    return end
