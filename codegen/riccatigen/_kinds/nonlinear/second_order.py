"""What the model adds to a controller's QP beyond Gauss-Newton: its cost terms, and the exact Hessian.

Each function returns the new QP, the layer below the method with its buffers, and the layer above it.
"""

from dataclasses import replace

from riccatigen._kernels import Matrix
from riccatigen._kinds.nonlinear.curvature import Curvature
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Packed, Qp
from riccatigen._plan.storage import Buffer, Member


def with_added_cost(frame: Frame, qp: Qp) -> tuple[Qp, Layer, Layer]:
    """The gradient of `cost` and `terminal_cost`."""
    layout = qp.layout
    g = Buffer("summed_g", layout.nzp, "the gradient with the model's cost terms", frame.stages)
    g_end = Buffer("summed_g_end", layout.nxp, "the same at node N")
    slope = Buffer("added_slope", layout.nzp, "the gradient of the model's cost terms", frame.nodes)
    summed = replace(qp, g=g, g_end=g_end)
    return (
        summed,
        Layer(
            "The gradient of the model's cost terms",
            source="nonlinear/added_gradient.c.j2",
            context={"own": qp, "qp": summed},
            storage=[g, g_end, slope],
            refresh="rg_refresh_added_cost",
        ),
        Layer("The model's cost terms", source="nonlinear/added_cost.c.j2"),
    )


def with_exact_hessian(frame: Frame, qp: Qp, curvature: Curvature) -> tuple[Qp, Layer, Layer]:
    """The QP of the real-time iteration, with the curvature of the Lagrangian."""
    layout, end = qp.layout, str(frame.horizon)
    square = layout.ldz * layout.nz
    H = Buffer("exact_H", square, "the Hessian with the model's curvature", frame.nodes)
    g = Buffer("exact_g", layout.nzp, "the gradient at z = 0 that goes with it", frame.nodes)
    storage: list[Buffer | Member] = [
        H,
        g,
        Buffer("node_curvature", curvature.triangle, "W, as a triangle over the model's variables", frame.nodes),
        Buffer("origin", layout.nzp, "the point at which W was found", frame.nodes),
        Buffer("eigenvalues", square, "scratch", frame.parts),
        Buffer("eigenvectors", square, "scratch", frame.parts),
        Member("int", "convexified", "whether each node's Hessian has been made convex"),
    ]
    exact = replace(
        qp,
        H=Packed(H, Matrix("H", layout.nz, layout.nz, layout.ldz)),
        HN=Packed(H.view(layout.nup * (layout.ldz + 1), end), Matrix("HN", layout.nx, layout.nx, layout.ldz)),
        g=g,
        g_end=g.view(layout.nup, end),
    )
    title = "The exact Hessian in real time"
    return exact, Layer(title, storage=storage, refresh="rg_refresh_exact"), Layer(title, "curvature/real_time.c.j2")
