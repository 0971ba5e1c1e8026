"""Where the fields of a problem are kept, and how their setters get them there."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._kernels import Matrix
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import KeptField
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Packed
from riccatigen._plan.storage import Array, Buffer, Member, by_columns
from riccatigen._problem import Problem

_MOST_HOSTED_START_VALUES = 5000
_OF_ROWS = ("lower", "upper", "soft", "price")

# What a setter accepts beside finite numbers, by the role of its field.
_CHECKS = dict.fromkeys(("lower", "upper", "soft", "threshold"), "rg_no_nan") | {"measurement": "rg_no_infinity"}


@dataclass(frozen=True)
class Block:
    """A field's place in a matrix or a vector: its first entry goes to (row, col)."""

    field: str
    row: int = 0
    col: int = 0
    form: Literal["plain", "transposed", "symmetric"] = "plain"
    """`symmetric` stores the mean of the field and its transpose."""
    last_stage: bool = False
    """Take the field's last stage only."""
    unless: str | None = None
    """Only until this other field has been set."""


@dataclass(frozen=True)
class Diagonal:
    """Fixed entries of a matrix, along the diagonal from (row, col)."""

    row: int
    col: int
    count: int
    value: float

    @property
    def places(self) -> tuple[range, range]:
        return range(self.row, self.row + self.count), range(self.col, self.col + self.count)


@dataclass(frozen=True, eq=False)
class Target:
    """Entry (i, j) of a field goes to buffer[i * down + j * across]."""

    block: Block
    buffer: Buffer
    down: int
    across: int


@dataclass(eq=False)
class Slot:
    """A field that is loaded at run time."""

    name: str
    doc: str
    shape: tuple[int, ...]
    stages: range | None
    varying: bool
    check: str
    changes: str
    targets: list[Target] = field(default_factory=list)
    start: Buffer | None = None
    public: bool = False

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def loaded(self) -> range:
        """The stages at which setting all stages has to load it."""
        if self.stages is None:
            return range(1)
        return self.stages if any(target.buffer.staged for target in self.targets) else self.stages[-1:]

    @property
    def everywhere(self) -> bool:
        """Whether every process needs the value, whichever stages it holds."""
        return self.stages is None or not any(target.buffer.staged for target in self.targets)


