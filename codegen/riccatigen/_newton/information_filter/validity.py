"""Whether the information filter's assumptions hold for a problem's start values."""

import numpy as np

from riccatigen._problem import Array, Problem, at_stage
from riccatigen._problem.fields import ESTIMATORS
from riccatigen._problem.noise import information

# The recursion is followed this far, which is past the transient of any window that is of use.
_STAGES = 300


def least_pivot(single: bool) -> float:
    """Below this share of its diagonal entry, a pivot has lost too many digits."""
    return float(np.finfo(np.float32 if single else np.float64).eps ** (2 / 3))


def obstacle(problem: Problem) -> str | None:
    """Why `auto` must not take the filter: it has to hold for whatever may be set at run time, too."""
    settable = problem.fields.keys() - problem.constant
    if problem.kind == "nmhe":
        return "a linearisation may lose the full row rank of [A G]"
    if risky := sorted(settable & {"A", "G", "info_prior", "info_w"}):
        return objection(problem) or f"{risky[0]} is not constant, and may be set to a value that it cannot take"
    return objection(problem)


def objection(problem: Problem) -> str | None:
    """Why the filter cannot solve this problem. What has no start value is checked at run time."""
    if problem.kind not in ESTIMATORS:
        return "it is for estimation, where x_0 is free"
    if problem.options.parallel == "mpi":
        return "it runs through the stages in order, on one process"
    needed = {"A", "C", "G", "Q", "cov_w", "info_w", "cov_v", "info_v", "cov_prior", "info_prior"}
    if problem.kind != "mhe" or not needed & problem.fields.keys() <= problem.data.keys():
        return None
    with np.errstate(all="ignore"):
        return _follow(problem)


def _follow(problem: Problem) -> str | None:
    """Run the filter's matrix recursion. Cross terms are left out: they change no rank."""
    single = problem.options.precision == "single"
    least, largest = least_pivot(single), 1e25 if single else 1e200
    P = _information(problem, "prior", 0)
    for k in range(min(problem.horizon, _STAGES)):
        E, R = P + _measured(problem, k), _information(problem, "w", k)
        if not _definite(E, least):
            if k == 0:
                return "the prior and the first measurement leave some direction of x_0 unknown"
            return f"the information of x_{k} is too ill-conditioned for this precision"
        if not _definite(R, least):
            return "info_w is singular"
        A, G = at_stage(problem, "A", k), at_stage(problem, "G", k)
        covariance = A @ np.linalg.solve(E, A.T) + G @ np.linalg.solve(R, G.T)
        if not _definite(covariance, least) or np.diag(covariance).min() < 1 / largest:
            return f"the dynamics all but fix some direction of x_{k + 1}: [A G] needs full row rank"
        P = np.asarray(np.linalg.inv(covariance), dtype=np.float64)
    return None


def _information(problem: Problem, of: str, k: int) -> Array:
    if f"info_{of}" in problem.fields:
        return at_stage(problem, f"info_{of}", k)
    return information(at_stage(problem, f"cov_{of}", k), pinned=True)


def _measured(problem: Problem, k: int) -> Array:
    """The information that node k adds, if it has all its channels."""
    if "C" not in problem.fields:
        return at_stage(problem, "Q", k)
    C = at_stage(problem, "C", k)
    return at_stage(problem, "Q", k) + C.T @ _information(problem, "v", k) @ C


def _definite(matrix: Array, least: float) -> bool:
    try:
        return bool((np.diag(np.linalg.cholesky(matrix)) ** 2 > least * np.diag(matrix)).all())
    except np.linalg.LinAlgError:
        return False
