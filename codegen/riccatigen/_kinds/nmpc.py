"""Nonlinear model predictive control."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riccatigen._kinds import control
from riccatigen._kinds.control.cost import Cost
from riccatigen._kinds.control.loop import loop_layers, sampling_layer
from riccatigen._kinds.control.norms import norm_rows, reference_changes
from riccatigen._kinds.control.start import delay_layer, start_of
from riccatigen._kinds.nonlinear import node_functions
from riccatigen._kinds.nonlinear.acado import acado_layers
from riccatigen._kinds.nonlinear.constraints import constraints_layer, linearised, model_rows, with_rows
from riccatigen._kinds.nonlinear.iteration import CHANGES, iterate_buffer, model_fields, nonlinear_lowering
from riccatigen._kinds.nonlinear.model import ModelCode
from riccatigen._kinds.nonlinear.output_cost import with_output_cost
from riccatigen._kinds.store import FieldStore
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Lowering
from riccatigen._plan.qp import Layout, Packed
from riccatigen._plan.storage import Buffer, Member


def lower(frame: Frame) -> Lowering:
    model, delay = ModelCode(frame, "u", node_functions(frame.problem)), frame.problem.controller.delay
    layout = control.controller_layout(frame)
    changes = control.CHANGES | reference_changes(frame.problem) | CHANGES
    store = FieldStore(frame, changes=changes | ({"p": "RG_CHANGED_START"} if delay else {}))
    groups, start = model_rows(store, layout, model), start_of(store, layout)
    rows = with_rows(control.controller_rows(store, layout, skip=list(groups)) | norm_rows(store, layout), groups)
    Z = _dynamics(model, store, layout)
    b = Buffer("b", layout.nx, "the offset of the linearised dynamics", frame.stages)
    cost = Cost(store, layout, Z)
    stated, costs, output_cost = with_output_cost(
        store, control.stated_qp(layout, frame, Z, b, start.state, cost, rows)
    )
    posed = control.pose(store, stated, cost)
    extended = (layout.nx, layout.nu) != (model.nx, model.nu)
    parts = {
        "fields": model_fields(store) | {"b": b},
        "groups": groups,
        "costs": costs,
        "reference": cost.reference,
        "stated": stated,
        "substitution": posed.substitution,
        "extended": extended,
    }
    below = [
        store.layer(),
        control.DENSE,
        Layer("The linearised dynamics", storage=[Z.buffer, b]),
        *constraints_layer(groups),
        *cost.layers,
        *output_cost,
        *posed.layers,
    ]
    first = Buffer("first_state", model.nx, "x_0 with its free entries") if posed.substitution.free else None
    nodes = [Layer("The controller's nodes", source="nonlinear/nmpc.c.j2", storage=[first])]
    nodes += [delay_layer(start, "RG_CHANGED_START")] if delay else []
    nodes += [Layer("The iterate's variables", source="mpc/iterate.c.j2")] if extended else []
    nodes += [posed.trajectory(iterate_buffer(frame, layout), "the iterate's")]
    lowering = nonlinear_lowering(model, posed.qp, below, parts, nodes)
    loop = loop_layers(store, [sampling_layer(shifts=True)])
    sample = [_real_time_sample(lowering.above[-1].context)] if loop else []
    return replace(lowering, above=[*lowering.above, *loop, *sample, *acado_layers(model)])


def _real_time_sample(context: Mapping[str, object]) -> Layer:
    """`rg_real_time_control`, with the context of the iteration's templates."""
    rest = [
        Member("rg_real", "tested_cost", "up to this cost, the iterate's rest is known to be a minimum"),
        Member("int", "at_saddle", "whether the next preparation has to move the iterate off a saddle point"),
    ] * bool(context["curved"])
    public, header = "nonlinear/sample.c.j2", "nonlinear/sample.h.j2"
    return Layer(
        "A real-time sample", public=public, header=header, context=context, storage=rest, kept=[*map(Kept, rest)]
    )


def _dynamics(model: ModelCode, store: FieldStore, layout: Layout) -> Packed:
    """[B A]', with the zeros and ones that the model's structure gives it."""
    Z = linearised(model.frame, "Z", "[B A]'", layout.nz, layout.nx, staged=True)
    known = np.zeros((layout.nz, layout.nx))
    of_model = known[:, : model.nx]
    of_model[layout.nup : layout.nup + model.nx], of_model[: model.nu] = np.split(model.known.T, [model.nx])
    copies = control.remembered_input(model.frame, layout)
    store.preset(Z.buffer, Z.operand.stride, copies)
    for diagonal in copies:
        known[diagonal.places] = diagonal.value
    return Packed(Z.buffer, replace(Z.operand, known=known))
