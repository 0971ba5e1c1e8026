"""Why a controller's solve failed."""

import numpy as np

from riccatigen._runtime.solution import Solution
from riccatigen._runtime.solver import Solver
from riccatigen._studies.check.blame import cone_suspects, explain_failure
from riccatigen._studies.check.rows import bounded_rows


def explain(solver: Solver, solution: Solution) -> list[str]:
    """Lines for the user; for an infeasible problem they name the constraint and stage most to blame."""
    groups, _, _ = bounded_rows(solver.problem, solution.x, np.asarray(solution.u), solution.multipliers)
    return explain_failure(solver.problem, solution.status, groups, cone_suspects(solver.problem, solution))
