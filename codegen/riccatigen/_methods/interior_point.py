"""Mehrotra's predictor-corrector interior-point method, over any Newton step.

It also stands behind the active-set methods, for the problems that they cannot finish.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from riccatigen._methods.cones import ConeLayout
from riccatigen._methods.constants import INTERIOR_POINT
from riccatigen._methods.inequalities import constants_layer, per_part, per_row, plain_step, shared_layers, with_context
from riccatigen._methods.rows import RowLayout
from riccatigen._methods.work import Work
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept, stage_vectors
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Solving
from riccatigen._plan.qp import Qp, Step, WeightedRows
from riccatigen._plan.storage import Buffer, Member

ONE_FACTORISATION = "An iteration has one factorisation."

_SIDE = {
    "t": "The slack.",
    "mu": "The multiplier, or 0 if there is no bound.",
    "r": "The residual sign (bound - v) + s - t.",
    "dt": "The step in t, over t. Until that is known, the pivot.",
    "dmu": "The step in mu, over mu. Until that is known, the aim.",
}
_SOFT_SIDE = {
    "s": "The violation, or 0 on a hard row.",
    "nu": "The multiplier of s >= 0. It is 0 if l1 is, as s = mu / l2 is then positive anyway.",
    "soft_pivot": "1 / (l2 s + nu)",
    "ds": "The step in s, over s.",
    "dnu": "The step in nu, over nu. Until that is known, the aim.",
}
_STATE_REALS, _STATE_INTS = 16, 10
"""Bounds on the members of rg_ipm_state."""

_CONE_OPERATIONS = {
    "start": "Place the slacks and multipliers, from the least slacks. Reports RG_DEGREE and RG_PRODUCTS.",
    "measure": "Take the residuals from row_value.",
    "error": "Report as RG_ERROR how far a slack has still to go, over the motion of its row.",
    "predict": "Write row_weight, and the forces of the predictor.",
    "correct": "Write the forces of the corrector.",
    "direction": "Complete a direction, from the steps of the rows. Reports RG_LINEAR, RG_QUADRATIC and RG_FALL.",
    "advance": "Take the step, and write row_multiplier. Reports RG_PRODUCTS and RG_INFEASIBILITY.",
}


@dataclass(frozen=True, eq=False)
class Cone:
    """A kind of cone: its layers, and its C function for each of the operations that it has work in."""

    layers: Sequence[Layer]
    calls: Mapping[str, str]


def solving(frame: Frame, qp: Qp) -> Solving:
    below = with_interior_point(RowLayout(frame, qp), ONE_FACTORISATION)
    return Solving(below.step, [*below.layers, Layer("Interior-point method", source="interior_point/method.c.j2")])


def with_interior_point(rows: RowLayout, iteration: str) -> Solving:
    """The shared layers and rg_ipm_prepare, rg_ipm_solve and rg_ipm_shift, with the Newton step that they need."""
    frame, qp = rows.frame, rows.qp
    step, diagonals = _curved_step(rows)
    cones = _cones(rows)
    calls = {name: [cone.calls[name] for cone in cones if name in cone.calls] for name in _CONE_OPERATIONS}
    state_bytes = _STATE_REALS * frame.isa.real_bytes + 4 * _STATE_INTS
    storage: list[Buffer | Member] = [
        *per_row(rows, row_weight="the curvature that each row adds", row_damping="the least slack that it has"),
        *diagonals,
        Buffer("carried_gradient", qp.layout.nzp, "the gradient of the Lagrangian, as the steps leave it", frame.nodes),
        *per_part(frame, qp.layout.nzp, last_step="the largest entries of the last direction in z"),
        Member("rg_ipm_state", "ipm", "the interior point's scalars", item_bytes=state_bytes),
    ]
    flags = [Member("int", "ipm.warm", ""), Member("int", "ipm.unfinished", ""), Member("rg_real", "ipm.gap", "")]
    kept = [
        *stage_vectors(qp.z, qp.layout, "method"),
        Kept(qp.lam, qp.layout.nx, scope="method"),
        *(Kept(flag, scope="method") for flag in flags),
    ]
    own = [
        constants_layer("Interior point: constants", INTERIOR_POINT),
        Layer(
            "Interior point: what the cones report",
            source="interior_point/tallies.c.j2",
            types="interior_point/state.h.j2",
            storage=storage,
            kept=kept,
        ),
        *(layer for cone in cones for layer in cone.layers),
        Layer(
            "Interior point: the cones",
            source="interior_point/cones.c.j2",
            context={"operations": _CONE_OPERATIONS, "calls": calls},
        ),
        Layer("Interior point: steps", source="interior_point/step.c.j2"),
        Layer("Interior point: starting points", source="interior_point/start.c.j2"),
        Layer("Interior point: iteration", source="interior_point/iterate.c.j2", refresh="rg_ipm_refresh"),
    ]
    own = with_context(own, rows=rows, soft=rows.soft, work=Work.of(rows))
    return Solving(step, [*shared_layers(rows, step, iteration), *own])


def _cones(rows: RowLayout) -> list[Cone]:
    """The inequalities come first, as they write a number for every row, to which the others add."""
    groups = [group.rows for group in rows.groups]
    signs = [-1] * any(one.lower for one in groups) + [1] * any(one.upper for one in groups)
    members = _SIDE | (_SOFT_SIDE if rows.soft else {})
    orthant = Layer(
        "Interior point: inequalities",
        source="interior_point/orthant.c.j2",
        context={"signs": signs, "members": members},
        storage=[Buffer("sides", rows.bounded_count * len(signs) * len(members), "the rows' slacks and multipliers")],
    )
    cones = [Cone([orthant], {name: f"rg_orthant_{name}" for name in _CONE_OPERATIONS})] if signs else []
    if len(signs) == 2:
        calls = {name: f"rg_zero_{name}" for name in ("start", "measure", "direction", "advance")}
        calls |= dict.fromkeys(("predict", "correct"), "rg_zero_forces")
        cones.append(Cone([Layer("Interior point: equalities", source="interior_point/zero.c.j2")], calls))
    if rows.cones:
        calls = {name: f"rg_soc_{name}" for name in _CONE_OPERATIONS}
        cones.append(Cone(ConeLayout(rows).interior_point_layers(), calls))
    return cones


def _curved_step(rows: RowLayout) -> tuple[Step, list[Buffer]]:
    """The step with the rows' weights, and the diagonals that only the proximal term needs."""
    frame, qp = rows.frame, rows.qp
    inputs, states = (rows.bounds_on(states) for states in (False, True))
    own_u = None if inputs else Buffer("diagonal_u", qp.layout.nup, "the proximal term", frame.stages)
    own_x = None if states or qp.x0 else Buffer("diagonal_x", qp.layout.nxp, "the proximal term", frame.nodes)
    turned = ConeLayout(rows).turned
    weighted = [
        WeightedRows(group.rows, turned.get(group, group.rows.matrix), group.part("w->row_weight"))
        for group in rows.groups
        if group.rows.matrix
    ]
    step = replace(
        plain_step(frame, qp),
        diagonal_u=inputs.part("w->row_weight") if inputs else own_u,
        diagonal_x=states.part("w->row_weight") if states else own_x,
        stage_rows=[one for one in weighted if one.rows.nodes.start < frame.horizon],
        end_rows=[one for one in weighted if frame.horizon in one.rows.nodes],
    )
    return step, [buffer for buffer in (own_u, own_x) if buffer]
