"""One stage of the Riccati recursion: its factors, its kernels and its scratch memory.

With M = H + Z P_{k+1} Z' and M_uu = Luu Luu', a stage keeps U = Luu^-T, L = M_xu U and the cost-to-go
P = M_xx - L L'. The square-root form keeps a triangular F with F F' = P in its place. Either is kept as an
upper triangle, in which only the last columns reach the padding below x.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riccatigen._kernels import Cholesky, Kernel, Matrix, MatVec, Pattern, Product, RightSolve, Term, Vector
from riccatigen._newton.curvature import row_pointers, row_terms
from riccatigen._newton.riccati.structure import coupling, packing, read_entries
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Qp, Step
from riccatigen._plan.storage import Buffer

# From this many states on, the flops that the square-root form saves outweigh its chain of square roots.
_SQUARE_ROOT_FROM = {1: 14, 2: 20, 4: 19, 8: 24, 16: 40}
# The cycles that each pivot of a Cholesky factor adds.
_PIVOT_CYCLES = 25
# From this many states on, keeping P b saves more time than its memory is worth.
_OFFSETS_KEPT_FROM = 16
# A horizon of stages this large leaves the cache, and the processor does not foresee the tiles' order.
_PREFETCH_FROM_STAGE_BYTES = 20 << 10
# So does a horizon of this size, whatever its stages.
_PREFETCH_FROM_HORIZON_BYTES = 4 << 20
# Stages this small are a stream that the processor follows by itself.
_STREAMS_BELOW_STAGE_BYTES = 2 << 10


@dataclass(frozen=True, eq=False)
class Factors:
    P: Buffer
    L: Buffer
    U: Buffer

    @staticmethod
    def in_workspace(frame: Frame, layout: Layout) -> "Factors":
        return Factors(
            Buffer("P", layout.ldx * layout.nx, "the cost-to-go's Hessian, or its Cholesky factor", frame.nodes),
            Buffer("L", layout.ldz * layout.nu, "[Luu; L]", frame.stages),
            Buffer("U", layout.nup * layout.nu, "Luu^-T", frame.stages),
        )


@dataclass(frozen=True, eq=False)
class RiccatiStage:
    """The C functions of riccati/stage.c.j2, which the serial recursion and the tree's batches are made of."""

    frame: Frame
    qp: Qp
    step: Step
    square_root: bool
    offline: Factors | None = None

    @staticmethod
    def fastest(frame: Frame, qp: Qp, step: Step) -> "RiccatiStage":
        """In the form that should take less time. Known zeros shrink both large products of the classical form."""
        classical, square_root = (RiccatiStage(frame, qp, step, form) for form in (False, True))
        if qp.layout.nx < _SQUARE_ROOT_FROM[frame.isa.width]:
            return classical
        if qp.Z.operand.pattern[qp.layout.nup :].all():
            return square_root
        return min(classical, square_root, key=lambda stage: _cycles(frame, stage.factor_kernels))

    @cached_property
    def factors(self) -> Factors:
        return self.offline or Factors.in_workspace(self.frame, self.qp.layout)

    @cached_property
    def _coupling(self) -> Pattern:
        return coupling(self.qp, self.step)

    @property
    def P(self) -> Matrix:
        layout = self.qp.layout
        P = Matrix("P", layout.nx, layout.nx, layout.ldx, "upper" if self.square_root else "symmetric upper")
        return P.with_pattern(self._coupling[layout.nup :, layout.nup :])

    @property
    def L(self) -> Matrix:
        """Rows x of the buffer L."""
        layout = self.qp.layout
        L = Matrix("L", layout.nx, layout.nu, layout.ldz, offset=layout.nup)
        return L.with_pattern(self._coupling[layout.nup :, : layout.nu])

    @property
    def U(self) -> Matrix:
        layout = self.qp.layout
        U = Matrix("U", layout.nu, layout.nu, layout.nup, "upper")
        return U.with_pattern(self._coupling[: layout.nu, : layout.nu])

    @property
    def factor_flops(self) -> int:
        return sum(kernel.flops for kernel in self.factor_kernels)

    @property
    def solve_flops(self) -> int:
        nx, nu = self.qp.layout.nx, self.qp.layout.nu
        return (8 if self.step.b else 6) * nx * nx + 8 * nx * nu + 2 * nu * nu

    def layer(self) -> Layer:
        frame, layout, factors = self.frame, self.qp.layout, self.factors
        storage = [
            factors.P,
            factors.L,
            factors.U,
            Buffer("p", layout.nxp, "the cost-to-go's gradient at x = 0", frame.nodes),
            Buffer("l", layout.nup, "U' times the gradient in u", frame.stages),
            Buffer("work_x", layout.nxp, "scratch", frame.parts),
            Buffer("work_z", layout.nzp, "scratch", frame.parts),
        ]
        if not self.offline:
            storage.append(Buffer("W", layout.ldz * layout.nx, "Z times P, scratch", frame.parts))
            pivots = max(layout.nup, layout.nxp)
            storage.append(Buffer("inverse", pivots, "reciprocals of a factor's diagonal", frame.parts))
        if self.keeps_offsets:
            storage.append(Buffer("seen_b", layout.nxp, "b in the last backward sweep", frame.stages))
            storage.append(Buffer("Pb", layout.nxp, "P times that", frame.stages))
        if self.step.x0 is None:
            storage.append(Buffer("L0", layout.ldx * layout.nx, "the Cholesky factor of P_0"))
            storage.append(Buffer("U0", layout.ldx * layout.nx, "L0^-T"))
        return Layer(
            "One Riccati stage",
            source="riccati/stage.c.j2",
            types="riccati/prefetch.h.j2" if self._looks_ahead else None,
            context={"stage": self, "rows": row_pointers(self.step)},
            storage=storage,
            kernels=[*self.factor_kernels, *self._end_kernels(), *self._solve_kernels()],
        )

    @property
    def keeps_offsets(self) -> bool:
        """Whether P b is kept, for a method that sweeps with the same factors and the same b again."""
        return self.step.curved and self.step.b is not None and self.qp.layout.nx >= _OFFSETS_KEPT_FROM

    @property
    def _lift(self) -> float:
        """A bound on the rounding errors of a stage's matrix, relative to its diagonal."""
        return (2 + 2 * math.sqrt(self.qp.layout.nz)) * self.frame.isa.epsilon

    @property
    def prefetches(self) -> bool:
        """Whether the kernels' prefetches are on. Their text is there either way, so that it is the same for any N."""
        size = self._stage_bytes
        return size >= _PREFETCH_FROM_STAGE_BYTES or size * self.frame.stages >= _PREFETCH_FROM_HORIZON_BYTES

    @property
    def _stage_bytes(self) -> int:
        held = (self.qp.Z.buffer, self.qp.H.buffer, self.factors.P, self.factors.L)
        return sum(buffer.size for buffer in held) * self.frame.isa.real_bytes

    @property
    def _looks_ahead(self) -> bool:
        return self.frame.isa.width > 1 and self._stage_bytes >= _STREAMS_BELOW_STAGE_BYTES

    def _ahead(self, *operands: tuple[Matrix, Buffer]) -> list[tuple[Matrix, int]]:
        """Prefetches of the stage before."""
        pad = self.frame.isa.pad
        return [(matrix, -pad(buffer.size)) for matrix, buffer in operands if buffer.staged and self._looks_ahead]

    def _cost_to_go(self, name: str, doc: str, init: Matrix, terms: list[Term]) -> Product:
        return Product(
            name,
            f"P = {'chol(' + doc + ')' if self.square_root else doc}",
            self.P,
            terms,
            init,
            Vector("diagonal") if self.step.diagonal_x else None,
            finish=Cholesky(Vector("inverse"), self._lift) if self.square_root else None,
        )

    @cached_property
    def factor_kernels(self) -> list[Product]:
        layout, Z, W = self.qp.layout, self.qp.Z.operand, self._W
        nx, nu, x = layout.nx, layout.nu, layout.nup
        right, Hx = W if self.square_root else Z, self.qp.H.operand.block(x, x, nx, nx)
        state_terms = [
            Term(W.block(x, 0, nx, nx), right.block(x, 0, nx, nx).T),
            *row_terms(self.step.stage_rows, layout.states, layout.states),
            Term(self.L, self.L.T, -1),
        ]
        states = self._cost_to_go("rg_factor_states", f"Q + Wx {right.name}x' - L L'", Hx, state_terms)
        first = self._up_to_inputs(W, right)
        if not (self.square_root or Z.pattern[x:].all()):
            first = min(first, self._up_to_inputs(Z, W), key=lambda kernels: _cycles(self.frame, kernels))
        invert = RightSolve(Matrix("L", nu, nu, layout.ldz), Vector("inverse"))
        return [
            *first,
            Product("rg_invert_inputs", "U = Luu^-T", self.U, identity=True, finish=invert),
            replace(states, prefetch=self._ahead((Hx, self.qp.H.buffer), (self.P, self.factors.P))),
        ]

    @cached_property
    def _W(self) -> Matrix:
        layout, P = self.qp.layout, self.P
        pattern = self.qp.Z.operand.pattern.astype(np.float32) @ (P.pattern & P.triangle) > 0
        return replace(Matrix("W", layout.nz, layout.nx, layout.ldz), packed=True).with_pattern(pattern)

    def _up_to_inputs(self, left: Matrix, right: Matrix) -> list[Product]:
        """W = Z P, and the factor of the columns u of H + left right'."""
        layout, step, Z, W = self.qp.layout, self.step, self.qp.Z.operand, self._W
        nx, nu, nz = layout.nx, layout.nu, layout.nz
        lift = self._lift if self.square_root or step.regularise else 0.0
        floor = 0.0 if step.regularise else 2 * self._lift + 2 * lift
        L = Matrix("L", nz, nu, layout.ldz, "lower").with_pattern(self._coupling[:, :nu])
        Hu = self.qp.H.operand.block(0, 0, nz, nu)
        propagate = Product(
            "rg_propagate",
            "W = Z P",
            W,
            [Term(Z, self.P)],
            packing=packing(layout),
            wanted=W.pattern & (self.square_root or read_entries(layout, Z.pattern, by_input_rows=right is W)),
            prefetch=self._ahead((Z, self.qp.Z.buffer)),
        )
        inputs = Product(
            "rg_factor_inputs",
            f"[Luu; L] = the Cholesky factor of the columns u of H + {left.name} {right.name}'",
            L,
            [Term(left, right.block(0, 0, nu, nx).T), *row_terms(step.stage_rows, range(nz), range(nu))],
            Hu,
            Vector("diagonal") if step.diagonal_u else None,
            finish=Cholesky(Vector("inverse"), lift, floor),
            packing=packing(layout),
            prefetch=self._ahead((Hu, self.qp.H.buffer), (L, self.factors.L)),
        )
        return [propagate, inputs]

    def _end_kernels(self) -> list[Kernel]:
        """For node N, and for node 0 if x_0 is free."""
        P, step = self.P, self.step
        L0, U0 = Matrix("L0", P.rows, P.cols, P.stride, "lower"), Matrix("U0", P.rows, P.cols, P.stride, "upper")
        terminal_terms = row_terms(step.end_rows, self.qp.layout.states, self.qp.layout.states)
        pivots = Cholesky(Vector("inverse"), *((self._lift, 0.0) if step.regularise else (0.0, 8 * self._lift)))
        terms, init = ([Term(P.shaped("dense"), P.T)], None) if self.square_root else ([], L0)
        invert = RightSolve(L0, Vector("inverse"))
        return [
            self._cost_to_go("rg_factor_terminal", "HN", self.qp.HN.operand.named("HN"), terminal_terms),
            Product("rg_factor_start", "L0 = the Cholesky factor of P_0", L0, terms, init, finish=pivots),
            Product("rg_invert_start", "U0 = L0^-T", U0, identity=True, finish=invert),
            MatVec("rg_start_half", "t = U0' p", Vector("t"), [(1, U0.T, Vector("p"))]),
            MatVec("rg_start_state", "x = -U0 t", Vector("x"), [(-1, U0, Vector("t"))]),
        ]

    def _solve_kernels(self) -> list[Kernel]:
        P, L, U, Z = self.P, self.L, self.U, self.qp.Z.operand
        g, l, m, p, t, u, x, y, z = map(Vector, "glmptuxyz")
        b = Vector("b") if self.step.b else None
        return [
            MatVec("rg_cost_half", "t = P' x", t, [(1, P.T, x)]),
            MatVec("rg_cost_times", "y = p + P x", y, [(1, P, x)], p),
            MatVec("rg_stage_gradient", "m = g + Z y", m, [(1, Z, y)], g),
            MatVec("rg_input_gradient", "l = U' m_u", l, [(1, U.T, m)]),
            MatVec("rg_state_gradient", "p = m_x - L l", p, [(-1, L, l)], Vector("m", self.qp.layout.nup)),
            MatVec("rg_policy_half", "t = l + L' x", t, [(1, L.T, x)], l),
            MatVec("rg_policy", "u = -U t", u, [(-1, U, t)]),
            MatVec("rg_next_state", "x = b + Z' z" if b else "x = Z' z", x, [(1, Z.T, z)], b),
        ]


def _cycles(frame: Frame, kernels: list[Product]) -> float:
    pivots = sum(kernel.out.cols for kernel in kernels if kernel.cholesky)
    return _PIVOT_CYCLES * pivots + sum(kernel.cycles(frame.isa) for kernel in kernels)
