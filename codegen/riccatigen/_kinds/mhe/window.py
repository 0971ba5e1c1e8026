"""The moving window."""

from riccatigen._kinds.mhe.cost import Cost
from riccatigen._kinds.mhe.store import EstimatorStore
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Buffer, Member


def window_layer(store: EstimatorStore, qp: Qp, cost: Cost) -> Layer:
    """It defines rg_close_newest, rg_window_push and rg_window_restart."""
    by_node = {"RG_N - 1": (cost.noise_w, cost.cov_wv), "RG_N": (cost.noise_v,)}
    sampled = {node: [m for m in matrices if m and m.buffer.staged] for node, matrices in by_node.items()}
    before = [
        Kept(
            Buffer(f"kept_{m.name}", m.stride * m.cols, f"{m.name} before the newest sample"), m.rows, m.cols, m.stride
        )
        for m in (matrix.operand for matrices in sampled.values() for matrix in matrices)
    ]
    solution = [Kept(rows.multiplier) for rows in qp.rows.values() if 0 in rows.nodes]
    solution += [Kept(Member("int", "solved", ""))] * bool(qp.rows)
    return Layer(
        "The moving window",
        source="mhe/window.c.j2",
        context={
            "cost": cost,
            "fields": [buffer for buffer in store.buffers if buffer.staged],
            "matrices_vary": store.matrices_vary,
            "kept": {node: matrices for node, matrices in sampled.items() if matrices},
        },
        storage=[*(entry.place for entry in before), Member("int", "known_restored", "w->known in a snapshot")],
        kept=[*before, *solution],
        public="mhe/restored.c.j2",
        restored="rg_hold_known",
    )
