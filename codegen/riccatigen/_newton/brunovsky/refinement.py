"""The Newton step's interface, with the check of its residual in the user's coordinates."""

from collections.abc import Sequence

import numpy as np

from riccatigen._kernels import Kernel, MatVec, Vector
from riccatigen._newton.brunovsky.coordinates import Coordinates
from riccatigen._newton.riccati import gain_outputs
from riccatigen._plan.layer import Layer

# The relative residual that a solution must reach.
_TOLERANCE = {"double": 1e-11, "single": 2e-5}


def step_layer(coordinates: Coordinates, notes: Sequence[str]) -> Layer:
    frame, qp = coordinates.frame, coordinates.qp
    layout, Z = qp.layout, qp.Z.at(0)
    b, g, r, y, z = map(Vector, "bgryz")
    kernels: list[Kernel] = [
        MatVec("rg_stage_slope", "r = g + H z", r, [(1, qp.H.operand, z)], g),
        MatVec("rg_terminal_slope", "r = g + HN x", r, [(1, qp.HN.operand, Vector("x"))], g),
        MatVec("rg_add_adjoint", "r += Z y", r, [(1, qp.Z.operand, y)], r),
        MatVec("rg_predict", "r = b + Z' z", r, [(1, qp.Z.operand.T, z)], b),
    ]
    context = {
        "checked": coordinates.checked,
        "ldp": coordinates.ldp,
        "tolerance": _TOLERANCE[frame.isa.precision],
        "input_gain": float(np.abs(Z[: layout.nu]).max()),
        "plant_gain": max(1.0, float(np.abs(Z).max())),
    }
    return Layer(
        "Newton step in Brunovsky coordinates",
        source="brunovsky/step.c.j2",
        context=context,
        kernels=kernels if coordinates.checked else (),
        outputs=() if coordinates.step.curved else gain_outputs(frame, qp),
        notes=notes,
        flops=frame.horizon * 6 * layout.nx * (layout.nx + layout.nu) if coordinates.checked else 0,
    )
