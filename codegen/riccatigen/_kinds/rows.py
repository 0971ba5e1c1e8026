"""The constraints of a problem as groups of rows of the canonical QP."""

from collections.abc import Collection, Mapping

from riccatigen._kinds.store import Block, Diagonal, FieldStore
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Layout, Packed, Rows
from riccatigen._plan.storage import Buffer
from riccatigen._problem import RowGroup, bounded_groups
from riccatigen._problem.groups import LAST_NODE, node_range


def row_groups(store: FieldStore, layout: Layout, skip: Collection[str] = ()) -> dict[str, Rows]:
    """The problem's groups, but for those named in `skip`. The QP calls an estimator's w its u."""
    found = (group_rows(store, layout, group) for group in bounded_groups(store.problem) if group.name not in skip)
    return {rows.name: rows for rows in found}


def group_rows(store: FieldStore, layout: Layout, group: RowGroup) -> Rows:
    """One group, with those of its bounds and weights that the problem has."""
    frame, count = store.frame, store.problem.sizes[group.size]
    name = "u" if group.variable == "inputs" else group.name
    is_plain = group.variable in ("inputs", "states") and group.nodes != LAST_NODE  # a method takes one such group on x
    matrix = None if is_plain else row_matrix(store, layout, group)
    lower, upper, l1, l2 = (*map(store.optional, group.bounds + group.weights), None, None)[:4]
    doc = f"multipliers of the bounds on {group.name}"
    multiplier = Buffer(f"mu_{name}", count, doc, frame.nodes if group.stages else None)
    nodes, offset = node_range(group.nodes, frame.horizon), layout.nup if group.on_states else 0
    return Rows(name, group.name, count, nodes, offset, lower, upper, multiplier, l1, l2, matrix)


def row_matrix(store: FieldStore, layout: Layout, group: RowGroup) -> Packed:
    """The group's rows as columns, over x or over all of z. The last input is the end of a controller's x."""
    places = ((group.on_x, 0 if group.on_states else layout.nup), (group.on_u, 0))
    blocks = [Block(field, row, form="transposed") for field, row in places if field]
    height, doc = layout.nx if group.on_states else layout.nz, f"the rows {group.name}, one in each column"
    count = store.problem.sizes[group.size]
    diagonals = [Diagonal(0, 0, count, 1.0)] if group.variable else []
    diagonals += [Diagonal(height - count, 0, count, -1.0)] if group.variable == "moves" else []
    return store.matrix(f"C_{group.name}", doc, height, count, blocks, diagonals=diagonals)


def multiplier_output(rows: Rows) -> Output:
    """The getter of a group's multipliers."""
    doc = f"multipliers of the bounds on {rows.label}, positive at the upper one"
    stages = rows.nodes if rows.multiplier.staged else None
    return Output(f"mu_{rows.label}", doc, (rows.count,), stages, rows.multiplier)


def rows_layer(groups: Mapping[str, Rows]) -> Layer:
    """The multipliers as outputs, and `rg_real rg_soft_cost(w, k)`: what the violations at node k cost."""
    return Layer(
        "Soft constraints",
        source="core/soft_cost.c.j2",
        context={
            "soft": [rows for rows in groups.values() if rows.l1],
            "soft_cones": [rows for rows in groups.values() if rows.cones and rows.cones.l1],
        },
        storage=[rows.multiplier for rows in groups.values()],
        outputs=[multiplier_output(rows) for rows in groups.values() if not rows.cones],
    )
