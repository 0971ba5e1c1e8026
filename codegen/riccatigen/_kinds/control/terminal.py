"""The terminal cost of the infinite horizon, which repeats the last stage without inequalities."""

from dataclasses import dataclass, replace

import numpy as np

from riccatigen._kernels import Matrix
from riccatigen._kinds.control.derived import constant
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Packed
from riccatigen._plan.storage import Buffer
from riccatigen._problem.design.lqr import terminal_lqr


@dataclass(frozen=True, eq=False)
class InfiniteHorizon:
    """The cost x'P x / 2 + p'x, less its value at the steady state, where its gradient is `slope`."""

    P: Packed
    p: Buffer
    steady: Buffer
    slope: Buffer
    layers: list[Layer]


def infinite_horizon(
    frame: Frame, layout: Layout, Z: Packed, b: Buffer | None, H: Packed, g: Buffer
) -> InfiniteHorizon:
    """The matrices are constant data if the stage's are. Otherwise C solves the Riccati equation when they change."""
    lqr, nx, nu = terminal_lqr(frame.problem), layout.nx, frame.problem.sizes["nu"]
    policy = np.vstack([lqr.K, np.zeros((layout.nup - nu, nx)), np.eye(nx)])
    designed = {
        "P": ("the cost-to-go of the infinite horizon", lqr.P, layout.ldx),
        "policy": ("[K; I]", policy, layout.ldz),
        "inverse": ("(R + B'P B)^-1", lqr.inverse, layout.nup),
        "response": ("(I - A - B K)^-1", lqr.response, layout.ldx),
    }
    fixed = Z.buffer.constant and H.buffer.constant
    matrices = {
        name: constant(frame, f"lqr_{name}", doc, value, stride).buffer
        if fixed
        else Buffer(f"lqr_{name}", stride * value.shape[1], doc)
        for name, (doc, value, stride) in designed.items()
    }
    p = Buffer("lqr_p", nx, "the gradient of the infinite horizon's cost at x = 0")
    steady, slope = Buffer("lqr_steady", nx, "its steady state"), Buffer("lqr_slope", max(nx, nu), "its gradient there")
    context = {**matrices, "Z": Z, "b": b, "H": H, "g": g}
    layers = [
        Layer(
            "The terminal gradient",
            source="mpc/lqr_gradient.c.j2",
            context=context,
            storage=[
                *matrices.values(),
                *(p, steady, slope),
                *(Buffer("lqr_z", layout.nz, "scratch"), Buffer("lqr_x", nx, "scratch")),
            ],
            refresh="rg_refresh_lqr_gradient",
        )
    ]
    if not fixed:
        first = constant(frame, "lqr_first", "P for the start values", lqr.P, layout.ldx).buffer
        matrices["P"] = replace(matrices["P"], start=lambda: first.start_values)
        scratch = [Buffer(f"lqr_{name}", layout.ldx * nx, "scratch") for name in ("sum", "power", "spare")]
        scratch += [Buffer("lqr_tall", layout.ldz * nx, "scratch"), Buffer("lqr_cross", layout.ldz * nu, "scratch")]
        equation = Layer(
            "The algebraic Riccati equation",
            source="mpc/lqr_equation.c.j2",
            context={**context, "first": first},
            storage=[first, *scratch],
            refresh="rg_refresh_lqr",
        )
        layers.insert(0, equation)
    operand = Matrix("HN", nx, nx, layout.ldx, known=lqr.P if fixed else None)
    return InfiniteHorizon(Packed(matrices["P"], operand), p, steady, slope, layers)
