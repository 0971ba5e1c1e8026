"""Whether `auto` may take the dual active-set method."""

import numpy as np

from riccatigen._plan.qp import Qp
from riccatigen._plan.riccati import has_start_values, last_first, sweep
from riccatigen._problem import Problem

# A pivot of the Riccati recursion counts as zero below this share of its diagonal entry.
_LEAST_PIVOT = {"double": 1e-10, "single": 1e-5}


def drawback(problem: Problem, qp: Qp | None) -> str | None:
    """Why `auto` should prefer another method, whatever the horizon. Only a linear controller has a `qp`."""
    options = problem.options
    if qp is None:
        return "its factors would not outlast a sample"
    if options.parallel != "none" or options.algorithm not in ("auto", "riccati"):
        return "its steps are too short to gain from other algorithms or from workers"
    if has_start_values(problem) and _is_singular(problem, qp):
        return "the cost leaves some inputs undetermined"
    return None


def _is_singular(problem: Problem, qp: Qp) -> bool:
    """Whether R + B'P B is singular at some stage, for the start values."""
    stages = sweep(last_first(qp, problem.horizon), qp.HN.at(0))
    try:
        return any(stage.least_pivot <= _LEAST_PIVOT[problem.options.precision] for stage in stages)
    except np.linalg.LinAlgError:
        return True
