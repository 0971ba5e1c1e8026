"""Innovations with their statistics, and the gate that judges measurements by them."""

from riccatigen._kernels import Kernel, Matrix, MatVec, Product, Term, Vector
from riccatigen._kinds.mhe.cost import Cost
from riccatigen._kinds.mhe.store import EstimatorStore
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Buffer, Member


def innovation_layers(store: EstimatorStore, qp: Qp, cost: Cost) -> list[Layer]:
    """They define rg_newest_statistics, the visitor rg_report_node and, with a gate, the visitor rg_judge_node."""
    if not cost.Ct:
        return []
    layout, ny, moving = qp.layout, cost.ny, not store.no_window
    nx, ldx = layout.nx, layout.ldx
    conditional = store.has("info_w", "cov_wv", "S", "r")
    estimate = Buffer("estimate_before", layout.nzp, "[w; x] of the sample before the newest")
    before = [
        Kept(Buffer("estimate_now", nx, "x_N of the last solve")),
        Kept(Buffer("covariance_now", ldx * nx, "the covariance of x_N, without equalities"), nx, nx, ldx),
        Kept(Buffer("covariance_before", ldx * nx, "the same at the sample before"), nx, nx, ldx),
        Kept(Member("int", "known_before", "w->known at the sample before")),
    ]
    context = {"cost": cost, "moving": moving, "diffuse": store.may_be_diffuse, "conditional_noise": conditional}
    innovations = Layer(
        "Innovations",
        source="mhe/innovation.c.j2",
        context=context,
        storage=[
            Buffer("sensing", layout.ldz * ny, "the outputs' gradients in z, scratch"),
            Buffer("sensed", layout.ldz * ny, "their covariance with z, scratch"),
            Buffer("innovation", cost.stride, "the innovation of a node"),
            Buffer("innovation_covariance", cost.stride * ny, "its covariance"),
            Member("rg_real", "nis", "its normalised square"),
            Member("rg_real", "log_likelihood", "its log-likelihood"),
            *([estimate, *(entry.place for entry in before)] if moving else []),
        ],
        kernels=_kernels(qp, cost, conditional),
        kept=[Kept(estimate.view(layout.nup), nx), *before] if moving else [],
    )
    doc = "1 for each channel that the gate has rejected, else 0"
    rejected = Output("rejected", doc, (ny,), range(store.frame.horizon + 1))
    gate = Layer("The gate", source="mhe/gate.c.j2", context=context, outputs=[rejected], refresh="rg_apply_gate")
    return [innovations, gate] if cost.gate else [innovations]


def _kernels(qp: Qp, cost: Cost, conditional: bool) -> list[Kernel]:
    assert cost.Ct and cost.noise_w
    layout, ny, Ct, y = qp.layout, cost.ny, cost.Ct.operand, Vector("y")
    nx, nw, x = layout.nx, layout.nu, layout.nup
    T, Y = (Matrix(name, layout.nz, ny, layout.ldz) for name in "TY")
    (Tw, Tx), (Yw, Yx) = ((matrix.block(0, 0, nw, ny), matrix.block(x, 0, nx, ny)) for matrix in (T, Y))
    noise = Matrix("cov", nw, nw, layout.ldz) if conditional else cost.noise_w.operand
    return [
        Product("rg_sense_step", "T = [G A]' C'", T, [Term(qp.Z.operand, Ct)]),
        Product("rg_sense_noise", "Y_w = cov T_w", Yw, [Term(noise, Tw)]),
        Product("rg_sense_feedback", "T_x -= H_xw Y_w", Tx, [Term(qp.H.operand.block(x, 0, nx, nw), Yw, -1)], Tx),
        Product("rg_sense_state", "Y_x = P T_x", Yx, [Term(Matrix("P", nx, nx, layout.ldx), Tx)]),
        MatVec("rg_sense", "y = T' z", y, [(1, T.T, Vector("z"))]),
        MatVec("rg_sense_offset", "y += C b", y, [(1, Ct.T, Vector("b"))], y),
    ]
