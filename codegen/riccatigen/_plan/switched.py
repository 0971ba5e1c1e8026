"""Buffers that give way to constant data while a condition holds at run time."""

from dataclasses import dataclass

from riccatigen._plan.storage import Buffer


@dataclass(frozen=True, eq=False, kw_only=True)
class Switched(Buffer):
    """`other` where `condition` holds, and `usual` elsewhere. It owns no memory, so layers do not list it."""

    condition: str
    """A C expression in which {} stands for the index."""
    other: Buffer
    usual: Buffer

    def __call__(self, index: str | int = 0) -> str:
        index = self.pinned or index
        other, usual = (buffer.view(self.offset)(index) for buffer in (self.other, self.usual))
        return f"({self.condition.format(index)} ? {other} : {usual})"


def switched(condition: str, other: Buffer, usual: Buffer, count: int | None) -> Switched:
    """The buffer as others are to see it: in the workspace, with `count` copies."""
    return Switched(usual.name, usual.size, usual.doc, count, condition=condition, other=other, usual=usual)
