"""Linear model predictive control."""

from riccatigen._kinds import control
from riccatigen._kinds.control.cones import Cones
from riccatigen._kinds.control.cost import Cost
from riccatigen._kinds.control.disturbances import Disturbances
from riccatigen._kinds.control.loop import loop_layers, sampling_layer
from riccatigen._kinds.control.norms import norm_rows, reference_changes
from riccatigen._kinds.control.plant import Plant
from riccatigen._kinds.control.start import delay_layer, start_of
from riccatigen._kinds.store import Block, FieldStore
from riccatigen._kinds.trajectory import SOLVING
from riccatigen._plan.frame import Frame
from riccatigen._plan.parts import Lowering


def lower(frame: Frame) -> Lowering:
    layout, controller = control.controller_layout(frame), frame.problem.controller
    store = FieldStore(frame, changes=control.CHANGES | reference_changes(frame.problem))
    blocks = [Block("B", form="transposed"), Block("A", layout.nup, form="transposed")]
    Z = store.matrix("Z", "[B A]'", layout.nz, layout.nx, blocks, diagonals=control.remembered_input(frame, layout))
    disturbances, start = Disturbances(store, layout, Z), start_of(store, layout)
    rows = disturbances.with_output_rows(control.controller_rows(store, layout) | norm_rows(store, layout))
    cones = Cones(store, layout, disturbances)
    cost = Cost(store, layout, Z, disturbances)
    stated = control.stated_qp(layout, frame, Z, disturbances.b, start.state, cost, rows | cones.rows)
    posed = control.pose(store, stated, cost)
    plant = Plant(store)
    loop = loop_layers(store, [sampling_layer(bool(posed.qp.rows))], plant)
    below = [
        store.layer(),
        control.DENSE,
        *disturbances.layers(),
        *cones.layers(),
        *plant.layers,
        *([delay_layer(start)] if controller.delay else []),
        *cost.layers,
        *posed.layers,
    ]
    above = [
        posed.trajectory(posed.qp.z),
        *cones.multiplier_layers(),
        SOLVING,
        *loop,
    ]
    return Lowering(posed.qp, below, above)
