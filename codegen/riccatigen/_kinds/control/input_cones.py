"""`rg_limit_to_cones`, with which `rg_control` keeps its input inside the hard cones that have nothing but inputs."""

from collections.abc import Mapping

import numpy as np

from riccatigen._kinds.control.present import present, table, tables
from riccatigen._kinds.store import FieldStore
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer
from riccatigen._problem.cones import CONE_FIELDS


def input_cone_layers(store: FieldStore, loop: Mapping[str, object]) -> list[Layer]:
    """`loop` is the context of the closed loop, with its limits."""
    nu = store.problem.sizes["nu"]
    cones = {index: cone for index, cone in enumerate(store.problem.controller.cones) if cone.vectors == {"u"}}
    if not cones:
        return []
    counted, slopes = np.zeros((2, nu, len(cones)))
    for column, cone in enumerate(cones.values()):
        for row, signal, factor in cone.terms:
            (counted if row else slopes)[signal.entry, column] = factor
    shapes = {
        "counted": table("cone_counted", "1 for the inputs in the norm of each cone", counted, in_flash=False).buffer,
        "slopes": table("cone_slopes", "the slopes of each cone on the inputs", slopes, in_flash=False).buffer,
    }
    radius, l1, l2 = (present(store, name) for name in CONE_FIELDS)
    box = [Buffer(f"input_{side}", nu, f"the {side} input that the limits allow") for side in ("lowest", "highest")]
    layer = Layer(
        "The input within its cones",
        source="mpc/input_cones.c.j2",
        context={**loop, **shapes, "indices": list(cones), "radius": radius, "l1": l1, "l2": l2},
        storage=[*shapes.values(), *box, *tables(radius, l1, l2)],
    )
    return [layer]
