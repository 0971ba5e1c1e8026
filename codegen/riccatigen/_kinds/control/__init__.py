"""A controller as engineers state it, reformulated as the canonical QP. Both `mpc` and `nmpc` go through here.

The QP's state is the plant's, followed by the last input if moves or blocks need it. Its inputs are the plant's,
followed by one for each free entry of x_0. Outputs, moves, disturbances and the dead time only change its data.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from riccatigen._kinds.control.cost import Cost
from riccatigen._kinds.control.limits import limits
from riccatigen._kinds.control.start import spared_start
from riccatigen._kinds.control.substitution import Substitution
from riccatigen._kinds.rows import group_rows, row_groups, rows_layer
from riccatigen._kinds.store import Diagonal, FieldStore
from riccatigen._kinds.trajectory import trajectory_outputs
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Packed, Qp, Rows, solution_buffers
from riccatigen._plan.storage import Buffer
from riccatigen._problem.controller import OBSERVER_COVARIANCES
from riccatigen._problem.extended import pins_blocks, qp_sizes
from riccatigen._problem.groups import MOVES

CHANGES = {"x0": "RG_CHANGED_START", "u_prev": "RG_CHANGED_START", "Bd": "RG_CHANGED_VECTOR"}
CHANGES |= dict.fromkeys(("x_op", "y_op"), "RG_CHANGED_VECTOR | RG_CHANGED_BOUNDS")
CHANGES |= dict.fromkeys(("gate", *OBSERVER_COVARIANCES), "0u")
DENSE = Layer("Small dense matrices", source="mpc/dense.c.j2")


def controller_layout(frame: Frame) -> Layout:
    return Layout(frame.isa, *qp_sizes(frame.problem))


def remembered_input(frame: Frame, layout: Layout) -> list[Diagonal]:
    """The entries of [B A]' that copy the input into the next state, if that has room for it."""
    nx, nu = frame.problem.sizes["nx"], frame.problem.sizes["nu"]
    return [Diagonal(0, nx, nu, 1.0)] if layout.nx > nx else []


def controller_rows(store: FieldStore, layout: Layout, skip: Sequence[str] = ()) -> dict[str, Rows]:
    """The problem's linear groups. Pinned blocks need the moves as rows even if the problem does not bound them."""
    rows = row_groups(store, layout, skip)
    if pins_blocks(store.problem) and MOVES.name not in rows:
        rows[MOVES.name] = group_rows(store, layout, MOVES)
    return rows


def stated_qp(
    layout: Layout, frame: Frame, Z: Packed, b: Buffer | None, x0: Buffer, cost: Cost, rows: Mapping[str, Rows]
) -> Qp:
    """The QP in the problem's own variables, which `pose` turns into the one that a method gets."""
    return Qp(layout, Z, cost.H, cost.HN, cost.g, cost.g_end, b, x0, *solution_buffers(layout, frame.nodes), rows)


@dataclass(frozen=True, eq=False)
class Posed:
    """The QP that the method solves, and the layers that derive it and evaluate its cost."""

    qp: Qp
    layers: Sequence[Layer]
    substitution: Substitution

    def trajectory(self, z: Buffer, whose: str = "the") -> Layer:
        """The getters of x, u and lam, in the problem's own sizes and variables."""
        outputs = trajectory_outputs(self.substitution.frame, self.qp, None if self.substitution else z, whose)
        source = "mpc/trajectory.c.j2" if self.substitution else None
        return Layer("The trajectory", source=source, context={"z": z}, outputs=outputs)


def pose(store: FieldStore, stated: Qp, cost: Cost) -> Posed:
    """Apply `start_constraints`, the blocks and the free start."""
    controller, qp, layers = store.problem.controller, stated, []
    if controller.start_constraints is False and "g" in qp.rows:
        rows, layer = spared_start(store, qp.rows["g"])
        qp = replace(qp, rows={**qp.rows, "g": rows})
        layers.append(layer)
    substitution = Substitution(store.frame, qp.layout)
    hidden: set[str] = set()
    if controller.block_starts or controller.free_start:
        groups, layer = limits(substitution, qp.rows)
        hidden = {f"mu_{name}" for name, group in groups.items() if group is not qp.rows.get(name)}
        qp = replace(qp, rows=groups)
        layers += [substitution.patterns_layer(), layer]
    if substitution:
        qp = substitution.applied(qp)
        layers.append(substitution.layer())
    soft = rows_layer(qp.rows)
    soft = replace(soft, outputs=[output for output in soft.outputs if output.name not in hidden])
    solution = Layer("The solution", storage=[qp.z, qp.lam])
    return Posed(qp, [*layers, soft, cost.value_layer(bool(substitution)), solution], substitution)
