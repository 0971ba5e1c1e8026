"""Whether `auto` may take the active-set method."""

import numpy as np

from riccatigen._problem import Problem

# The iterations of the worst case grow with the stiffness. Up to here they stay near the interior-point method's,
# whose iterations cost about twice as much.
_STIFFNESS_LIMIT = {"double": 1e3, "single": 1e2}
_LONGEST_SWEEP = 2000


def drawback(problem: Problem) -> str | None:
    """Why `auto` should prefer the interior-point method. Without one, this method is the faster."""
    stems = {name.split("_")[0] for name, field in problem.fields.items() if field.role in ("lower", "upper")}
    if not stems <= {"u", "w"} or problem.sizes["nd"]:
        return "not all constraints are bounds on inputs"
    if problem.options.reduction == "parametric" and problem.options.algorithm in ("auto", "tree"):
        return "held inputs make the batches of the parametric reduction degenerate"
    if problem.kind != "mpc" or not all(name in problem.data for name in "ABQR"):
        return "its worst case can only be foreseen from the A, B, Q and R of a linear controller"
    if not _stiffness(problem) <= _STIFFNESS_LIMIT[problem.options.precision]:
        return "R is so small against the inputs' effect on the cost that the worst case may be slow"
    return None


def _stiffness(problem: Problem) -> float:
    """The most that an input curves the cost while all others are held, relative to its own weight in R."""
    data = [problem.value(name) for name in "ABQR"]
    swept = min(problem.horizon, _LONGEST_SWEEP)
    P = problem.data.get("QN", data[2][-1] if data[2].ndim == 3 else data[2])
    ratios = []
    with np.errstate(all="ignore"):
        for k in range(-1, -swept - 1, -1):
            A, B, Q, R = (value[k] if value.ndim == 3 else value for value in data)
            try:
                ratios.append(np.diag(R + B.T @ P @ B) * np.abs(np.diag(np.linalg.inv(R))))
            except np.linalg.LinAlgError:
                return np.inf
            P = Q + A.T @ P @ A
    return float(np.max(ratios)) * problem.horizon / swept
