"""The plan: everything that rendering, building and reporting need to know."""

from collections.abc import Sequence
from dataclasses import dataclass

from riccatigen._condensed import Stages
from riccatigen._kernels import Isa
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Qp, Step
from riccatigen._plan.storage import ITEM_BYTES, Buffer, Member
from riccatigen._planner.memory import Memory
from riccatigen._problem import Problem

_CACHE_LINE = 64


@dataclass(frozen=True, eq=False)
class Plan:
    """A solver before it is written down."""

    frame: Frame
    qp: Qp | Stages
    step: Step | None
    layers: Sequence[Layer]
    memory: Memory
    reasons: Sequence[str]
    """Why this algorithm and method were chosen."""
    estimates: Sequence[str] = ()
    """What `auto` expects of each algorithm."""

    @property
    def problem(self) -> Problem:
        return self.frame.problem

    @property
    def isa(self) -> Isa:
        return self.frame.isa

    @property
    def algorithm(self) -> str:
        return self.frame.algorithm

    @property
    def method(self) -> str:
        return self.frame.method

    @property
    def buffers(self) -> list[Buffer]:
        return [item for layer in self.layers for item in layer.storage if isinstance(item, Buffer)]

    @property
    def members(self) -> list[Member]:
        return [item for layer in self.layers for item in layer.storage if isinstance(item, Member)]

    @property
    def outputs(self) -> list[Output]:
        return [output for layer in self.layers for output in layer.outputs]

    @property
    def settable(self) -> list[str]:
        return [name for layer in self.layers for name in layer.settable]

    @property
    def deferred(self) -> list[str]:
        return [name for layer in self.layers for name in layer.deferred]

    @property
    def flags(self) -> tuple[str, ...]:
        """Compiler arguments."""
        fuse = () if self.isa.width > 1 else ("-ffp-contract=fast",)
        extra = (flag for layer in self.layers for flag in layer.flags)
        return tuple(dict.fromkeys(("-O2", "-fno-math-errno", *fuse, *self.isa.flags, *extra)))

    @property
    def libraries(self) -> tuple[str, ...]:
        """Linker arguments."""
        return tuple(dict.fromkeys((*(name for layer in self.layers for name in layer.libraries), "-lm")))

    @property
    def notes(self) -> list[str]:
        return [*self.reasons, *self._uses_of_ram(), *(note for layer in self.layers for note in layer.notes)]

    def _uses_of_ram(self) -> list[str]:
        """The three layers that take the most, for a controller with inequalities."""
        if self.problem.kind != "mpc" or not self.problem.bounded or self.frame.form == "explicit":
            return []
        sizes = {
            layer.title: sum(
                self.bytes_of(one) for one in layer.storage if isinstance(one, Buffer) and not one.constant
            )
            for layer in self.layers
        }
        largest = sorted(sizes, key=sizes.__getitem__, reverse=True)[:3]
        return [
            "most RAM, in bytes: " + "; ".join(f"{title[0].lower()}{title[1:]} {sizes[title]:,}" for title in largest)
        ]

    @property
    def flops(self) -> int:
        """Of one Newton step: a factorisation and a solve."""
        return sum(layer.flops for layer in self.layers)

    @property
    def alignment(self) -> int:
        """For vectors and workers, the workspace starts on a cache line, wherever the caller puts the solver."""
        return _CACHE_LINE if self.isa.width > 1 or self.frame.parallel != "none" else 0

    @property
    def ram_bytes(self) -> int:
        """An upper bound on the size of the solver struct."""
        return self.memory.size + self.alignment + 40  # the last for the members that every solver has

    @property
    def const_bytes(self) -> int:
        """The size of the constant data and the start values."""
        return sum(self.bytes_of(buffer) for buffer in self.buffers if buffer.constant)

    def bytes_of(self, buffer: Buffer) -> int:
        return self.isa.pad(buffer.size) * (buffer.count or 1) * ITEM_BYTES.get(buffer.item, self.isa.real_bytes)
