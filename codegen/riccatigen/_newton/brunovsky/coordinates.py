"""The layers that carry costs, rows and vectors into the coordinates s = T x, and the solution back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riccatigen._kernels import Kernel, Matrix, MatVec, Product, Term, Vector
from riccatigen._newton.brunovsky.form import Form
from riccatigen._newton.brunovsky.suitability import STATE_WEIGHTS
from riccatigen._newton.curvature import couples_inputs_and_states
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Packed, Qp, Step
from riccatigen._plan.storage import Array, Buffer, Member

# Vectors are transformed this many nodes at a time, as a matrix product that reads T once for all of them.
BLOCK = 4


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The QP's data in Brunovsky coordinates. Stage vectors keep their layout, as [u; s]."""

    frame: Frame
    qp: Qp
    step: Step
    form: Form

    @property
    def checked(self) -> bool:
        """Whether the step checks its own residual. The methods that weight rows on the states do so themselves."""
        return self.frame.method not in ("interior-point", "dual-active-set")

    @property
    def cross_terms(self) -> bool:
        """Whether the Hessian, with the method's curvature, couples u and x."""
        return self._has_S or couples_inputs_and_states(self.step)

    @property
    def _has_S(self) -> bool:
        layout, known = self.qp.layout, self.qp.H.operand.known
        return known is None or bool((known[layout.nup :, : layout.nu] != 0).any())

    @property
    def ldp(self) -> int:
        """The column stride of P, with room for the zeros that its shifted copy reads past the last row."""
        return self.frame.isa.stride(self.qp.layout.nx + self.frame.isa.width - 1)

    @cached_property
    def inputs(self) -> Packed:
        """The columns u of the transformed Hessian: the QP's own, if it has no S."""
        H, layout = self.qp.H, self.qp.layout
        columns = H.operand.block(0, 0, layout.nz, layout.nu)
        if not self._has_S:
            return Packed(H.buffer, columns)
        return self._like(Packed(H.buffer, columns), "Hu", "[R; T^-T S']")

    @cached_property
    def transformed(self) -> dict[Packed, Packed]:
        """For the matrix of each group of rows that the method weights, the same in Brunovsky coordinates."""
        names = {group.matrix: group.rows.name for group in (*self.step.stage_rows, *self.step.end_rows)}
        return {
            matrix: self._like(matrix, f"Cs_{name}", f"the rows {name} in Brunovsky coordinates")
            for matrix, name in names.items()
        }

    @cached_property
    def transformed_step(self) -> Step:
        """The step, with those matrices in its rows."""
        stage_rows, end_rows = (
            [replace(group, matrix=self.transformed[group.matrix]) for group in groups]
            for groups in (self.step.stage_rows, self.step.end_rows)
        )
        return replace(self.step, stage_rows=stage_rows, end_rows=end_rows)

    @cached_property
    def Q(self) -> Buffer:
        staged = STATE_WEIGHTS & self.frame.problem.varying
        return self.square("Qs", "T^-T Q T^-1", self.frame.stages if staged else None)

    def square(self, name: str, doc: str, count: int | None = None) -> Buffer:
        """Room for a matrix of nx by nx."""
        return Buffer(name, self.qp.layout.ldx * self.qp.layout.nx, doc, count)

    def constant(self, name: str, doc: str, matrix: Array) -> Packed:
        """A matrix in constant memory."""
        rows, cols = matrix.shape
        values = np.zeros((cols, self.frame.isa.stride(rows)))
        values[:, :rows] = matrix.T
        buffer = Buffer(name, values.size, doc, values=values.reshape(1, -1))
        return Packed(buffer, Matrix(name, rows, cols, values.shape[1]))

    def layers(self) -> list[Layer]:
        return [self._matrices(), self._vectors()]

    def _like(self, original: Packed, name: str, doc: str) -> Packed:
        matrix = original.operand
        buffer = Buffer(name, matrix.stride * matrix.cols, doc, original.buffer.count)
        return Packed(buffer, Matrix(name, matrix.rows, matrix.cols, matrix.stride))

    def _matrices(self) -> Layer:
        layout, form = self.qp.layout, self.form
        nx = layout.nx
        maps = [
            self.constant("T", "T, with s = T x", form.T),
            self.constant("Tt", "T'", form.T.T),
            self.constant("Ti", "T^-1", form.T_inverse),
            self.constant("Tit", "T^-T", form.T_inverse.T),
        ]
        Tit, W = maps[3].operand, Matrix("W", nx, nx, layout.ldx)
        kernels: list[Kernel] = [
            Product("rg_weight_half", "W = T^-T Q", W, [Term(Tit, W.named("Q"))]),
            Product("rg_weight_whole", "Qs = W T^-1", W.named("Qs").shaped("symmetric"), [Term(W, Tit.T)]),
        ]
        columns = {"S": (self.inputs, self.qp.H)} if self._has_S else {}
        columns |= {to.buffer.name: (to, source) for source, to in self.transformed.items()}
        for name, (to, _) in columns.items():
            part = to.operand.block(to.operand.rows - nx, 0, nx, to.operand.cols)
            doc, source = f"The rows x of {name}, times T^-T", part.named("from")
            kernels.append(Product(f"rg_transform_{name}", doc, part.named("to"), [Term(Tit, source)]))
        storage = [
            *(matrix.buffer for matrix in maps),
            *(to.buffer for to, _ in columns.values()),
            self.Q,
            self.square("Q_seen", "the Q behind Qs", self.Q.count),
            self.square("QNs", "T^-T QN T^-1"),
            self.square("QN_seen", "the QN behind QNs"),
            self.square("weight_half", "scratch", self.frame.parts if self.Q.staged else 1),
        ]
        return Layer(
            "Weights in Brunovsky coordinates",
            source="brunovsky/matrices.c.j2",
            context={"Q": self.Q, "columns": columns},
            storage=storage,
            kernels=kernels,
            refresh="rg_refresh_weights",
        )

    def _vectors(self) -> Layer:
        layout, frame = self.qp.layout, self.frame
        nx, nodes = layout.nx, -(-frame.nodes // BLOCK) * BLOCK
        M, X = Matrix("M", nx, nx, layout.ldx), Matrix("X", nx, BLOCK, layout.nzp, offset=layout.nup)
        vectors = {
            "g_seen": "the gradient behind gs",
            "gs": "[g_u; T^-T g_x]",
            "b_seen": "[0; the offset behind bs]",
            "bs": "[0; T b]",
            "zs": "[u; s]",
        }
        storage: list[Buffer | Member] = [
            *(Buffer(name, nodes * layout.nzp, f"per node: {doc}") for name, doc in vectors.items()),
            Buffer("block", 2 * BLOCK * layout.nzp, "scratch", frame.parts),
            Buffer("origin", layout.nxp, "x = 0", values=np.zeros((1, layout.nxp))),
            Member("unsigned char", "new_offset", "whether bs changed in the last transformation", nodes),
        ]
        if self.checked:
            storage += [
                Buffer("residual_z", layout.nzp, "the residual of stationarity", frame.nodes),
                Buffer("residual_b", layout.nxp, "the residual of the dynamics", frame.stages),
                Member("int", "refining", "whether the right-hand side is the residual"),
            ]
        block = Product("rg_transform_block", f"Y = M X, for the parts x of {BLOCK} nodes", X.named("Y"), [Term(M, X)])
        return Layer(
            "Vectors in Brunovsky coordinates",
            source="brunovsky/vectors.c.j2",
            context={"block": BLOCK, "checked": self.checked},
            storage=storage,
            kernels=[block, MatVec("rg_transform_one", "y = M x", Vector("y"), [(1, M, Vector("x"))])],
            flops=frame.nodes * (4 if self.step.b else 3) * block.flops // BLOCK,
        )
