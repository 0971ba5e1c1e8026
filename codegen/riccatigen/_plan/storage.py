"""What a solver keeps in its workspace and in constant memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from riccatigen._kernels import Isa
from riccatigen._problem import Array as Array


@dataclass(frozen=True)
class Lifetime:
    """A stretch of a call in which some memory is in use. No two lifetimes overlap, so all share their memory.

    That memory starts with any bits at all, NaN among them, and nothing in it is left for whoever comes next.
    """

    name: str
    doc: str
    suspends_method: bool = False
    """If so, it shares the memory of the Newton step and the method instead, and other lifetimes may lie within it.
    It runs from `rg_suspend_method(w)`, which zeroes it, to `rg_resume_method(w)`."""

    @property
    def struct(self) -> str:
        """Its memory, in C."""
        return f"RG_MEMORY(w)->{self.name}" if self.suspends_method else f"w->scratch.{self.name}"

    @property
    def clear(self) -> str:
        """The C call that zeroes it, as kernels need if they read padding that they have not written."""
        return f"memset(&{self.struct}, 0, sizeof {self.struct})"


def _place(member: str, lifetime: Lifetime | None) -> str:
    return f"{lifetime.struct}.{member}" if lifetime else f"w->{member}"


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
    lifetime: Lifetime | None = None
    """None if it lasts as long as the solver."""
    start: Callable[[], Array] | None = None
    """For a controller's matrix that can be set, the rows that it would have if it were constant."""
    item: str = "rg_real"
    """The C type of its numbers. Only constant data may be of integers."""
    in_flash: bool = False
    """Whether C reads this constant data only by its name or through RG_FLASH pointers, as AVR's flash needs."""

    def __call__(self, index: str | int = 0) -> str:
        pointer = f"rg_const_{self.name}" if self.constant else _place(self.member, self.lifetime)
        if self.count is not None:
            index, first = self.pinned or index, self.repeats_below
            pointer += f"[{index} < {first} ? 0 : {index} - {first}]" if first else f"[{index}]"
        return f"({pointer} + {self.offset})" if self.offset else pointer

    @property
    def member(self) -> str:
        """Its name in C. One that starts with a capital ends in an underscore, as vendors define macros such as Z."""
        return f"{self.name}_" if self.name[0].isupper() else self.name

    def declaration(self, isa: Isa) -> str:
        return f"rg_real {self.member}{f'[{self.count}]' if self.staged else ''}[{isa.pad(self.size)}]"

    @property
    def constant(self) -> bool:
        return self.values is not None

    @property
    def staged(self) -> bool:
        return self.count is not None

    def view(self, offset: int = 0, index: str | None = None) -> Buffer:
        """The same memory from `offset` on, and at a fixed index if one is given. Layers list no views."""
        return replace(self, offset=self.offset + offset, pinned=index or self.pinned)

    @cached_property
    def start_values(self) -> Array:
        """The rows of constant data, or those that `start` gives."""
        if self.values is not None:
            return self.values
        assert self.start is not None
        return self.start()

    def at(self, index: int) -> Array:
        """One copy of those."""
        row: Array = self.start_values[index if len(self.start_values) > 1 else 0]
        return row


def by_columns(matrices: Array) -> Array:
    """A stack of matrices as the rows of a buffer."""
    return matrices.transpose(0, 2, 1).reshape(len(matrices), -1)


ITEM_BYTES = {"signed char": 1, "unsigned char": 1, "unsigned short": 2, "int": 4, "unsigned": 4, "float": 4}


@dataclass(frozen=True)
class Member:
    """Any other member of the workspace: a flag, a counter, a handle, or an array of them."""

    ctype: str
    name: str
    doc: str
    count: int | None = None
    item_bytes: int | None = None
    """The size of one, where the type is not a plain C number."""
    lifetime: Lifetime | None = None

    def __call__(self) -> str:
        return _place(self.name, self.lifetime)

    def declaration(self, _: Isa) -> str:
        return f"{self.ctype} {self.name}{f'[{self.count}]' if self.count else ''}"

    def size_bytes(self, real_bytes: int) -> int:
        one = real_bytes if self.ctype == "rg_real" else ITEM_BYTES.get(self.ctype, 8)
        return (self.item_bytes or one) * (self.count or 1)
