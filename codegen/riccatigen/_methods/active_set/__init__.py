"""Bounds on the inputs alone: a primal-dual active-set method with an exact line search on the dual.

The Newton step holds the inputs of the working set at their bounds, and stationarity gives their multipliers
mu (Nielsen and Axehill 2014, equation 50). The next working set is where u + mu / D lies beyond a bound, which
changes any number of bounds at once but can cycle. For a diagonal D below the Hessian of the cost in the
inputs, that iteration is Newton's method on a convex, piecewise quadratic dual function. A line search on it
needs only u and mu, and makes every iteration descend.

The interior-point method takes over where the cost is singular, or rounding spoils the working set's solution.
"""

from riccatigen._errors import ProblemError
from riccatigen._methods.constants import ACTIVE_SET
from riccatigen._methods.inequalities import constants_layer, with_context
from riccatigen._methods.interior_point import ONE_FACTORISATION, with_interior_point
from riccatigen._methods.rows import RowLayout
from riccatigen._methods.work import Work
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Solving
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Buffer, Member


def solving(frame: Frame, qp: Qp) -> Solving:
    rows = RowLayout(frame, qp)
    _refuse_other_constraints(rows)
    below = with_interior_point(rows, ONE_FACTORISATION)
    own = [
        constants_layer("Active set: constants", ACTIVE_SET),
        _curvatures(frame, qp),
        _working_set(frame, qp),
        _judge(qp),
        _search(frame, qp),
        Layer("Active set: the answer and its residuals", source="active_set/finish.c.j2"),
        Layer("Active set: iteration", source="active_set/solve.c.j2"),
    ]
    return Solving(below.step, [*below.layers, *with_context(own, work=Work.of(rows))])


def _refuse_other_constraints(rows: RowLayout) -> None:
    others = [f"limits on {group.rows.label}" for group in rows.groups if group is not rows.inputs]
    if others or rows.qp.equalities:
        bounded = "the inputs" if rows.frame.problem.kind.endswith("mpc") else "the process noise"
        raise ProblemError(
            f"method: active-set takes bounds on {bounded} only, and this problem has "
            f"{' and '.join(others) or 'terminal equalities'}. Use --method interior-point or dual-active-set."
        )


def _per_input(frame: Frame, qp: Qp, **docs: str) -> list[Buffer]:
    return [Buffer(name, qp.layout.nup, doc, frame.stages) for name, doc in docs.items()]


def _curvatures(frame: Frame, qp: Qp) -> Layer:
    vectors = _per_input(
        frame,
        qp,
        per_root="the reciprocals of the inputs' roots",
        weight="D, before the line search lowers it",
    )
    root = Buffer("root", qp.layout.nzp, "the root of the curvature in each entry of z", frame.stages)
    return Layer("Active set: curvatures", source="active_set/curvature.c.j2", storage=[*vectors, root])


def _working_set(frame: Frame, qp: Qp) -> Layer:
    sides = _per_input(frame, qp, side="1 for an input held at its upper bound, -1 at its lower, 0 for a free one")
    members = [
        Member("int", "holding", "whether the Newton step's problem is that of a working set"),
        Member("int", "unfactored", "the nodes before this one have changed since their factorisation"),
        Member("int", "unswept", "the nodes before this one have a new right-hand side"),
        Member("int", "has_working_set", "whether the last solve left one to start from"),
    ]
    return Layer(
        "Active set: the working set",
        source="active_set/working_set.c.j2",
        storage=[*sides, *members],
        kept=[Kept(sides[0], qp.layout.nu, scope="method"), Kept(members[-1], scope="method")],
        refresh="rg_active_set_refresh",
    )


def _judge(qp: Qp) -> Layer:
    layout, known = qp.layout, qp.H.operand.known
    uncoupled = known is not None and (known[: layout.nu, layout.nup :] == 0).all()
    return Layer(
        "Active set: multipliers and optimality",
        source="active_set/judge.c.j2",
        context={"columns": layout.nu if uncoupled else layout.nz},
    )


def _search(frame: Frame, qp: Qp) -> Layer:
    iterate = _per_input(frame, qp, iterate_u="the iterate's inputs", iterate_mu="the iterate's multipliers")
    members = [
        Member("rg_real", "weight_share", "D over weight"),
        Member("rg_real", "step_length", "from the iterate, at 0, to the Newton step's solution, at 1"),
    ]
    return Layer("Active set: line search", source="active_set/search.c.j2", storage=[*iterate, *members])
