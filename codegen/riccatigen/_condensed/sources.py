"""Where a condensed solver's data comes from: signals and constant tables, or the canonical QP.

Either way the last layer defines `rg_offset` and `rg_node_gradient` for the data of the last solve, and keeps the
first state in `w->signals`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from riccatigen._condensed.design import Design
from riccatigen._condensed.shapes import table
from riccatigen._condensed.signals import ESTIMATE, LAST_X_REF, Signal, Terms
from riccatigen._kinds import control
from riccatigen._kinds.control.cost import Cost
from riccatigen._kinds.control.disturbances import Disturbances
from riccatigen._kinds.control.loop import loop_layers
from riccatigen._kinds.control.norms import norm_rows, reference_changes
from riccatigen._kinds.control.plant import Plant, estimate_buffer
from riccatigen._kinds.control.start import Start, delay_layer, spared_start, start_of
from riccatigen._kinds.rows import row_groups
from riccatigen._kinds.store import Block, FieldStore
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Packed, Qp, Rows
from riccatigen._plan.storage import Array, Buffer


@dataclass(frozen=True, eq=False)
class Stages:
    """What is left of the canonical QP where the cost is in constant tables."""

    layout: Layout
    Z: Packed
    rows: Mapping[str, Rows]


@dataclass(frozen=True, eq=False)
class Source:
    qp: Qp | Stages
    layers: Sequence[Layer]
    cost: Sequence[Layer] = ()
    """Layers that need `rg_soft_cost`."""
    output_offset: Buffer | None = None


def stored(frame: Frame) -> tuple[FieldStore, Start, Stages]:
    """The fields of the plant, the start and the rows."""
    layout = control.controller_layout(frame)
    store = FieldStore(frame, changes=control.CHANGES | reference_changes(frame.problem))
    blocks = [Block("B", form="transposed"), Block("A", layout.nup, form="transposed")]
    Z = store.matrix("Z", "[B A]'", layout.nz, layout.nx, blocks, diagonals=control.remembered_input(frame, layout))
    return store, start_of(store, layout), Stages(layout, Z, row_groups(store, layout) | norm_rows(store, layout))


def in_the_loop(store: FieldStore, start: Start, solver: Sequence[Layer]) -> list[Layer]:
    """A solver's layers between those of its data and of the closed loop. Call this when the store has all fields."""
    plant = Plant(store)
    loop = loop_layers(store, [], plant)
    return [
        store.layer(),
        *plant.layers,
        *([delay_layer(start)] if store.problem.controller.delay else []),
        *solver,
        *loop,
    ]


def in_layout(layout: Layout, on_z: Array) -> Array:
    """A matrix over [u; x], with the padding of a stage vector."""
    padded = np.zeros((*on_z.shape[:-1], layout.nzp))
    padded[..., : layout.nu], padded[..., layout.nup : layout.nz] = np.split(on_z, [layout.nu], axis=-1)
    return padded


def from_signals(design: Design, store: FieldStore, stages: Stages, start: Start) -> Source:
    """For constant matrices."""
    signals, layout = design.signals, stages.layout
    costs = signals.stage_cost, signals.last_cost
    priced = any(cost.price.any() for cost in costs)

    def terms(name: str, doc: str, cost: Terms) -> Buffer:
        parts = [cost.weight[..., None], in_layout(layout, cost.on_z), cost.offset, *[cost.price] * priced]
        leading = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        whole = np.concatenate([np.broadcast_to(part, (*leading, part.shape[-1])) for part in parts], axis=-1)
        return table(name, doc, whole, whole.ndim == 3)

    def mapped(name: str, doc: str, values: Array) -> Buffer | None:
        return table(name, doc, values, values.ndim == 3) if values.any() else None

    tables = {
        "stage_terms": terms("stage_terms", "the terms of a stage's cost", costs[0]),
        "last_terms": terms("last_terms", "the terms of the last node's cost", costs[1]),
        "offset": mapped("offset", "from the signals to the offset of the dynamics", signals.offset),
        "output_offset": mapped(
            "output_offset", "from the signals to y - Cy x", signals.output_offset * bool(design.rows.outputs)
        ),
    }
    context = {
        "start": start.state,
        "sources": [(signal, place_of(store, signal)) for signal in signals.fields],
        "has_prices": priced,
        "term_counts": [cost.weight.shape[-1] for cost in costs],
    }
    layer = Layer(
        "Signals",
        source="condensed/signals.c.j2",
        context=context | tables,
        storage=[Buffer("signals", max(signals.count, design.along.stride), "t"), *tables.values()],
        refresh="rg_take_signals",
    )
    return Source(stages, [layer], output_offset=tables["output_offset"])


def place_of(store: FieldStore, signal: Signal) -> Buffer:
    """Where a signal's setter, or the observer, leaves it."""
    if signal.name == ESTIMATE:
        return estimate_buffer(store.problem).view(store.problem.sizes["nx"])
    name = "x_ref" if signal.name == LAST_X_REF else signal.name
    if name not in store.slots:
        store.optional(name)
    place = store.slots[name].targets[0].buffer
    return place.view(0, "RG_N") if signal.name == LAST_X_REF else place


def from_qp(design: Design, store: FieldStore, stages: Stages, start: Start) -> Source:
    """For matrices that can be set. What a setter writes to directly is copied, so that getters are not misled."""
    layout, rows, layers = stages.layout, dict(stages.rows), list[Layer]()
    disturbances = Disturbances(store, layout, stages.Z)
    rows = disturbances.with_output_rows(rows)
    if store.problem.controller.start_constraints is False and "D" in design.settable_matrices:
        rows["g"], spared = spared_start(store, rows["g"])
        layers.append(spared)
    cost = Cost(store, layout, stages.Z, disturbances)
    written = {target.buffer.name for slot in store.slots.values() for target in slot.targets}
    copies: list[tuple[Buffer, Buffer]] = []

    def kept(buffer: Buffer) -> Buffer:
        if buffer.name not in written:
            return buffer
        copies.append((replace(buffer, name=f"solved_{buffer.name}", doc=f"{buffer.doc}, as solved for"), buffer))
        return copies[-1][0]

    def kept_matrix(matrix: Packed) -> Packed:
        return replace(matrix, buffer=kept(matrix.buffer))

    rows = {name: replace(group, matrix=group.matrix and kept_matrix(group.matrix)) for name, group in rows.items()}
    Z, H, HN = map(kept_matrix, (stages.Z, cost.H, cost.HN))
    data = Z, H, HN, kept(cost.g), kept(cost.g_end), disturbances.b and kept(disturbances.b)
    point = Buffer("point", layout.nzp, "[u; x] at a node whose cost is wanted")
    taken = Layer(
        "The data of a solve",
        source="condensed/data.c.j2",
        context={"start": start.state, "copies": copies},
        storage=[Buffer("signals", design.along.stride, "t, which is x_0"), point, *(copy for copy, _ in copies)],
        refresh="rg_take_data",
    )
    layers = [control.DENSE, *disturbances.layers(), *cost.layers, *layers, taken]
    return Source(Qp(layout, *data, start.state, point, point, rows), layers, [cost.value_layer(False)])
