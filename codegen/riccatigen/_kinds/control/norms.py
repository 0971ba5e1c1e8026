"""The 1-norm costs as groups of soft rows of the canonical QP."""

from riccatigen._kinds.rows import row_matrix
from riccatigen._kinds.store import Block, FieldStore
from riccatigen._plan.qp import Layout, Rows
from riccatigen._plan.storage import Buffer
from riccatigen._problem import Problem
from riccatigen._problem.groups import node_range
from riccatigen._problem.norms import NormGroup, norm_groups


def reference_changes(problem: Problem) -> dict[str, str]:
    """The flags that a reference's setter raises where that reference is also the bound of some rows."""
    names = (name for group in norm_groups(problem.fields) for name in group.references)
    return dict.fromkeys(names, "RG_CHANGED_VECTOR | RG_CHANGED_BOUNDS")


def norm_rows(store: FieldStore, layout: Layout) -> dict[str, Rows]:
    return {group.name: _rows(store, layout, group) for group in norm_groups(store.problem.fields)}


def _rows(store: FieldStore, layout: Layout, group: NormGroup) -> Rows:
    """The inputs get a matrix too, since the methods take the group without one for the inputs' limits."""
    problem, frame, name = store.problem, store.frame, group.name
    count = problem.sizes[group.size]

    def vector(stem: str, doc: str, field: str | None) -> Buffer:
        blocks = [Block(field, last_stage=bool(problem.stages(field)) and not group.stages)] if field else []
        return store.vector(f"{stem}_{name}", f"{doc} of the rows {name}", count, blocks)

    matrix = row_matrix(store, layout, group)
    centre = vector("centre", "both bounds", group.reference(problem.fields))
    l1, l2 = vector("price", "the linear price", group.weight), vector("no_price", "the quadratic price", None)
    multiplier = Buffer(f"mu_{name}", count, f"the slopes of the 1-norm {name}", frame.nodes if group.stages else None)
    nodes, offset = node_range(group.nodes, frame.horizon), layout.nup if group.on_states else 0
    return Rows(name, name, count, nodes, offset, centre, centre, multiplier, l1, l2, matrix)