class FieldStore:
    """Packs fields into buffers. A buffer is per stage if a field in it is, and constant if all of them are.

    `changes` gives the RG_CHANGED_ flags that a field's setter raises, where its shape does not tell.
    """

    def __init__(self, frame: Frame, problem: Problem | None = None, changes: Mapping[str, str] | None = None) -> None:
        self.frame, self.problem = frame, problem or frame.problem
        self.buffers: list[Buffer] = []
        self.slots: dict[str, Slot] = {}
        self._changes = changes or {}
        self._presets: list[tuple[Buffer, int, Diagonal]] = []

    def has(self, *names: str) -> bool:
        """Whether the problem has any of these fields."""
        return any(name in self.problem.fields for name in names)

    def matrix(
        self,
        name: str,
        doc: str,
        rows: int,
        cols: int,
        blocks: Sequence[Block],
        per_stage: bool = False,
        diagonals: Sequence[Diagonal] = (),
    ) -> Packed:
        """A column-major matrix of those blocks whose fields the problem has, the diagonals, and zeros."""
        problem, stride = self.problem, self.frame.isa.stride(rows) if cols > 1 else self.frame.isa.pad(rows)
        blocks = [block for block in blocks if self.has(block.field)]
        staged = per_stage or any(self._staged(block) for block in blocks)
        stages = [problem.stages(block.field) for block in blocks]
        at_end = not blocks or any(s is not None and s.stop > self.frame.horizon for s in stages)
        count = (self.frame.nodes if at_end else self.frame.stages) if staged else None

        def packed(given: Sequence[Block]) -> Array:
            values = self._pack(given, stride, cols, self.frame.horizon + at_end)
            for diagonal in diagonals:
                values[:, *diagonal.places] = diagonal.value
            return values

        buffer = Buffer(name, stride * cols, doc, count, start=lambda: by_columns(packed(blocks)))
        fixed = [block for block in blocks if block.field in problem.constant]
        values = packed(fixed)
        if len(fixed) == len(blocks) and not per_stage and not (staged and self.frame.distributed):
            buffer = replace(buffer, values=by_columns(values))
        known = np.where((values == values[0]).all(axis=0), values[0], np.nan)
        for block in () if buffer.constant else blocks:
            down, across = (stride, 1) if block.form == "transposed" else (1, stride)
            target = Target(block, buffer.view(block.row + block.col * stride), down, across)
            self._slot(block.field).targets.append(target)
            if block not in fixed:
                known[self._place(block)] = np.nan
        self.preset(buffer, stride, () if buffer.constant else diagonals)
        self.buffers.append(buffer)
        return Packed(buffer, Matrix(name, rows, cols, stride, known=known[:rows]))

    def preset(self, buffer: Buffer, stride: int, diagonals: Sequence[Diagonal]) -> None:
        """Have these entries written to each copy of a matrix in the workspace when the solver starts."""
        self._presets += [(buffer.view(one.row + one.col * stride), stride, one) for one in diagonals]

    def vector(self, name: str, doc: str, size: int, blocks: Sequence[Block], per_stage: bool = False) -> Buffer:
        return self.matrix(name, doc, size, 1, blocks, per_stage).buffer

    def optional(self, name: str, as_name: str | None = None) -> Buffer | None:
        """A vector field in a buffer of its own, if the problem has it."""
        if not self.has(name):
            return None
        doc, size = self.problem.fields[name].doc, self.problem.shape(name)[0]
        return self.vector(as_name or name, doc, size, [Block(name)])

    def layer(self, private: Collection[str] = (), deferred: Collection[str] = ()) -> Layer:
        """Loaders and start values for all fields, and setters for those that are neither private nor constant."""
        slots = [self.slots[name] for name in self.problem.fields if name in self.slots]
        storage: list[Buffer | Member | None] = [*self.buffers]
        for slot in slots:
            slot.public = slot.name not in private and slot.name not in self.problem.constant
            if slot.public and self.frame.hosted and self._has_stage_axis(slot.name) and self._is_long(slot.name):
                deferred = tuple(dict.fromkeys((*deferred, slot.name)))
            slot.start = None if slot.name in deferred else self._start(slot.name)
            count = self.frame.nodes if slot.varying else 1
            marks = Member("unsigned char", f"set_{slot.name}", f"how {slot.name} was last set", count)
            storage += [slot.start, marks if slot.public else None]
        return Layer(
            "Problem data",
            source="core/fields.c.j2",
            public="core/setters.c.j2",
            header="core/setters.h.j2",
            context={"slots": slots, "presets": self._presets},
            storage=storage,
            settable=[slot.name for slot in slots if slot.public],
            deferred=tuple(deferred),
            init="rg_load_start_values",
            kept=[self._kept(slot) for slot in slots if slot.public],
        )

    def _kept(self, slot: Slot) -> KeptField:
        """The field in a snapshot. It is read from the place that holds most of it."""
        target = min(slot.targets, key=lambda target: (target.block.unless is not None, target.block.last_stage))
        marked = any(other.block.unless == slot.name for each in self.slots.values() for other in each.targets)
        rows, columns = (*slot.shape, 1)[:2]
        return KeptField(
            slot.name, target.buffer, rows, columns, target.down, target.across, slot.stages, slot.varying, marked
        )

    def _staged(self, block: Block) -> bool:
        return not block.last_stage and (block.field in self.problem.varying or self._has_stage_axis(block.field))

    def _has_stage_axis(self, name: str) -> bool:
        return name in self.problem.data and self.problem.data[name].ndim > len(self.problem.shape(name))

    def _is_long(self, name: str) -> bool:
        return self._value(name).size > _MOST_HOSTED_START_VALUES

    def _slot(self, name: str) -> Slot:
        problem = self.problem
        if name not in self.slots:
            role, shape = problem.fields[name].role, problem.shape(name)
            usual = "RG_CHANGED_MATRIX" if len(shape) == 2 else "RG_CHANGED_VECTOR"
            changes = self._changes.get(name, "RG_CHANGED_BOUNDS" if role in _OF_ROWS else usual)
            doc, varying, check = (problem.fields[name].doc, self._staged(Block(name)), _CHECKS.get(role, "rg_finite"))
            self.slots[name] = Slot(name, doc, shape, problem.stages(name), varying, check, changes)
        return self.slots[name]

    def _place(self, block: Block) -> tuple[slice, slice]:
        rows, cols = (*self.problem.shape(block.field), 1)[:2]
        rows, cols = (cols, rows) if block.form == "transposed" else (rows, cols)
        return slice(block.row, block.row + rows), slice(block.col, block.col + cols)

    def _pack(self, blocks: Sequence[Block], rows: int, cols: int, nodes: int) -> Array:
        """The matrix that these blocks make, per node if one of them has a value per stage."""
        values = np.zeros((nodes if any(self._staged(block) for block in blocks) else 1, rows, cols))
        for block in blocks:
            value = self._value(block.field)
            value = value.reshape(-1, *(*self.problem.shape(block.field), 1)[:2])
            if block.form != "plain":
                flipped = value.transpose(0, 2, 1)
                value = flipped if block.form == "transposed" else (value + flipped) / 2
            stages = self.problem.stages(block.field)
            when = slice(stages.start, stages.stop) if stages and len(values) > 1 else slice(None)
            down, across = self._place(block)
            values[when, down, across] = value[-1] if block.last_stage else value
        return values

    def _value(self, name: str) -> Array:
        """A field's start value, refused if the solver's precision cannot hold it."""
        value = np.asarray(self.problem.value(name))
        if self.frame.isa.single and self.problem.fields[name].role not in ("lower", "upper", "soft"):
            largest = np.abs(value[np.isfinite(value)]).max(initial=0)
            if largest > np.finfo(np.float32).max:
                raise ProblemError(
                    f"{name}: {largest:g} does not fit in single precision. "
                    "Rescale the problem, or use --precision double."
                )
        return value

    def _start(self, name: str) -> Buffer | None:
        """The start value in constant memory; the workspace starts as zeros."""
        value = self._value(name)
        if not value.any():
            return None
        rows = value.reshape(len(value) if self._has_stage_axis(name) else 1, -1)
        rows = rows[:1] if (rows == rows[0]).all() else rows
        count = len(rows) if len(rows) > 1 else None
        return Buffer(f"start_{name}", rows.shape[1], f"the start value of {name}", count, rows)
