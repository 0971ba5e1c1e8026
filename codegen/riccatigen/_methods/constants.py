"""Every constant of the methods for inequalities, with its reason."""

from typing import NamedTuple


class Constant(NamedTuple):
    double: float
    single: float
    reason: str

    def value(self, single: bool) -> float:
        return self.single if single else self.double


TOLERANCE = Constant(1e-8, 1e-5, "the default, well above what rounding leaves in a residual")
MAX_ITERATIONS = 100

# Each becomes the macro RG_NAME. Counts are ints.
SHARED = {
    "ROUNDING": Constant(1e-13, 1e-6, "no tolerance is below this share of a value, offset included"),
    "LAST_DIGIT": Constant(1e-16, 5e-8, "and no iteration aims at less than this share"),
    "REMNANT": Constant(1e-8, 1e-3, "what ends at zero is judged by this share of the most that it has moved"),
    "SMALLEST": Constant(1e-200, 1e-28, "no scale is smaller, so that no residual that matters underflows"),
    "LEAST_ROW": Constant(1e-8, 1e-7, "no unit is smaller: where all else is zero too, rounding is forgiven"),
    "NOTHING": Constant(1e-14, 1e-14, "a row that cannot be met may miss by this share of what could move it"),
    "LEAST_LEEWAY": Constant(1e-14, 1e-9, "and by this much: what the tolerances ask of the smallest units"),
    "AIM": Constant(0.02, 0.2, "a row that is violated by less than this share of its tolerance is left alone"),
    "CORRECTIONS": Constant(3, 3, "a solution whose residuals are too large is corrected at most this often"),
    "SMALL_CORRECTION": Constant(1e2, 1e2, "and has converged once a correction is this many tolerances at most"),
    "DRIFT": Constant(1e2, 5e1, "a solution that its residuals could move by this many tolerances is refined"),
    "NEGLIGIBLE": Constant(1e-3, 1e-3, "a length below this share of another estimate gives way to it"),
}
INTERIOR_POINT = {
    "LEAST_COST": Constant(1e-150, 1e-20, "no scale of the cost is smaller, so that no product underflows"),
    "COLD_REMNANT": Constant(1e-2, 1e-2, "REMNANT after a cold start, whose first steps are of the problem's size"),
    "WEAK_FORCE": Constant(1e-3, 1e-3, "no force is judged on a scale that does less than this share of the cost"),
    "STALE": Constant(1e2, 1e2, "a step of this many units calls for new ones"),
    "VANISHED": Constant(1e-30, 1e-16, "a cost below this share of the start's counts as zero"),
    "RUNAWAY": Constant(1e6, 1e3, "a solution without rows this many times as large as the data is no start"),
    "START_COST": Constant(30.0, 30.0, "the first products, over the cost of the worst violation, at most"),
    "START_SHARE": Constant(1e-2, 1e-2, "and at least this share of the cost's scale"),
    "START_SLACK": Constant(0.4, 0.4, "the least first slack, over how far that cost moves the row"),
    "PENALTY_CAP": Constant(1e8, 1e4, "a soft row raises the first products by at most this factor"),
    "WARM_SLACK": Constant(3e-3, 3e-3, "a warm start keeps this share of the cold start's slacks"),
    "WARM_STEP": Constant(0.25, 0.25, "a warm start is given up after two steps shorter than this"),
    "WARM_TRIAL": Constant(3, 3, "if they are among this many first ones"),
    "WARM_ITERATIONS": Constant(12, 12, "past this many iterations, a step that does not halve the gap counts too"),
    "DEGENERATE": Constant(42.0, 36.0, "at 48 the corrector would take a pair that only halves all the way to zero"),
    "LONG_PREDICTOR": Constant(0.9, 0.9, "it tries so only after a predictor of this length"),
    "SMALL_GAP": Constant(0.1, 0.1, "and once the mean product is below this share of the cost's scale"),
    "NEARLY_FEASIBLE": Constant(0.01, 0.01, "residuals below this share of the gap no longer excuse a step"),
    "LEAST_GAP": Constant(1e-4, 1e-3, "the least product, over the cost's scale times the tolerance squared"),
    "LEAST_CENTRING": Constant(1e-6, 1e-6, "no step aims at a smaller share of the mean product"),
    "MARGIN": Constant(1e-3, 1e-2, "a short step leaves this share of each slack and multiplier"),
    "LEAST_MARGIN": Constant(1e-5, 1e-2, "and a long step at least this, which rounding must not use up"),
    "LEAST_DECREASE": Constant(0.01, 0.01, "a step from a feasible iterate must reduce the gap by this share"),
    "SAFE_CENTRING": Constant(0.2, 0.2, "the centring of the plain Newton step that replaces one that does not"),
    "DAMPING": Constant(0.01, 0.1, "the least slack that a Newton step sees, over the row's tolerance"),
    "FIRST_GIVE": Constant(1e-14, 1e-6, "after a failed factorisation, no weight is above 1 / this / length^2"),
    "MOST_GIVE": Constant(1e-2, 1e-2, "further failures raise it up to this"),
    "GIVING_FORCE": Constant(1e4, 3.0, "a row gives no more beyond this force, over that of the cost's scale"),
    "PROXIMAL": Constant(1e-10, 1e-6, "the first proximal weight, over the scale of the curvature"),
    "FIRST_REMEDY": Constant(3, 4, "failures after which that weight grows too; a singular cost raises it at once"),
    "GROWTH": Constant(100.0, 10.0, "the factor on both after a factorisation has failed"),
    "MEASURE_AFTER": Constant(1e-9, 1e-3, "the residuals are computed afresh when the gap has fallen this far"),
    "SETTLED": Constant(30.0, 5.0, "the estimated error of a solution, over the tolerance"),
    "NEARLY_SETTLED": Constant(2e2, 3e1, "the same, at the iteration limit or the least gap"),
    "SLOWEST": Constant(0.97, 0.97, "the error is estimated as if the iteration contracted at least this fast"),
    "UNDECIDED": Constant(4.0, 4.0, "what a row's slack has left to go, over its estimate from the last step"),
    "HELD_OFF": Constant(0.02, 0.02, "and over how far its multiplier could have pushed it from there"),
    "NOISE": Constant(1e-3, 0.05, "a defect below this share of what its tolerance allows for rounding is dropped"),
    "REFINEMENTS": Constant(10, 10, "iterations at the least gap, after which the residuals alone decide"),
    "LAST_FORCE": Constant(0.1, 0.1, "WEAK_FORCE from then on, since what is left is rounding"),
    "STUCK_FOR": Constant(2, 2, "a row that is still missed after this many of them cannot be met"),
    "MOST_REFINEMENTS": Constant(25, 25, "and after which the answer is inaccurate"),
    "DIVERGING": Constant(1e3, 1e2, "multipliers this far above the cost's scale are tried as a certificate"),
    "GROWING": Constant(1.5, 1.5, "on a feasible iterate, only if a step has raised them by this factor"),
    "STUCK": Constant(1e-4, 1e-3, "so are those of rows still missed at this share of the gap's tolerance"),
    "WIDENINGS": Constant(2, 2, "such rows are widened, and the solve begun again, at most this often"),
    "FIRST_WIDENING": Constant(0.25, 0.25, "the first time by at most this share of their leeway"),
    "CANCELLED": Constant(1e-15, 5e-7, "a slope of this share of its terms is rounding, and counts as none"),
    "BALANCED": Constant(0.1, 0.1, "forces that do not balance to this share put the lengths in doubt"),
    "DOUBT": Constant(1.0, 1e2, "and raise CERTAINTY by this factor"),
    "CERTAINTY": Constant(1e7, 1e3, "a certificate excludes all points within this many times the problem's lengths"),
}
ACTIVE_SET = {
    "HOLD": Constant(1e60, 1e20, "this weight holds an input on its bound; should it not, the residuals show it"),
    "RESERVE": Constant(30, 30, "iterations left to the interior-point method, if the limit has twice as many"),
    "PATIENCE": Constant(3, 3, "iterations within the tolerance that may fail to halve the error"),
    "SEARCH_TRIALS": Constant(50, 24, "bisection alone would reach the last digit in this many"),
    "SEARCH_SLOPE": Constant(1e-3, 1e-3, "the line search ends at this share of the first slope"),
    "CURVATURE_SLACK": Constant(0.99, 0.99, "the cost counts as less curved than assumed below this ratio"),
    "LEAST_SHRINK": Constant(1e-3, 1e-3, "the assumed curvature then falls by at most this factor"),
}
DUAL_ACTIVE_SET = {
    "CANCELLATION": Constant(1e-8, 1e-4, "a pivot below this share of its terms is computed again"),
    "DEPENDENT": Constant(4e-15, 1e-6, "rows that cancel down to this share of their lengths depend on each other"),
    "LEAP": Constant(1e5, 3e2, "a step of this many times the multipliers is tried as a certificate"),
    "FLAT": Constant(1e-15, 5e-7, "a slope of this share of its terms is rounding, and counts as none"),
    "FAR": Constant(1e7, 1e3, "a certificate excludes all inputs within this many units"),
    "DUAL_CORRECTIONS": Constant(5, 5, "a solution whose residuals are too large is refined at most this often"),
    "OWN_ITERATIONS": Constant(6, 6, "a solve that needs more is cycling, and goes to the interior-point method"),
}
