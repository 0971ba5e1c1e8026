"""The state at stage 0: x0 and the last input, carried through a dead time, and the rows that it is spared."""

from dataclasses import dataclass, replace

from riccatigen._kinds.store import Block, FieldStore
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Rows
from riccatigen._plan.storage import Buffer
from riccatigen._plan.switched import switched
from riccatigen._problem.cautions import rows_without_inputs


@dataclass(frozen=True, eq=False)
class Start:
    """Where x0 and u_prev are kept, and the QP's first state, which is x0 itself unless there is a delay."""

    x0: Buffer
    u_prev: Buffer | None
    stride: int
    """From one row of u_prev to the next."""
    state: Buffer


def start_of(store: FieldStore, layout: Layout) -> Start:
    problem = store.problem
    nx, nu, delay = problem.sizes["nx"], problem.sizes["nu"], problem.controller.delay
    if delay:
        x0 = store.vector("x0", "the state now", nx, [Block("x0")])
        sent = store.matrix("u_prev", "the inputs on their way", nu, delay, [Block("u_prev", form="transposed")])
        return Start(
            x0, sent.buffer, sent.operand.stride, Buffer("delayed_start", layout.nx, "the state after the delay")
        )
    if layout.nx > nx:
        x0 = store.vector("x0", "[x0; u_prev]", layout.nx, [Block("x0"), Block("u_prev", nx)])
        return Start(x0, x0.view(nx) if store.has("u_prev") else None, nu, x0)
    x0 = store.vector("x0", "the initial state", nx, [Block("x0")])
    return Start(x0, store.optional("u_prev"), nu, x0)


def delay_layer(start: Start, causes: str = "RG_CHANGED_START | RG_CHANGED_VECTOR | RG_CHANGED_MATRIX") -> Layer:
    """Keeps the QP's first state current when one of these flags is up. It needs `int rg_step_plant(w, x, u)`."""
    return Layer(
        "Dead time",
        source="mpc/delay.c.j2",
        context={"start": start, "causes": causes},
        storage=[start.state],
        refresh="rg_refresh_start",
    )


def spared_start(store: FieldStore, rows: Rows) -> tuple[Rows, Layer]:
    """The general rows without bounds at stage 0 where no input enters them."""
    problem, stages = store.problem, store.frame.stages
    sides = {"lower": rows.lower, "upper": rows.upper}
    first = {
        side: Buffer(f"first_{bound.name}", rows.count, f"{bound.name} at stage 0")
        for side, bound in sides.items()
        if bound
    }
    lower, upper = (
        bound and switched("RG_FIRST_STAGE(w) + ({}) == 0", first[side], bound, stages) for side, bound in sides.items()
    )
    by_model = problem.model and problem.model.sizes["ng"]
    layer = Layer(
        "Constraints at the start",
        source="mpc/spared.c.j2",
        context={"rows": rows, "first": first, "spared": rows_without_inputs(problem).tolist() if by_model else None},
        storage=list(first.values()),
        refresh="rg_refresh_first_bounds",
    )
    return replace(rows, lower=lower, upper=upper), layer
