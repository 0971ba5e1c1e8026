"""The Levenberg-Marquardt weight on the step of a controller's real-time iteration."""

from dataclasses import replace

import numpy as np

from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Packed, Qp
from riccatigen._plan.storage import Buffer, Member


def is_damped(frame: Frame) -> bool:
    """Whether the solver can weigh its steps. In Python any controller can, so that `configure` needs no new build."""
    return frame.problem.kind == "nmpc" and (frame.hosted or frame.problem.options.levenberg_marquardt is not None)


def with_damping(frame: Frame, own: Qp) -> tuple[Qp, Layer]:
    """The QP with that weight, and the layer below the method that keeps it current."""
    layout, weight = own.layout, frame.problem.options.levenberg_marquardt
    H = _with_free_diagonal(own.H, "damped_H", frame.stages if own.H.buffer.staged else None)
    HN = _with_free_diagonal(own.HN, "damped_HN", None)
    g = Buffer("damped_g", layout.nzp, "the gradient with the weight on the step", frame.stages)
    g_end = Buffer("damped_g_end", layout.nxp, "the same at node N")
    qp = replace(own, H=H, HN=HN, g=g, g_end=g_end)
    setting = Member("rg_real", "levenberg_marquardt", "the weight on a real-time step")
    return qp, Layer(
        "The weight on a step",
        source="nonlinear/damping.c.j2",
        context={"own": own, "qp": qp, "weight": weight or 0.0},
        storage=[
            *(H.buffer, HN.buffer, g, g_end),
            Buffer("anchor", layout.nzp, "the point from which the step is measured", frame.nodes),
            setting,
            Member("rg_real", "damping", "the weight that the QP has now"),
        ],
        kept=[Kept(setting)],
        init="rg_default_damping",
        refresh="rg_refresh_damping",
    )


def _with_free_diagonal(own: Packed, name: str, count: int | None) -> Packed:
    matrix = own.operand
    known = None if matrix.known is None else np.where(np.eye(*matrix.known.shape), np.nan, matrix.known)
    buffer = Buffer(name, matrix.stride * matrix.cols, "a Hessian with the weight on the step", count)
    return Packed(buffer, replace(matrix, known=known))
