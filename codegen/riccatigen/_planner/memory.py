"""Where each buffer and member lies in the workspace, by its lifetime, and how many bytes that takes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from riccatigen._kernels import Isa
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer, Lifetime, Member

Item = Buffer | Member
# The members of a method that the caller sets, which outlast its suspension.
_SETTINGS = ("tolerance", "max_iterations", "warm_start")


@dataclass(frozen=True, eq=False)
class Memory:
    """The workspace is `shared`, then `buffers`, then one union of all `scratch`, then `members`.

    What lives while the method is `suspended` is in a union with the whole workspace, where it covers `shared`.
    Buffers come before members in every struct, so that each starts on a whole vector.
    """

    isa: Isa
    shared: Sequence[Buffer]
    buffers: Sequence[Buffer]
    scratch: Mapping[Lifetime, Sequence[Item]]
    members: Sequence[Member]
    suspended: Mapping[Lifetime, Sequence[Item]]

    @property
    def size(self) -> int:
        """An upper bound on the bytes of all this."""
        scratch = max((struct_bytes(self.isa, items) for items in self.scratch.values()), default=0)
        return struct_bytes(self.isa, [*self.shared, *self.buffers, *self.members]) + scratch


def lay_out(isa: Isa, layers: Sequence[Layer], method: Sequence[Layer]) -> Memory:
    """`method` holds those of the layers that are the Newton step and the method."""
    by_lifetime: dict[Lifetime | None, list[Item]] = defaultdict(list)
    for item in sorted(in_workspace(layers), key=lambda item: isinstance(item, Member)):
        by_lifetime[item.lifetime].append(item)
    lasting = by_lifetime[None]
    scratch, suspended = (
        {life: items for life, items in by_lifetime.items() if life and life.suspends_method == suspends}
        for suspends in (False, True)
    )
    shared = [item for item in in_workspace(method) if suspended and isinstance(item, Buffer) and not item.lifetime]
    needed = max((struct_bytes(isa, items) for items in suspended.values()), default=0)
    if (lacking := needed - struct_bytes(isa, shared, alignment=1)) > 0:
        shared.append(Buffer("spare", lacking // isa.real_bytes, "the rest of the memory that is shared"))
    buffers = [item for item in lasting if isinstance(item, Buffer) and item not in shared]
    return Memory(isa, shared, buffers, scratch, [item for item in lasting if isinstance(item, Member)], suspended)


def suspension_layers(method: Sequence[Layer], above: Sequence[Layer]) -> list[Layer]:
    """`rg_suspend_method(w)` and `rg_resume_method(w)`, if the layers above the method have a lifetime for them."""
    if not any(item.lifetime and item.lifetime.suspends_method for item in in_workspace(above)):
        return []
    members = [item for item in in_workspace(method) if isinstance(item, Member) and not item.lifetime]
    context = {"method": method, "members": members, "settings": _SETTINGS}
    return [Layer("Memory that the method shares", source="core/suspension.c.j2", context=context)]


def in_workspace(layers: Iterable[Layer]) -> list[Item]:
    """All that these layers store, but for constant data."""
    items = (item for layer in layers for item in layer.storage)
    return [item for item in items if isinstance(item, Member) or (item and not item.constant)]


def struct_bytes(isa: Isa, items: Iterable[Item], alignment: int = 8) -> int:
    """An upper bound on the size of a struct of these, in this order. For buffers alone, unaligned, it is exact."""
    end = 0
    for item in items:
        if isinstance(item, Buffer):
            end += isa.pad(item.size) * (item.count or 1) * isa.real_bytes
        else:
            size = item.size_bytes(isa.real_bytes)
            end += -end % (8 if item.item_bytes else size // (item.count or 1)) + size
    return end + -end % alignment
