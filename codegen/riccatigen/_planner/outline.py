"""What the choice of a method and an algorithm knows of the QP, before either is settled."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from riccatigen._kernels import Isa, select_isa
from riccatigen._plan.frame import Frame
from riccatigen._plan.qp import Qp
from riccatigen._planner import registry
from riccatigen._problem import Problem, bounded_groups
from riccatigen._problem.extended import qp_sizes
from riccatigen._problem.groups import MOVES


@dataclass(frozen=True, eq=False)
class Outline:
    """The sizes of the QP's stage. `qp` is a linear controller's own lowering, in plain C and double precision."""

    nx: int
    nu: int
    rows: int
    """Those with a matrix, at one stage."""
    bounded: bool
    qp: Qp | None = None

    @property
    def constant_matrices(self) -> bool:
        return self.qp is not None and all(matrix.buffer.constant for matrix in (self.qp.Z, self.qp.H, self.qp.HN))


_made: WeakKeyDictionary[Problem, Outline] = WeakKeyDictionary()


def outline(problem: Problem) -> Outline:
    """The other kinds are not lowered for this, as their lowering depends on the choice or differentiates a model."""
    if problem not in _made:
        _made[problem] = _of_controller(problem) if problem.kind == "mpc" else _from_sizes(problem)
    return _made[problem]


def isa_of(problem: Problem) -> Isa:
    """The instruction set that the estimates assume."""
    return select_isa(problem.options.target, problem.options.precision, outline(problem).nx)


def _of_controller(problem: Problem) -> Outline:
    frame = Frame(problem, select_isa("ansi", "double", 1), "riccati", "direct", "none", (0, problem.horizon))
    qp = registry.KINDS[problem.kind].lower(frame).qp
    rows = sum(group.count for group in qp.rows.values() if group.matrix and group.multiplier.staged)
    return Outline(qp.layout.nx, qp.layout.nu, rows, bool(qp.rows), qp)


def _from_sizes(problem: Problem) -> Outline:
    sizes = problem.sizes
    nx, nu = (sizes["nx"], sizes["nw"]) if problem.kind.endswith("mhe") else qp_sizes(problem)
    return Outline(nx, nu, sizes["ng"] + sizes["nu"] * (MOVES in bounded_groups(problem)), problem.bounded)
