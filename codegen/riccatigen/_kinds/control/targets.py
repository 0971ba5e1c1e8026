"""The steady states that stand in for the references under an observer."""

import numpy as np

from riccatigen._kernels import MatVec, Vector
from riccatigen._kinds.control.derived import constant, stages_if_any
from riccatigen._kinds.control.goals import goals_layer, targets_move
from riccatigen._kinds.store import FieldStore
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout
from riccatigen._plan.storage import Array, Buffer
from riccatigen._problem.design.targets import design_targets

Sources = dict[str, Buffer | None]
"""u_ref, x_ref, b and y_ref at a node, where the problem has them."""


def targets_layers(
    store: FieldStore, layout: Layout, stage: Sources, end: Sources
) -> tuple[Buffer, Buffer, list[Layer]]:
    """The target [u; x] of each stage, that of the last node, and the layers that keep them current."""
    frame, moves = store.frame, targets_move(store.problem)
    nx, nu = frame.problem.sizes["nx"], frame.problem.sizes["nu"]
    design = design_targets(frame.problem)

    def in_layout(matrix: Array) -> Array:
        placed = np.zeros((layout.nz, matrix.shape[1]))
        placed[:nu], placed[layout.nup : layout.nup + nx] = matrix[:nu], matrix[nu:]
        return placed

    maps = {"u_ref": design.of_reference[:, :nu], "x_ref": design.of_reference[:, nu:]}
    maps |= {"b": design.of_offset, "y_ref": design.of_set_point}
    used = {
        name: constant(frame, f"target_of_{name}", f"how the target follows {name}", in_layout(matrix))
        for name, matrix in maps.items()
        if stage[name] and not moves
    }
    target = Buffer("target", layout.nz, "the steady state to track", stages_if_any(frame, *stage.values()))
    last = Buffer("target_end", layout.nz, "the steady state to end at")
    terms = [(1, matrix.operand, Vector(name)) for name, matrix in used.items()]
    matrices = {matrix.operand.name: matrix for matrix in used.values()}
    layer = Layer(
        "Targets",
        source="mpc/targets.c.j2",
        context={
            "moves": moves,
            "stage": {**matrices, **stage, "target": target},
            "end": {**matrices, **end, "target": last},
        },
        storage=[target, last, *(matrix.buffer for matrix in used.values())],
        kernels=[MatVec("rg_steady_state", "target = the steady state for these data", Vector("target"), terms)]
        if terms
        else [],
        refresh="rg_refresh_targets",
    )
    return target, last.view(layout.nup), [goals_layer(store), layer] if moves else [layer]
