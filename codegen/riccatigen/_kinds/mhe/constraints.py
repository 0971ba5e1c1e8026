"""The constraints of an estimator. Beside inequalities, terminal equalities become rows with equal bounds."""

from dataclasses import replace

import numpy as np

from riccatigen._kinds.mhe.cost import Cost
from riccatigen._kinds.mhe.store import EstimatorStore
from riccatigen._kinds.rows import multiplier_output, row_groups, rows_layer
from riccatigen._kinds.store import Block
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Equalities, Layout, Rows
from riccatigen._plan.storage import Buffer

_ABSENT = {"lower": -np.inf, "upper": np.inf}


def constraints(
    store: EstimatorStore, layout: Layout, cost: Cost
) -> tuple[dict[str, Rows], Equalities | None, list[Layer], list[Layer]]:
    """The groups of rows, the equalities if they are to be met exactly, and the layers before and after the cost."""
    given, later = row_groups(store, layout), []
    if "v" in given:
        given["v"], layer = _noise_bounds(store, cost, given["v"])
        later.append(layer)
    groups = {name: _none_when_idle(store, rows) for name, rows in given.items()}
    groups, equalities, layers = _with_equalities(store, layout, cost, groups)
    return (
        groups,
        equalities,
        [replace(one, outputs=[o for o in one.outputs if o.name != "mu_v"]) for one in layers],
        later,
    )


def _noise_bounds(store: EstimatorStore, cost: Cost, rows: Rows) -> tuple[Rows, Layer]:
    """The bounds on v as bounds on C x, which follow the measurements."""
    lower, upper = (
        given and Buffer(f"Cx_{side}", rows.count, f"the {side} bound on C x", store.frame.nodes)
        for side, given in (("lower", rows.upper), ("upper", rows.lower))
    )
    sides = [side for side in ((lower, rows.upper, "-RG_INFINITY"), (upper, rows.lower, "RG_INFINITY")) if side[0]]
    layer = Layer(
        "Bounds on the measurement noise",
        source="mhe/noise_bounds.c.j2",
        context={"cost": cost, "sides": sides, "multiplier": rows.multiplier},
        storage=[lower, upper],
        outputs=[replace(multiplier_output(rows), source=None)],
        refresh="rg_bound_noise",
    )
    return replace(rows, lower=lower, upper=upper), layer


def _with_equalities(
    store: EstimatorStore, layout: Layout, cost: Cost, groups: dict[str, Rows]
) -> tuple[dict[str, Rows], Equalities | None, list[Layer]]:
    if not (cost.Dt and cost.dN):
        return groups, None, [rows_layer(groups)]
    nd = cost.Dt.operand.cols
    about = ("mu_dN", "multipliers of DN x_N = dN", (nd,), None)
    if store.frame.method == "equalities":
        multiplier = Buffer("mu_dN", nd, about[1])
        layer = replace(rows_layer(groups), storage=[multiplier], outputs=[Output(*about, multiplier)])
        return groups, Equalities(cost.Dt, cost.dN, multiplier), [layer]

    own = groups.get("gN")
    joined = _joined(store, layout, own, nd)
    if own:
        groups["gN"] = replace(own, multiplier=joined.multiplier)
    layer = Layer(
        "Terminal equalities as rows",
        source="mhe/end_rows.c.j2",
        context={"own": own, "joined": joined, "dN": cost.dN, "nd": nd},
        storage=[joined.lower, joined.upper, joined.l1, joined.l2, None if own else joined.multiplier],
        outputs=[Output(*about, joined.multiplier.view(joined.count - nd))],
        refresh="rg_join_end_rows",
    )
    return groups | {"gN": joined}, None, [rows_layer(groups), layer]


def _none_when_idle(store: EstimatorStore, rows: Rows) -> Rows:
    """The group without bounds at the stages that hold no sample yet. Node N always holds one."""
    if rows.nodes.start == store.frame.horizon:
        return rows

    def bound(side: str, buffer: Buffer | None) -> Buffer | None:
        values = np.full(rows.count, _ABSENT[side])
        return buffer and store.when_idle(buffer, f"{rows.label}_{side}", values)

    return replace(rows, lower=bound("lower", rows.lower), upper=bound("upper", rows.upper))


def _joined(store: EstimatorStore, layout: Layout, own: Rows | None, nd: int) -> Rows:
    """The problem's own terminal rows, then the equalities."""
    count, horizon = (own.count if own else 0) + nd, store.frame.horizon
    blocks = [Block("CN", form="transposed"), Block("DN", 0, count - nd, "transposed")]
    lower, upper, l1, l2, multiplier = (
        Buffer(f"end_{name}", count, f"{name} of all terminal rows") for name in ("lower", "upper", "l1", "l2", "mu")
    )
    soft: tuple[Buffer | None, Buffer | None] = (l1, l2) if own and own.l1 else (None, None)
    matrix = store.matrix("C_end", "[CN; DN]'", layout.nx, count, blocks)
    return Rows("gN", "gN", count, range(horizon, horizon + 1), layout.nup, lower, upper, multiplier, *soft, matrix)
