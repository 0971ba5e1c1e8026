"""Blocks and a free start, as a change of the variables of some stages.

At a held stage, whatever acted on u acts on the last input, which is a state. At stage 0, whatever acted on a free
state acts on a further input. An input on which nothing acts any more is no decision: it has no bounds, a weight
and nothing else, and so is zero.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riccatigen._kinds.control.derived import constant, entries, known, shared_entries
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Packed, Qp
from riccatigen._plan.storage import Array, Buffer
from riccatigen._problem.extended import pins_blocks

PLAIN, HELD, FIRST = range(3)


@dataclass(frozen=True, eq=False, kw_only=True)
class ByPattern(Buffer):
    """Data by stage that has one copy for each pattern. It owns no memory, so layers do not list it."""

    copies: Buffer
    stage: str
    """The C expression for the stage of the problem, in which {} stands for the index."""

    def __call__(self, index: str | int = 0) -> str:
        return self.copies.view(self.offset)(f"rg_pattern({self.stage.format(self.pinned or index)})")


@dataclass(frozen=True, eq=False)
class Substituted:
    """What C has to keep current: `to` is `source` with its rows moved, and its columns too if it is the Hessian."""

    to: Buffer
    source: Buffer
    stride: int
    cols: int
    is_hessian: bool


class Substitution:
    """The patterns of a controller's stages."""

    def __init__(self, frame: Frame, layout: Layout) -> None:
        problem = frame.problem
        self.frame, self.layout, self.nu = frame, layout, problem.sizes["nu"]
        self.holds = bool(problem.controller.block_starts) and not pins_blocks(problem)
        self.free = problem.controller.free_start
        self._items: list[Substituted] = []
        self._storage: list[Buffer] = []

    def __bool__(self) -> bool:
        return self.holds or bool(self.free)

    def applied(self, qp: Qp) -> Qp:
        """The QP in the new variables. The bounds on the inputs are not part of this."""
        rows = {
            name: replace(group, matrix=self._matrix(group.matrix)) if group.matrix and not group.on_states else group
            for name, group in qp.rows.items()
        }
        g = Packed(qp.g, replace(qp.H.operand, cols=1, stride=self.layout.nzp, known=None))
        Z, H = self._matrix(qp.Z), self._matrix(qp.H, is_hessian=True)
        return replace(qp, Z=Z, H=H, g=self._matrix(g).buffer, rows=rows)

    def patterns_layer(self) -> Layer:
        """`rg_block_start(stage)`, `rg_pattern(stage)` and `rg_entry(pattern, i)`."""
        starts = self.frame.problem.controller.block_starts or (0,)
        single = next((n for n, start in enumerate(starts) if start != n), len(starts)) - 1
        table = np.array(starts)[np.searchsorted(starts, range(single, starts[-1]), side="right") - 1]
        context = {"substitution": self, "single": single, "last": starts[-1], "table": table.tolist()}
        return Layer("The patterns of the stages", source="mpc/patterns.c.j2", context=context)

    def layer(self) -> Layer:
        """Call this after `applied`."""
        point = Buffer("stated_point", self.layout.nzp, "[u; x] in the problem's own variables", self.frame.parts)
        return Layer(
            "The change of variables",
            source="mpc/substitution.c.j2",
            context={"substitution": self, "items": self._items},
            storage=[*self._storage, point],
            refresh="rg_refresh_substituted",
        )

    def _moves(self, pattern: int) -> list[tuple[int, int]]:
        """The entries of z that are replaced, each with the one that takes its place."""
        if pattern == HELD and self.holds:
            return [(i, self.layout.nz - self.nu + i) for i in range(self.nu)]
        return [(self.layout.nup + x, self.nu + j) for j, x in enumerate(self.free)] if pattern == FIRST else []

    def _moved(self, source: Array, pattern: int, is_hessian: bool) -> Array:
        matrix = np.array(source)
        for view in (matrix, matrix.T)[: 1 + is_hessian]:
            for old, new in self._moves(pattern):
                view[new] += view[old]
                view[old] = 0
        if is_hessian:
            idle = {old: old for old, _ in self._moves(HELD)} if pattern == HELD else {}
            idle |= {} if pattern == FIRST else {new: old for old, new in self._moves(FIRST)}
            for i, like in idle.items():
                matrix[i, i] = 1 if source[like, like] <= 0 else source[like, like]
        return matrix

    def _patterns(self) -> NDArray[np.int_]:
        patterns = np.full(self.frame.horizon, HELD if self.holds else PLAIN)
        patterns[list(self.frame.problem.controller.block_starts)] = PLAIN
        patterns[0] = FIRST if self.free else PLAIN
        return patterns

    def _matrix(self, source: Packed, is_hessian: bool = False) -> Packed:
        """One copy for each stage if the source has that, and otherwise one for each pattern."""
        frame, operand, buffer = self.frame, source.operand, source.buffer
        name, doc = f"moved_{buffer.name}", f"{buffer.name} in the variables of the QP"
        used = range(FIRST + 1 if self.free else FIRST)
        pattern_of = self._patterns() if buffer.staged else np.array(used)

        def at_start() -> Buffer:
            values = np.broadcast_to(entries(frame, source), (len(pattern_of), operand.rows, operand.cols))
            moved = [self._moved(value, pattern, is_hessian) for value, pattern in zip(values, pattern_of, strict=True)]
            return constant(frame, name, doc, np.array(moved), operand.stride).buffer

        if buffer.constant:
            copies = at_start()
        else:
            count = frame.stages if buffer.staged else len(used)
            copies = Buffer(name, operand.stride * operand.cols, doc, count, start=lambda: at_start().start_values)
            self._items.append(Substituted(copies, buffer, operand.stride, operand.cols, is_hessian))
        self._storage.append(copies)
        fixed = shared_entries(np.array([self._moved(known(source), pattern, is_hessian) for pattern in used]))
        if not buffer.staged:
            patterns = copies

            def by_stage() -> Array:
                return patterns.start_values[self._patterns()]

            stage = "RG_FIRST_STAGE(w) + {}" if frame.distributed else "{}"
            values = by_stage() if copies.constant else None
            copies = ByPattern(name, copies.size, doc, frame.stages, values, start=by_stage, copies=copies, stage=stage)
        return Packed(copies, replace(operand, known=fixed))
