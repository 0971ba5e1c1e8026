"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of one solve. The arrays have a row per stage, and are an optimum only if `solved`.

    Controllers fill `u` and estimators `w`; the other is None.
    """

    status: str
    x: Array
    lam: Array
    objective: float
    iterations: int
    u: Array | None = None
    w: Array | None = None
    multipliers: dict[str, Array] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)
    seconds: float = 0.0
    work: int = 0

    @property
    def solved(self) -> bool:
        """Whether the status is "solved"."""
        return self.status == "solved"

    def __repr__(self) -> str:
        return f"Solution(status={self.status!r}, objective={self.objective:.10g}, iterations={self.iterations})"

    def __str__(self) -> str:
        """The outcome, what a control loop would use of it, and the shape of every array."""
        label, row = ("x[-1]", self.x[-1]) if self.u is None else ("u[0]", self.u[0])
        arrays = {"x": self.x, "u": self.u, "w": self.w, "lam": self.lam, **self.multipliers, **self.extras}
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array is not None)
        return f"{self!r}\n  {label} = {row}\n  {shapes}"
