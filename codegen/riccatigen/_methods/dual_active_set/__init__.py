"""The dual active-set method of Goldfarb and Idnani (1983), over a Newton step that is factored once.

As in DAQP (Arnstrom, Bemporad and Axehill 2022), only the Gram matrix of the working set is refactored, by one row at a
time. The Newton step's sweeps give its entries and move the iterate, and the solution is then verified on the data.

The interior-point method takes over where the cost is singular, the working set is full, or rounding wins.
"""

from dataclasses import replace

from riccatigen._errors import ProblemError
from riccatigen._methods.constants import DUAL_ACTIVE_SET
from riccatigen._methods.dual_active_set.design import Design
from riccatigen._methods.inequalities import constants_layer, per_row, with_context
from riccatigen._methods.interior_point import with_interior_point
from riccatigen._methods.rows import RowLayout
from riccatigen._methods.work import Work
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Solving
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Buffer, Member

_STATE_INTS = 10
"""The members of rg_dual_state."""


def solving(frame: Frame, qp: Qp) -> Solving:
    if frame.distributed:
        raise ProblemError(
            "method: dual-active-set couples the rows of all stages, and an MPI rank holds only its own. "
            "Use --method interior-point."
        )
    rows = RowLayout(frame, qp)
    design = Design(rows)
    meaning = (
        f"The first iteration solves for the working set at hand. Each further one adds up to {design.additions} rows."
    )
    below = with_interior_point(rows, meaning)
    layers = with_context(_layers(design), rows=rows, sizes=design, work=Work.of(rows))
    return Solving(below.step, [*below.layers, *layers])


def _layers(design: Design) -> list[Layer]:
    frame, count = design.rows.frame, design.rows.count
    isa = frame.isa
    slot_bytes = (8 if design.rows.soft else 5) * isa.real_bytes + 8
    rows: list[Buffer | Member] = [
        *per_row(design.rows, window_lower="the least that each row may be", window_upper="and the most"),
        Member("signed char", "row_state", "the state of each row", count, item_bytes=1),
        Member("signed char", "state_before", "and before the last shift", count, item_bytes=1),
        Member("rg_slot", "slot", "the working set", design.capacity + 1, item_bytes=slot_bytes),
        Member("rg_dual_state", "dual", "the dual method's scalars", item_bytes=4 * _STATE_INTS),
        Member("int", "keeps_rows", "whether the last solve left a working set to start from"),
        Member("int", "rows_stay", "whether a shift leaves it where it is"),
        *[Member("int", "yielded", "whether any soft row may have yielded")] * design.rows.soft,
    ]
    factor = [
        Buffer("gram_rows", design.factor_size, "T"),
        Buffer("gram_weights", design.slots, "W"),
        Buffer("gram_product", design.slots, "G times a step of the multipliers, or a right-hand side for one"),
        Buffer("dual_step", design.slots, "the step of its multipliers"),
    ]

    def layer(title: str, name: str) -> Layer:
        return Layer(f"Dual active set: {title}", source=f"dual_active_set/{name}.c.j2")

    kept = [Kept(Member("int", name, ""), scope="method") for name in ("keeps_rows", "rows_stay")]
    notes = [f"dual active set of up to {design.capacity} rows, over sweeps of the Newton step"]
    return [
        constants_layer("Dual active set: constants", DUAL_ACTIVE_SET),
        replace(layer("rows", "rows"), types="dual_active_set/state.h.j2", storage=rows),
        replace(layer("the Gram matrix", "factor"), storage=factor),
        layer("sweeps", "sweeps"),
        layer("the working set", "working_set"),
        replace(layer("warm starts", "warm_start"), refresh="rg_dual_refresh", kept=kept),
        layer("iteration", "iterate"),
        replace(layer("the solve", "solve"), notes=notes, prepares=frame.problem.kind == "mpc"),
    ]
