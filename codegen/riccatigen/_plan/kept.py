"""What a layer keeps from one sample to the next, and so what a snapshot holds of it.

A snapshot has no padding, and lists its entries by name. Solvers of one problem can therefore exchange snapshots
whatever their target and precision.
"""

import math
from dataclasses import dataclass
from typing import Literal

from riccatigen._plan.qp import Layout
from riccatigen._plan.storage import Buffer, Member

Scope = Literal["problem", "method"]
"""Every solver of the problem keeps it; or only those with this method, and others start cold in its place."""


@dataclass(frozen=True, eq=False)
class Kept:
    """A member, or from each copy of a buffer `columns` runs of `size` numbers that start `stride` apart.

    A member is a number or an array of numbers, and its integers lie between -2^24 and 2^24.
    """

    place: Buffer | Member
    size: int = 0
    """Without padding. It is the buffer's own size if left out."""
    columns: int = 1
    stride: int = 0
    name: str = ""
    """The place's own name if left out. Of two entries with one name, a snapshot holds one."""
    scope: Scope = "problem"
    across_precisions: bool = True
    """False for a tolerance, which a solver of the other precision leaves at its start value."""

    @property
    def key(self) -> str:
        return self.name or self.place.name

    @property
    def shape(self) -> tuple[int, int, int]:
        """The copies, the runs in each, and the numbers in a run."""
        size = self.size or (self.place.size if isinstance(self.place, Buffer) else 1)
        return self.place.count or 1, self.columns, size


@dataclass(frozen=True, eq=False)
class KeptField:
    """A field, which is restored through its setter. Its entry (i, j) is read at place[i * down + j * across]."""

    key: str
    place: Buffer
    rows: int
    columns: int
    down: int
    across: int
    stages: range | None
    varying: bool
    marked: bool = False
    """Whether it follows another field until it is set, so that the snapshot has to say if it was."""
    scope: Scope = "problem"

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.stages) if self.stages and self.varying else 1, self.rows, self.columns


def numbers_in(entry: Kept | KeptField) -> int:
    """The room that an entry takes in a snapshot."""
    return math.prod(entry.shape) + (isinstance(entry, KeptField) and entry.marked)


def stage_vectors(buffer: Buffer, layout: Layout, scope: Scope = "problem") -> list[Kept]:
    """A buffer of vectors [u; x], whose two parts are each padded."""
    return [
        Kept(buffer, layout.nu, name=f"{buffer.name}.u", scope=scope),
        Kept(buffer.view(layout.nup), layout.nx, name=f"{buffer.name}.x", scope=scope),
    ]
