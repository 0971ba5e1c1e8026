"""The interior-point method for the nonlinear problem itself: its sides, its memory and its Riccati kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from riccatigen._kernels import Kernel, Matrix, MatVec, Product, Term, Vector
from riccatigen._kinds.nonlinear.barrier_constants import constants
from riccatigen._kinds.nonlinear.curvature import Curvature
from riccatigen._newton.riccati.stage import RiccatiStage
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Packed, Qp, Rows, Step
from riccatigen._plan.storage import Buffer, Lifetime, Member

_SOLVING = Lifetime("nlp", "while the nonlinear interior-point method runs", suspends_method=True)
_PARTS = {
    "memory": "The nonlinear interior-point method",
    "sides": "Its bounds",
    "measure": "Its measures of a point",
    "newton": "Its Newton step",
    "search": "Its line search",
    "start": "Its start",
    "restore": "Its restoration phase",
    "solve": "Its iteration",
    "optimality": "The conditions for a minimum",
}
# What a side looks up in its family: the name, the C type, the comment and the value where the family has none.
_ACCESSORS = [
    ("bound", "rg_real ", "A side's bound.", "RG_INFINITY"),
    ("opposite", "rg_real ", "The other bound of its row.", "RG_INFINITY"),
    ("l1", "rg_real ", "The linear cost of its violation.", "RG_INFINITY"),
    ("l2", "rg_real ", "The quadratic cost of its violation.", "RG_INFINITY"),
    ("gradient", "const rg_real *", "The gradient of its row, unless that is an entry of z.", "w->iterate[0]"),
    ("multiplier", "rg_real *", "The multiplier of its row.", "w->z[0]"),
]


@dataclass(frozen=True)
class Family:
    """The lower (`sign` -1) or upper bounds of a group of rows, with C expressions for its side s."""

    index: int
    rows: Rows
    sign: int

    @property
    def bound(self) -> str | None:
        return _entry(self.rows.upper if self.sign > 0 else self.rows.lower)

    @property
    def opposite(self) -> str | None:
        return _entry(self.rows.lower if self.sign > 0 else self.rows.upper)

    @property
    def l1(self) -> str | None:
        return _entry(self.rows.l1)

    @property
    def l2(self) -> str | None:
        return _entry(self.rows.l2)

    @property
    def gradient(self) -> str | None:
        matrix = self.rows.matrix
        return f"{matrix('s->node')} + s->row * {matrix.operand.stride}" if matrix else None

    @property
    def multiplier(self) -> str:
        return f"{self.rows.multiplier('s->node')} + s->row"


def _entry(buffer: Buffer | None) -> str | None:
    return f"{buffer('s->node')}[s->row]" if buffer else None


@dataclass(frozen=True, eq=False)
class Barrier:
    """The layers that define `int rg_nlp_solve(w, start, count)`."""

    frame: Frame
    qp: Qp
    curvature: Curvature
    tolerance: float
    """The default of the precision."""

    def layers(self, added_cost: bool, data: Sequence[Layer]) -> list[Layer]:
        """`added_cost` says whether there is an `rg_added_cost`, and `data` holds the layers that keep `qp` current."""
        context = {
            "qp": self.qp,
            "constants": constants(self.frame.isa, self.tolerance),
            "lifetime": _SOLVING,
            "data": data,
            "families": self._families,
            "accessors": _ACCESSORS,
            "multipliers": list(dict.fromkeys(family.rows.multiplier.name for family in self._families)),
            "soft": self._soft,
            "added": added_cost,
        }
        own: dict[str, dict[str, Any]] = {
            "memory": {"storage": [*self._scratch, *self._arrays], "types": "nonlinear/barrier_side.h.j2"},
            "measure": {"kernels": self._kernels},
        }
        return [
            Layer(title, source=f"barrier/{part}.c.j2", context=context, **own.get(part, {}))
            for part, title in _PARTS.items()
        ]

    @property
    def _scratch(self) -> list[Buffer | Member]:
        """Of one node. It is not the method's, so that the test for a saddle leaves the method's warm start alone."""
        layout, curvature = self.qp.layout, self.curvature
        storage: list[Buffer | Member] = [
            Buffer("nlp_H", layout.ldz * layout.nz, "a node's Hessian, with its sides"),
            Buffer("nlp_g", layout.nzp, "its gradient"),
            Buffer("nlp_metric", layout.nzp, "the diagonal whose multiples make it definite"),
            Buffer("nlp_W", layout.ldz * layout.nx, "Z P"),
            Buffer("nlp_inverse", max(layout.nup, layout.nxp), "reciprocals of a factor's diagonal"),
            Buffer("nlp_factor", layout.ldx * layout.nx, "the Cholesky factor of a cost-to-go"),
            Member("int", "by_barrier", "whether the interior-point method has run in this solve"),
            Member("int", "at_floor", "whether it has come as near to an optimum as rounding lets it"),
        ]
        if curvature.present:
            storage += [
                Buffer("nlp_P", layout.ldx * layout.nx, "a cost-to-go's Hessian, in the test for a saddle"),
                Buffer("nlp_L", layout.ldz * layout.nu, "[Luu; L] there"),
                Buffer("nlp_triangle", curvature.triangle, "a node's curvature there"),
            ]
        return storage

    @property
    def _families(self) -> list[Family]:
        groups, exact, horizon = list(self.qp.rows.values()), self.qp.equalities, self.frame.horizon
        if exact:
            place = (exact.matrix.operand.cols, range(horizon, horizon + 1), self.qp.layout.nup)
            groups.append(Rows("d", "d", *place, exact.value, exact.value, exact.multiplier, matrix=exact.matrix))
        sides = [(rows, sign) for rows in groups for sign, bound in ((-1, rows.lower), (1, rows.upper)) if bound]
        return [Family(index, *side) for index, side in enumerate(sides)]

    @property
    def _soft(self) -> bool:
        return any(rows.l1 for rows in self.qp.rows.values())

    @property
    def _capacity(self) -> int:
        return max(1, sum(family.rows.count * len(family.rows.nodes) for family in self._families))

    @property
    def _arrays(self) -> list[Buffer | Member]:
        layout, stages, nodes = self.qp.layout, self.frame.stages, self.frame.nodes
        arrays = [
            ("P", nodes, layout.ldx * layout.nx, "the cost-to-go's Hessian"),
            ("p", nodes, layout.nxp, "its gradient; then the step of lam"),
            ("L", stages, layout.ldz * layout.nu, "[Luu; L]"),
            ("U", stages, layout.nup * layout.nu, "Luu^-T"),
            ("l", stages, layout.nup, "U' times the gradient in u"),
            ("defect", stages, layout.nxp, "of the dynamics"),
            ("curvature", nodes, self.curvature.triangle * self.curvature.present, "beyond the QP's Hessian"),
            ("slope", None, layout.nxp, "of the next cost-to-go"),
            ("root", None, layout.ldx * layout.nx, "the inverse of a cost-to-go's factor, transposed"),
        ]
        side_bytes = (8 if self._soft else 5) * self.frame.isa.real_bytes + 8
        return [
            *(Buffer(name, length, doc, count, lifetime=_SOLVING) for name, count, length, doc in arrays if length),
            Member("rg_nlp_side", "sides", "the finite bounds", self._capacity, side_bytes, _SOLVING),
            Member("int", "restoring", "whether restoration runs, for the workers", lifetime=_SOLVING),
        ]

    @property
    def _kernels(self) -> list[Kernel]:
        """Those of the Riccati stage in its classical form, since a cost-to-go may be indefinite, and a few more."""
        qp, layout = self.qp, self.qp.layout
        nx, nz, scratch = layout.nx, layout.nz, Buffer("nlp_H", 0, "")
        H, HN = Matrix("H", nz, nz, layout.ldz), Matrix("HN", nx, nx, layout.ldz)
        newton = replace(qp, H=Packed(scratch, H), HN=Packed(scratch, HN), b=scratch)
        stage = RiccatiStage(self.frame, newton, Step.of(newton), square_root=False)
        root = Matrix("root", nx, nx, layout.ldx)
        g, p, x, y, z = map(Vector, "gpxyz")
        kernels = [
            *(replace(k, prefetch=()) if isinstance(k, Product) else k for k in stage.layer().kernels),
            MatVec("rg_stage_cost", "y = g + H z", y, [(1, qp.H.operand, z)], g),
            MatVec("rg_end_cost", "y = g + HN x", y, [(1, qp.HN.operand, x)], g),
            MatVec("rg_less_cost", "y = p - P x", y, [(-1, stage.P, x)], p),
            Product("rg_soften", "P = I - root root'", stage.P, [Term(root, root.T, -1)], identity=True),
        ]
        return [replace(kernel, name=kernel.name.replace("rg_", "rg_nlp_", 1)) for kernel in kernels]
