"""Where the nodes' Hessians are kept. On a long log of one model, they differ only by their missing channels."""

from dataclasses import dataclass

from riccatigen._kinds.mhe.store import LONG_RECORD
from riccatigen._plan.frame import Frame
from riccatigen._plan.storage import Buffer

OWN_SLOTS = 2
"""Those of the first node and of the last. Each worker has one more, for the nodes that hold no sample."""
_MOST_SLOTS = 1 << 15


@dataclass(frozen=True, eq=False, kw_only=True)
class Shared(Buffer):
    """A buffer with a copy for each node, as others see it. Node k's is copy w->hessian_of[k] of `slots`."""

    slots: Buffer

    def __call__(self, index: str | int = 0) -> str:
        return self.slots.view(self.offset)(f"w->hessian_of[{self.pinned or index}]")


def hessians(frame: Frame, size: int, channels: int, *, alike: bool) -> tuple[Buffer, Buffer]:
    """The nodes' Hessians, and the buffer that holds them. If they are alike, each worker has one for each pattern."""
    count = OWN_SLOTS + (frame.parts << channels) + frame.parts
    if not alike or frame.horizon <= LONG_RECORD or count > min(frame.nodes // 4, _MOST_SLOTS):
        own = Buffer("H", size, "each node's Hessian in [w; x]", frame.nodes)
        return own, own
    slots = Buffer("H", size, "the Hessians in [w; x] that the nodes share", count)
    return Shared(slots.name, size, slots.doc, frame.nodes, slots=slots), slots
