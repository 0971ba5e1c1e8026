"""The table of row groups. A group's fields, their validation, its rows in the QP, and its check follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

INTERVALS, NODES, LATER_NODES, FIRST_NODE, LAST_NODE = "0..N-1", "0..N", "1..N", "0", "N"


def node_range(nodes: str, horizon: int) -> range:
    """The nodes that one of the names above stands for."""
    first, _, last = nodes.partition("..")
    index = {"0": 0, "1": 1, "N-1": horizon - 1, "N": horizon}
    return range(index[first], index[last or first] + 1)


@dataclass(frozen=True)
class RowGroup:
    """Constraints NAME_min <= value <= NAME_max at some nodes.

    The value is `variable` itself, or else `on_x` times the state plus `on_u` times the input or noise.
    """

    name: str
    size: str
    nodes: str
    variable: Literal["inputs", "states", "moves"] | None = None
    on_x: str | None = None
    on_u: str | None = None
    title: str = ""
    """What the rows are called, if the matrices are theirs alone and so are fields of the group."""
    function: str | None = None
    """The list of a nonlinear model that can take the place of the matrices."""
    soft: bool = True
    residual: bool = False
    """Whether the value is instead what the measurements leave of `on_x` times the state."""

    @property
    def bounds(self) -> tuple[str, str]:
        return f"{self.name}_min", f"{self.name}_max"

    @property
    def weights(self) -> tuple[str, ...]:
        """The fields with the linear and the quadratic cost of a violation, if the rows can be soft."""
        return (f"{self.name}_soft_l1", f"{self.name}_soft_l2") if self.soft else ()

    @property
    def matrices(self) -> tuple[str, ...]:
        return tuple(name for name in (self.on_x, self.on_u) if name)

    @property
    def stages(self) -> str | None:
        """The stages of its fields. Those of a group at one node have none."""
        return None if self.nodes in (FIRST_NODE, LAST_NODE) else self.nodes

    @property
    def on_states(self) -> bool:
        """Whether the value depends on the state alone."""
        return self.variable == "states" or (self.variable is None and self.on_u is None)


def _shared(inputs: str, state_nodes: str, on_x: str, on_u: str) -> tuple[RowGroup, ...]:
    """The groups that all kinds have."""
    return (
        RowGroup(inputs, f"n{inputs}", INTERVALS, "inputs", soft=False),
        RowGroup("x", "nx", state_nodes, "states"),
        RowGroup("g", "ng", INTERVALS, on_x=on_x, on_u=on_u, title="general constraints", function="constraints"),
        RowGroup("gN", "ngN", LAST_NODE, on_x="CN", title="terminal constraints", function="terminal_constraints"),
    )


MOVES = RowGroup("du", "nu", INTERVALS, "moves", soft=False)
_CONTROL = (
    *_shared("u", LATER_NODES, "C", "D"),
    MOVES,
    RowGroup("xN", "nx", LAST_NODE, "states"),
    RowGroup("x0", "nx", FIRST_NODE, "states", soft=False),
)
_ESTIMATION = (*_shared("w", NODES, "Cg", "Dg"), RowGroup("v", "ny", NODES, on_x="C", residual=True))

ROW_GROUPS: Mapping[str, tuple[RowGroup, ...]] = {
    "mpc": (*_CONTROL, RowGroup("y", "ny", LATER_NODES, on_x="Cy")),
    "mhe": _ESTIMATION,
    "nmpc": _CONTROL,
    "nmhe": _ESTIMATION,
}
