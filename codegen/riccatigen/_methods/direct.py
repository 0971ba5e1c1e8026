"""Problems without constraints: one Newton step is the solution."""

from riccatigen._methods.work import newton_work
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Solving
from riccatigen._plan.qp import Qp, Step
from riccatigen._plan.storage import Member


def solving(frame: Frame, qp: Qp) -> Solving:
    return Solving(Step.of(qp), [changes_layer(frame, qp), Layer("Direct solution", source="methods/direct.c.j2")])


def changes_layer(frame: Frame, qp: Qp) -> Layer:
    """What the methods without inequalities share: `w->stale`, `rg_spend_on_solve(w)` and `rg_check_finite(w)`."""
    sweep, factorisation = newton_work(frame, qp.layout)
    equalities = qp.equalities.matrix.operand.cols if qp.equalities else 0
    return Layer(
        "Factoring once",
        source="methods/changes.c.j2",
        context={"sweep": sweep * (1.5 if equalities else 1), "factorisation": factorisation + equalities * sweep / 2},
        storage=[Member("unsigned", "stale", "the changes that the factorisation has not seen")],
        refresh="rg_note_changes",
    )
