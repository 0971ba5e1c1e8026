"""Every constant of the methods for inequalities, with its reason."""

from typing import NamedTuple


class Constant(NamedTuple):
    double: float
    single: float
    reason: str

    def value(self, single: bool) -> float:
        return self.single if single else self.double


TOLERANCE = Constant(1e-8, 1e-5, "The default is well above what rounding leaves in a residual.")
MAX_ITERATIONS = 100

# Each becomes the macro RG_NAME. Counts are ints.
SHARED = {
    "NEGLIGIBLE": Constant(1e-2, 1e-2, "A number counts as small beside another below this share of it."),
    "ROUNDING": Constant(1e-13, 1e-6, "No tolerance is below this share of a value, offset included."),
    "ROUNDING_COST": Constant(0.1, 0.1, "This share of the room for rounding counts as motion in the cost's scale."),
    "LEAST_SCALE": Constant(1e-8, 1e-7, "No scale is smaller, so that rounding is forgiven where all else is zero."),
    "LEAST_COST": Constant(1e-150, 1e-20, "No scale of the cost is smaller, so that no product underflows."),
    "LEAST_FORCE": Constant(1e-3, 1e-2, "No force is judged on a scale that does less than this share of the cost."),
    "ACCURACY": Constant(30.0, 10.0, "The estimated error of a solution is at most this many tolerances."),
    "AIM": Constant(0.02, 0.2, "A row that is violated by less than this share of its tolerance is left alone."),
    "REFINEMENTS": Constant(3, 3, "After this many tries to improve a solution, rounding allows no better."),
    "LEAST_LEEWAY": Constant(1e-14, 1e-9, "A row that cannot be met may always be missed by this much."),
    "CANCELLED": Constant(1e-15, 5e-7, "A sum below this share of its terms is a rounding error."),
    "FAR": Constant(1e7, 1e3, "A proof of infeasibility covers unbounded decisions up to this many typical motions."),
}
INTERIOR_POINT = {
    "START_SLACK": Constant(0.3, 0.3, "A first slack is at least this share of the motion that costs the first gap."),
    "PENALTY_CAP": Constant(1e8, 1e4, "The penalty of a soft row raises the first gap by at most this factor."),
    "WARM_GAP": Constant(1e-4, 1e-4, "A warm start has this share of the scale of the cost as its first gap."),
    "SHORT_STEP": Constant(0.15, 0.15, "A step shorter than this is a sign of a poor start, or of rows in conflict."),
    "LONG_STEP": Constant(0.9, 0.9, "Only a predictor longer than this gets a third-order correction."),
    "THIRD_ORDER": Constant(42.0, 36.0, "With a weight of 48, that correction would take a degenerate pair to zero."),
    "MARGIN": Constant(1e-3, 1e-2, "A short step leaves this share of each slack and multiplier."),
    "LEAST_MARGIN": Constant(1e-5, 1e-2, "Even a long step leaves this share, which rounding must not use up."),
    "LEAST_GAP": Constant(1e-20, 1e-13, "No step aims at a gap below this share of the scale of the cost."),
    "STALLED": Constant(0.7, 0.7, "A step that leaves more than this share of the gap has stalled."),
    "DAMPING": Constant(0.01, 0.1, "A Newton step sees no slack below this share of its row's tolerance."),
    "EQUALITY_SLACK": Constant(1e-8, 1e-4, "An equality weighs as much as a slack of this share of its row's motion."),
    "PROXIMAL": Constant(1e-10, 1e-6, "A singular cost gets a proximal term of this share of its scale."),
    "GROWTH": Constant(100.0, 40.0, "A failed factorisation raises the regularisation by this factor."),
    "SETBACKS": Constant(15, 15, "An attempt is given up after this many failed factorisations and stalled steps."),
    "WARM_ATTEMPT": Constant(20, 20, "A warm start is given up after this many iterations."),
    "ATTEMPT": Constant(50, 50, "Any other attempt but the last is given up after this many iterations."),
}
ACTIVE_SET = {
    "HOLD": Constant(1e60, 1e20, "This weight holds an input on its bound, which is checked."),
    "SEARCH_TRIALS": Constant(50, 24, "Bisection alone would reach the last digit in this many trials."),
}
DUAL_ACTIVE_SET = {
    "CANCELLATION": Constant(1e-8, 1e-4, "A pivot below this share of its terms is computed again."),
    "DEPENDENT": Constant(4e-15, 1e-6, "Rows that cancel down to this share of their lengths depend on each other."),
    "LEAP": Constant(1e5, 3e2, "A step of this many times the multipliers is tried as a proof of infeasibility."),
    "OWN_ITERATIONS": Constant(6, 6, "A solve that needs more iterations is cycling, and goes to the interior point."),
}
