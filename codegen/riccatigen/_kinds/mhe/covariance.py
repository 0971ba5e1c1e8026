"""The covariances of the states, whichever algorithm finds the estimate.

Where the method's own factors are those of the QP, they serve for the last state. Otherwise a Riccati sweep that
keeps one stage at a time factors the QP without its inequalities.
"""

from riccatigen._kernels import Cholesky, Kernel, Matrix, Product, RightSolve, Term, Vector
from riccatigen._kinds.mhe.cost import Cost
from riccatigen._newton.response import Response
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Qp
from riccatigen._plan.storage import Buffer, Member


def covariance_layers(frame: Frame, qp: Qp, cost: Cost, moving: bool) -> list[Layer]:
    """They define rg_last_covariance, rg_last_information and rg_smoothed_covariances."""
    layout, response = qp.layout, Response("sigma", qp, qp.layout.nx)
    shared = frame.method in ("direct", "equalities") and frame.algorithm in ("riccati", "information-filter")
    factors = frame.algorithm if shared else "own"
    nx, square = layout.nx, layout.ldx * layout.nx
    storage: list[Buffer | Member] = [
        Buffer("sigma", square, "the covariance of a state"),
        Buffer("sigma_work", square, "scratch", 3),
        Buffer("sigma_noise", square, "the part of sigma that the process noise causes"),
        Buffer("sigma_start", square, "the sensitivity of that state to x_0"),
        Buffer("sigma_thin", layout.ldx * layout.nu, "scratch", 2),
        Buffer("sigma_L", layout.ldz * layout.nu, "[Lww; L], scratch"),
        Buffer("sigma_U", layout.nup * layout.nu, "Lww^-T, scratch"),
    ]
    if factors == "riccati":
        storage.append(Member("int", "sigma_swept", "whether sigma_noise and sigma_start are current"))
    if frame.distributed:
        storage.append(Buffer("sigma_ghost", nx * nx, "P of the next rank's first node"))
    if cost.Dt:
        nd = cost.Dt.operand.cols
        storage += [
            Buffer("whitened", nx, "a combination of the rows of DN, scratch", nd),
            Buffer("sigma_reach", layout.ldx * nd, "their sensitivities to a node's state, scratch", frame.nodes),
            Member("int", "notes_reach", "whether the sweep is to write those"),
        ]
    sigma, X, Phi = (Matrix(name, nx, nx, layout.ldx) for name in ("sigma", "X", "Phi"))
    U = Matrix("U", nx, nx, layout.ldx, "upper")
    square_root = Product("rg_sigma_square", "sigma = U U'", sigma, [Term(U, U.shaped("dense").T)])
    context = {"factors": factors, "response": response, "Dt": cost.Dt, "moving": moving}
    return [
        Layer(
            "A state's covariance",
            source="mhe/covariance.c.j2",
            context=context,
            storage=storage,
            kernels=[*response.stage_kernels, *response.start_kernels, *_riccati_kernels(layout, qp), square_root],
            refresh="rg_sigma_refresh" if factors == "riccati" else None,
        ),
        Layer(
            "Smoothed covariances",
            source="mhe/smoother.c.j2",
            context=context,
            kernels=[
                Product("rg_sigma_carry", "X = Phi sigma", X, [Term(Phi, sigma)]),
                Product("rg_sigma_next", "sigma = M + X Phi'", sigma, [Term(X, Phi.T)], sigma.named("M")),
            ],
        ),
    ]


def _riccati_kernels(layout: Layout, qp: Qp) -> list[Kernel]:
    nx, nw, nz, x, Z, H = layout.nx, layout.nu, layout.nz, layout.nup, qp.Z.operand, qp.H.operand
    P, W = Matrix("P", nx, nx, layout.ldx, "symmetric"), Matrix("W", nz, nx, layout.ldz)
    L, L0 = Matrix("L", nz, nw, layout.ldz, "lower"), P.named("L0").shaped("lower")
    Lx, inverse = L.block(x, 0, nx, nw), Vector("inverse")
    pivots = Cholesky(inverse, floor=4 * nz * layout.isa.epsilon)
    noise_terms = [Term(W, Z.block(0, 0, nw, nx).T)]
    state_terms = [Term(W.block(x, 0, nx, nx), Z.block(x, 0, nx, nx).T), Term(Lx, Lx.T, -1)]
    U, U0 = Matrix("U", nw, nw, x, "upper"), P.named("U0").shaped("upper")
    return [
        Product("rg_sigma_propagate", "W = Z P", W, [Term(Z, P)]),
        Product(
            "rg_sigma_factor", "L = chol(columns w of H + W Z')", L, noise_terms, H.block(0, 0, nz, nw), finish=pivots
        ),
        Product("rg_sigma_invert", "U = Lww^-T", U, identity=True, finish=RightSolve(L.block(0, 0, nw, nw), inverse)),
        Product("rg_sigma_cost", "P = H_xx + W_x A - L L'", P, state_terms, H.block(x, x, nx, nx)),
        Product("rg_sigma_factor_start", "L0 = chol(P)", L0, init=P, finish=pivots),
        Product("rg_sigma_invert_start", "U0 = L0^-T", U0, identity=True, finish=RightSolve(L0, inverse)),
    ]
