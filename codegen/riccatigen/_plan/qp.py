"""The canonical quadratic programme that every kind of problem is lowered to.

With z_k = [u_k; x_k], minimise the sum of z'H z / 2 + g'z and x_N'HN x_N / 2 + g_end'x_N subject to
x_{k+1} = Z' z_k + b and the rows. The multiplier lam_k is the gradient of the cost-to-go at x_k:

    H z_k + g + Z lam_{k+1} - [0; lam_k] + rows' mu_k = 0
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from riccatigen._kernels import Isa, Matrix
from riccatigen._plan.storage import Array, Buffer


@dataclass(frozen=True)
class Layout:
    """Where u and x lie in a stage vector: each starts on a whole vector and is padded with zeros."""

    isa: Isa
    nx: int
    nu: int

    @property
    def nxp(self) -> int:
        return self.isa.pad(self.nx)

    @property
    def nup(self) -> int:
        """Also the offset of x in z."""
        return self.isa.pad(self.nu)

    @property
    def nz(self) -> int:
        """The end of x in z."""
        return self.nup + self.nx

    @property
    def nzp(self) -> int:
        return self.nup + self.nxp

    @property
    def states(self) -> range:
        """The entries of z that are x."""
        return range(self.nup, self.nz)

    @property
    def ldx(self) -> int:
        """The column stride of a matrix whose rows are those of x."""
        return self.isa.stride(self.nx)

    @property
    def ldz(self) -> int:
        """The column stride of a matrix whose rows are those of z."""
        return self.isa.stride(self.nzp)


@dataclass(frozen=True, eq=False)
class Packed:
    """A matrix in a buffer. Calling it gives the pointer; `operand` describes it to a kernel."""

    buffer: Buffer
    operand: Matrix

    def __call__(self, index: str | int = 0) -> str:
        return self.buffer(index)

    def at(self, index: int) -> Array:
        """The value of a constant matrix, or the start value of one that can be set."""
        matrix = self.operand
        return self.buffer.at(index)[: matrix.cols * matrix.stride].reshape(-1, matrix.stride).T[: matrix.rows]


@dataclass(frozen=True, eq=False)
class ConeRows:
    """Rows v that form second-order cones. With s = v + offset, each has |(s[1], s[2], ...)| <= s[0] + radius."""

    indices: tuple[int, ...]
    """Each cone's entry in `radius`, `l1` and `l2`, which are indexed by node and are the same for all groups."""
    starts: tuple[int, ...]
    sizes: tuple[int, ...]
    radius: Buffer
    l1: Buffer | None
    l2: Buffer | None
    offset: Buffer | None

    @property
    def members(self) -> list[tuple[int, int, int]]:
        """The index, the first row and the number of rows of each cone."""
        return list(zip(self.indices, self.starts, self.sizes, strict=True))


@dataclass(frozen=True, eq=False)
class Rows:
    """A group of constraints lower <= v <= upper, as the user set them: a magnitude of 1e12 or more is none.

    v is the operand, or `matrix`' times the operand. The buffers are indexed by node and padded with zeros.
    """

    name: str
    """The stem of the group's C names."""
    label: str
    """The user's name for the group: w in place of u in estimation."""
    count: int
    nodes: range
    offset: int
    """Where the operand starts in z. From 0 it is u, or all of z if there is a matrix; otherwise it is x."""
    lower: Buffer | None
    upper: Buffer | None
    multiplier: Buffer
    """Written by the method; positive at the upper bound."""
    l1: Buffer | None = None
    """With l2, the cost of a violation. A row is hard if either is RG_INFINITY or more."""
    l2: Buffer | None = None
    matrix: Packed | None = None
    cones: ConeRows | None = None
    """In place of bounds."""

    @property
    def on_states(self) -> bool:
        """Whether the operand is x alone. Only such a group can have node N."""
        return self.offset > 0

    @property
    def bounds_inputs(self) -> bool:
        """Whether the rows are the inputs themselves."""
        return self.matrix is None and not self.on_states


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """The curvature matrix * diag(weights) * matrix' on the operand of a group that has a matrix.

    `weights` is indexed by node, and is zero at a node that the group does not have.
    """

    rows: Rows
    matrix: Packed
    weights: Buffer


@dataclass(frozen=True, eq=False)
class Equalities:
    """matrix' x_N = value, to be met exactly. The term matrix * multiplier joins the stationarity of x_N."""

    matrix: Packed
    value: Buffer
    multiplier: Buffer


@dataclass(frozen=True, eq=False)
class Qp:
    """The data, which a kind keeps current, and the solution, which a method writes."""

    layout: Layout
    Z: Packed
    """[B A]', nz by nx."""
    H: Packed
    """[R S; S' Q], nz by nz, both halves stored."""
    HN: Packed
    g: Buffer
    g_end: Buffer
    b: Buffer | None
    x0: Buffer | None
    """None if x_0 is free."""
    z: Buffer
    lam: Buffer
    rows: Mapping[str, Rows] = field(default_factory=dict)
    equalities: Equalities | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """What a method asks of the Newton step: the QP without rows, with these vectors and this extra curvature."""

    g: Buffer
    g_end: Buffer
    b: Buffer | None
    x0: Buffer | None
    z: Buffer
    lam: Buffer
    diagonal_u: Buffer | None = None
    """Per stage, added to the diagonal of R."""
    diagonal_x: Buffer | None = None
    """Per node, added to the diagonal of Q and HN."""
    stage_rows: Sequence[WeightedRows] = ()
    """Added to H at each stage."""
    end_rows: Sequence[WeightedRows] = ()
    """Added to HN."""
    regularise: bool = False
    """Lift the pivots by a rounding error instead of failing on them: the method checks the residuals."""

    @staticmethod
    def of(qp: Qp) -> "Step":
        """The step that solves the QP itself."""
        return Step(qp.g, qp.g_end, qp.b, qp.x0, qp.z, qp.lam)

    @property
    def curved(self) -> bool:
        """Whether the Hessian differs from the QP's."""
        return any((self.diagonal_u, self.diagonal_x, self.stage_rows, self.end_rows))


def solution_buffers(layout: Layout, nodes: int) -> tuple[Buffer, Buffer]:
    """z and lam of a QP."""
    return (
        Buffer("z", layout.nzp, "inputs and states", nodes),
        Buffer("lam", layout.nxp, "multipliers of the dynamics", nodes),
    )
