"""Whether `auto` may take the active-set method."""

from itertools import islice

import numpy as np

from riccatigen._plan.qp import Qp
from riccatigen._plan.riccati import has_start_values, last_first
from riccatigen._problem import Problem

# The iterations of the worst case grow with the stiffness. Up to here they stay near the interior-point method's,
# whose iterations cost about twice as much.
_STIFFNESS_LIMIT = {"double": 1e3, "single": 1e2}
_LONGEST_SWEEP = 2000


def drawback(problem: Problem, qp: Qp | None) -> str | None:
    """Why `auto` should prefer the interior-point method. Without one, this method is the faster."""
    stems = {name.split("_")[0] for name, field in problem.fields.items() if field.role in ("lower", "upper")}
    inputs_alone = all(rows.bounds_inputs for rows in qp.rows.values()) if qp else stems <= {"u", "w", "x0"}
    if not inputs_alone or problem.sizes["nd"]:
        return "not all constraints are bounds on inputs"
    if problem.options.reduction == "parametric" and problem.options.algorithm in ("auto", "tree"):
        return "held inputs make the batches of the parametric reduction degenerate"
    if qp is None or not has_start_values(problem):
        return "its worst case can only be foreseen from the A, B, Q and R of a linear controller"
    if not _stiffness(qp, problem.horizon) <= _STIFFNESS_LIMIT[problem.options.precision]:
        return "R is so small against the inputs' effect on the cost that the worst case may be slow"
    return None


def _stiffness(qp: Qp, horizon: int) -> float:
    """The most that an input curves the cost while all others are held, relative to its own weight in R."""
    nu, P, ratios = qp.layout.nu, qp.HN.at(0), []
    with np.errstate(all="ignore"):
        for H, Z in islice(last_first(qp, horizon), _LONGEST_SWEEP):
            M = H + Z @ P @ Z.T
            try:
                ratios.append(np.diag(M)[:nu] * np.abs(np.diag(np.linalg.inv(H[:nu, :nu]))))
            except np.linalg.LinAlgError:
                return np.inf
            P = M[nu:, nu:]
    return float(np.max(ratios)) * horizon / len(ratios)
