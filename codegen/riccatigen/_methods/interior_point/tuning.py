"""The constants of the interior-point method that depend on the precision."""

from typing import NamedTuple


class Tuning(NamedTuple):
    regularisation: float
    """The least slack that a Newton step sees, relative to the size of its row."""
    regularisation_growth: float
    """Its factor after a factorisation has failed."""
    least_margin: float
    """A step leaves at least this share of each slack and multiplier."""
    noise: float
    """No quantity is judged on a scale below this share of the largest that it was computed from."""
    certainty: float
    """A problem is infeasible if no feasible point is within this many times the size of the iterate."""
    runaway: float
    """A first solution this many times larger than the data is no place to start from."""
    trusted_iterations: int
    """For so many iterations the residuals are scaled with the step instead of being computed again."""
    slack_error: float
    """How many tolerances the estimated error may be once rounding stops further progress."""


TUNING = {
    "double": Tuning(1e-14, 100, 1e-4, 1e-5, 1e8, 1e6, 15, 1e3),
    "single": Tuning(1e-6, 10, 1e-2, 1e-2, 1e4, 1e4, 0, 1e2),
}
