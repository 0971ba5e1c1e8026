"""Beliefs about a state in square-root form: the arrival cost, and a filter that passes over the nodes."""

from riccatigen._kernels import Cholesky, Kernel, Matrix, MatVec, Product, RightSolve, Term, Vector
from riccatigen._kinds.mhe.floors import Floors
from riccatigen._kinds.mhe.quiet import Quiet
from riccatigen._kinds.mhe.store import EstimatorStore
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Buffer, Member


def belief_layers(store: EstimatorStore, qp: Qp, least: Floors, quiet: Quiet) -> list[Layer]:
    """They define rg_arrival_update and rg_filter."""
    layout, diffuse = qp.layout, store.may_be_diffuse
    nx, nz, ldx, tall = layout.nx, layout.nz, layout.ldx, layout.isa.pad(layout.nx + 1)
    square = ldx * nx
    arrival = [
        Buffer("arrival_root", square, "U, where the arrival cost's information is U U'"),
        *([Buffer("arrival_diffuse", square, "the directions in which that is zero")] if diffuse else []),
    ]
    most = nx + layout.nu * store.has("info_w")
    unknown: list[Buffer | Member] = [
        Buffer("null", layout.ldz + ldx, "a direction without information, scratch", most),
        Member("int", "nulls", "how many of those there are"),
        Member("int", "pivots", "the entry of each that is 1", most),
    ]
    context = {"tall": tall, "floors": least, "diffuse": diffuse, "quiet": quiet}
    filter_size = 2 * layout.nxp + (2 + diffuse) * square
    return [
        Layer(
            "Beliefs and the arrival cost",
            source="mhe/belief.c.j2",
            context=context,
            storage=[
                *arrival,
                Buffer("belief_L", layout.ldz * nz, "the square root of a node's Hessian, scratch"),
                Buffer("belief_V", max(layout.ldz, tall) * nz, "scratch"),
                Buffer("belief_S", tall * nx, "the square root of the next state's covariance, scratch"),
                Buffer("belief_g", layout.nzp, "a node's gradient, scratch"),
                Buffer("belief_work", layout.nzp + layout.isa.width, "scratch", 3),
                *(unknown if diffuse else []),
            ],
            kernels=_kernels(qp, tall, least.lift),
            kept=[Kept(buffer, nx, nx, ldx) for buffer in arrival],
        ),
        Layer(
            "The filter",
            source="mhe/filter.c.j2",
            context={**context, "filter_size": filter_size},
            storage=[Buffer("filter", filter_size, "the filter's belief and its covariance, scratch")],
        ),
    ]


def _kernels(qp: Qp, tall: int, lift: float) -> list[Kernel]:
    layout, H, inverse = qp.layout, qp.H.operand, Vector("inverse")
    nx, nz = layout.nx, layout.nz
    L, V = Matrix("L", nz, nz, layout.ldz, "lower"), Matrix("V", nx + 1, nz, tall)
    P, U = Matrix("P", nx, nx, layout.ldx), Matrix("U", nx, nx, layout.ldx)
    S, upper = Matrix("S", nx, nx, tall), U.shaped("upper")
    return [
        Product(
            "rg_belief_stage", "L = chol(H), lifted by its rounding errors", L, init=H, finish=Cholesky(inverse, lift)
        ),
        Product(
            "rg_belief_factor",
            "U = chol(P + diag(shift))",
            U.shaped("lower"),
            init=P,
            diagonal=Vector("shift"),
            finish=Cholesky(inverse),
        ),
        Product("rg_belief_divide", "V = V L^-T", V, init=V, finish=RightSolve(L, inverse)),
        Product("rg_belief_invert", "U = S^-T", upper, identity=True, finish=RightSolve(S, inverse)),
        Product("rg_belief_square", "P = U U'", P, [Term(U, U.T)]),
        Product("rg_belief_covariance", "P = S S'", P, [Term(S, S.T)]),
        MatVec("rg_belief_slope", "slope = g + H z", Vector("slope"), [(1, H, Vector("z"))], Vector("g")),
    ]
