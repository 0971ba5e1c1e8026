"""What a solver keeps in its workspace and in constant memory."""

from __future__ import annotations

from dataclasses import dataclass, replace

from riccatigen._problem import Array as Array


@dataclass(frozen=True, eq=False)
class Buffer:
    """`size` numbers, once or `count` times: per stage, per worker or per tree node.

    Calling a buffer with a C index gives the pointer to that copy. Each copy starts on a whole vector.
    """

    name: str
    size: int
    doc: str
    count: int | None = None
    values: Array | None = None
    """For constant data, its rows. The buffer then lives in constant memory, not in the workspace."""
    repeats_below: int = 0
    """Indices below this one share its copy, which is the first that is stored."""
    offset: int = 0
    pinned: str | None = None

    def __call__(self, index: str | int = 0) -> str:
        pointer = f"rg_const_{self.name}" if self.constant else f"w->{self.name}"
        if self.count is not None:
            index, first = self.pinned or index, self.repeats_below
            pointer += f"[{index} < {first} ? 0 : {index} - {first}]" if first else f"[{index}]"
        return f"({pointer} + {self.offset})" if self.offset else pointer

    @property
    def constant(self) -> bool:
        return self.values is not None

    @property
    def staged(self) -> bool:
        return self.count is not None

    def view(self, offset: int = 0, index: str | None = None) -> Buffer:
        """The same memory from `offset` on, and at a fixed index if one is given. Layers list no views."""
        return replace(self, offset=self.offset + offset, pinned=index or self.pinned)

    def at(self, index: int) -> Array:
        """One copy of constant data."""
        assert self.values is not None
        row: Array = self.values[index if self.staged else 0]
        return row


_BYTES = {"unsigned char": 1, "int": 4, "unsigned": 4, "float": 4}


@dataclass(frozen=True)
class Member:
    """Any other member of the workspace: a flag, a counter, a handle, or an array of them."""

    ctype: str
    name: str
    doc: str
    count: int | None = None
    item_bytes: int | None = None
    """The size of one, where the type is not a plain C number."""

    def size_bytes(self, real_bytes: int) -> int:
        one = real_bytes if self.ctype == "rg_real" else _BYTES.get(self.ctype, 8)
        return (self.item_bytes or one) * (self.count or 1)
