"""A solve's iterations as a table.

The generated C holds no code for this. A solve is deterministic, so copies of the solver that are stopped after 1, 2, 3
and more iterations show each iterate.
"""

from collections.abc import Sequence

import numpy as np

from riccatigen._runtime.solution import Array, Solution

_RESIDUALS = ("stationarity", "dynamics", "bounds", "complementarity")


def trace_text(iterates: Sequence[Solution]) -> str:
    """A line for each iterate, of which the last is the result. `step` is the largest change of a decision."""
    measured = "residuals" in iterates[-1].extras
    rows = [["iteration", "objective", *_RESIDUALS * measured, "step", "work"]]
    for before, iterate in zip([None, *iterates], iterates, strict=False):
        residuals = [f"{value:.1e}" for value in iterate.extras["residuals"]] if measured else []
        step = "" if before is None else f"{np.abs(_decisions(iterate) - _decisions(before)).max():.1e}"
        rows.append([str(iterate.iterations), f"{iterate.objective:.9g}", *residuals, step, str(iterate.work)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([*("  ".join(map(str.rjust, row, widths)) for row in rows), iterates[-1].status])


def _decisions(solution: Solution) -> Array:
    return np.asarray(solution.w if solution.u is None else solution.u)
