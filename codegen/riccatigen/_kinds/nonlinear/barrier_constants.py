"""The constants of the nonlinear interior-point method. Where a reason says IPOPT, the value is that solver's."""

from typing import NamedTuple

from riccatigen._kernels import Isa


class Constant(NamedTuple):
    name: str
    value: float | int
    reason: str


def constants(isa: Isa, tolerance: float) -> list[Constant]:
    """`tolerance` is the default of the precision."""
    eps = isa.epsilon
    table = [
        ("USUAL_TOLERANCE", tolerance, "The default tolerance of this precision."),
        ("RESIDUAL_ROUNDING", 32 * eps, "The share of a residual's terms that is rounding error."),
        ("LARGE_GRADIENT", 100.0, "Gradients and multipliers beyond this scale the objective, as in IPOPT."),
        ("FIRST_BARRIER", 0.1, "The first mu of a cold start, as in IPOPT."),
        ("WARM_BARRIER", 1e-4, "The first mu near a solution."),
        ("LAST_BARRIER", 1e-3, "The last mu, as a share of the tolerance: it biases even the free variables."),
        ("BARRIER_DECAY", 0.2, "mu falls by this factor or to its power 1.5, as in IPOPT."),
        ("BARRIER_ERROR", 10.0, "A barrier problem counts as solved to this multiple of mu, as in IPOPT."),
        ("CLEARANCE", 1e-2, "The share by which a cold start lies inside its bounds, as in IPOPT."),
        ("WARM_CLEARANCE", 1e-4, "The same near a solution."),
        ("WIDE_CLEARANCE", 0.3, "The same in a last attempt, which keeps a free time well away from zero."),
        ("WIDENING", 1e-2, "The share of the tolerance by which bounds on states and rows are widened."),
        ("BOUNDARY_MARGIN", 0.01, "A step leaves this share of each slack, or mu if that is less, as in IPOPT."),
        ("ABSORBED", 0.5, "A slack gives up at most this share of itself to agree with its row."),
        ("DUAL_BAND", 1e10, "A multiplier stays within this factor of mu / slack, as in IPOPT."),
        ("DUAL_REGULARISATION", float(f"{eps**0.7:.1g}"), "Caps a row's weight so that pivots keep some digits."),
        ("INCONSISTENT", 0.1, "A step that leaves this share of the violation met contradictory equations."),
        ("ORDINARY_SIZE", 3.0, "The metric is 1 for entries up to this size, and measures larger ones relatively."),
        ("FIRST_SHIFT", 1e-4, "The first multiple of the metric that is added to the Hessian, as in IPOPT."),
        ("FIRST_SHIFT_GROWTH", 100.0, "It grows by this factor until a first one has sufficed, as in IPOPT."),
        ("SHIFT_GROWTH", 8.0, "Later it grows by this factor, as in IPOPT."),
        ("SHIFT_DECAY", 3.0, "The next step starts from the last shift divided by this, as in IPOPT."),
        ("LARGEST_SHIFT", 1e16, "Beyond this multiple of the Hessian's size, the derivatives are not usable."),
        ("FILTER_SIZE", 16, "The pairs that the filter remembers."),
        ("FILTER_MARGIN", 1e-5, "The share by which the violation must fall, as in IPOPT."),
        ("ARMIJO", 1e-4, "The share of the promised descent that a step must deliver."),
        ("VIOLATION_SPAN", 1e4, "The violation may grow by this factor, and is small once it has fallen by it."),
        ("SHORTEST_LENGTH", 1e-4, "Away from feasibility, restoration is quicker than steps shorter than this."),
        ("CRAWL", 0.1, "A step that the line search has cut to less than this share is crawling."),
        ("CRAWLING_STEPS", 3, "After so many of them in a row the filter is emptied, since it is what blocks them."),
        ("NEARLY_FULL", 0.9, "A step this long counts as a full one."),
        ("UNRESOLVED_SIZE", float(f"{10 * eps**0.5:.1g}"), "Rounding hides what a smaller relative step gains."),
        ("UNRESOLVED_STEPS", 20, "After so many such steps in a row, the tolerance is out of reach."),
        ("RESTORED", 0.1, "Restoration reduces the violation to this share."),
        ("FIRST_RESTORED", 0.01, "The same where it comes first, in a last attempt."),
        ("LIGHT_ROWS", 0.01, "There the rows weigh this much beside the defects, so that the states follow the model."),
        ("MOST_BENT", 1.0, "Where its curvature needs a larger shift than a defect's own weight, it is left out."),
        ("RESTORATION_BARRIER", 0.01, "Its barrier terms are at most this share of the squares, and fall by it."),
        ("FIRST_DAMPING", 1e-4, "Its first multiple of the metric."),
        ("LEAST_DAMPING", float(f"{100 * eps:.1g}"), "Its least one, which keeps the pivots above rounding."),
        ("STATIONARY", tolerance**0.5, "It has converged when a step promises less than this share of the squares."),
        ("NUDGE", 0.05, "The relative size of the move that leaves a saddle point of the violation."),
        ("NUDGES", 2, "How often that is tried."),
        ("SADDLE_NUDGE", 1e-3, "The relative size of the move that leaves a saddle point of the problem itself."),
        ("FLAT", 100.0, "Curvature within this many tolerances of zero makes no saddle."),
        ("HOLD", float(f"{eps**-0.5:.1g}"), "This multiple of the Hessian holds a row, and leaves half the digits."),
        ("RESTARTS", 3, "How often a line search that is stuck at a feasible point gets fresh multipliers."),
    ]
    return [Constant(*row) for row in table]
