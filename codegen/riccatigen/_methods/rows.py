"""All constraint rows in flat arrays, so that the work on them is one vector loop whatever their group.

Each node has the rows of every group that has stages, each padded to whole vectors. The groups that only node N has
follow that node's rows. The rows of second-order cones come after all these, again node after node, so that the loops
over rows with bounds pass them by.
"""

from dataclasses import dataclass
from functools import cached_property

from riccatigen._kernels import Kernel, MatVec, Vector
from riccatigen._plan.frame import Frame
from riccatigen._plan.qp import Qp, Rows
from riccatigen._plan.storage import Buffer


@dataclass(frozen=True, eq=False)
class _Part(Buffer):
    """One group's part of a flat array of rows. The name is a C pointer."""

    of_cones: bool = False

    def __call__(self, index: str | int = 0) -> str:
        index = self.pinned or str(index)
        node = f"({index})" if " " in index else index
        first = f"RG_CONE_ROW({index})" if self.of_cones else f"{node} * RG_ROWS"
        return f"({self.name} + {first}{f' + {self.offset}' if self.offset else ''})"


@dataclass(frozen=True, eq=False)
class Group:
    """A group of rows, with its place in the flat arrays."""

    rows: Rows
    frame: Frame
    start: int
    """From the first row of its node."""
    size: int
    """With the padding. Bounds on u or on x have a row for each entry of it."""

    @property
    def staged(self) -> bool:
        return self.rows.multiplier.staged

    @property
    def present(self) -> str:
        """The C condition that node k has the group."""
        nodes = self.rows.nodes
        if not self.staged:
            return "k == RG_STAGES(w)"
        after = f"RG_FIRST_STAGE(w) + k >= {nodes.start}"
        if nodes.stop > self.frame.horizon:
            return after
        return f"{after} && k < RG_STAGES(w)" if nodes.start else "k < RG_STAGES(w)"

    def operand(self, z: str) -> str:
        """The pointer to what the rows act on, in this stage vector."""
        return f"{z} + RG_NUP" if self.rows.on_states else z

    def part(self, array: str) -> Buffer:
        """The group's rows in the flat array that this C pointer names, by node."""
        count, pinned = (self.frame.nodes, None) if self.staged else (None, "RG_STAGES(w)")
        return _Part(
            array, self.rows.count, "", count, offset=self.start, pinned=pinned, of_cones=bool(self.rows.cones)
        )


@dataclass(frozen=True, eq=False)
class RowLayout:
    frame: Frame
    qp: Qp

    @cached_property
    def groups(self) -> list[Group]:
        return [*self.bounded, *self.cones]

    @cached_property
    def bounded(self) -> list[Group]:
        """The groups with bounds. Those on the inputs come first."""
        rows = [one for one in self.qp.rows.values() if not one.cones]
        return self._placed(sorted(rows, key=lambda one: (not one.multiplier.staged, not one.bounds_inputs)))

    @cached_property
    def cones(self) -> list[Group]:
        return self._placed([one for one in self.qp.rows.values() if one.cones])

    def _placed(self, in_order: list[Rows]) -> list[Group]:
        layout, groups, start = self.qp.layout, [], 0
        for rows in in_order:
            size = self.frame.isa.pad(rows.count) if rows.matrix else layout.nxp if rows.on_states else layout.nup
            groups.append(Group(rows, self.frame, start, size))
            start += size
        return groups

    def bounds_on(self, states: bool) -> Group | None:
        """The group whose rows are the entries of x, or of u."""
        return next((one for one in self.groups if not one.rows.matrix and one.rows.on_states == states), None)

    @property
    def inputs(self) -> Group | None:
        return self.bounds_on(states=False)

    @property
    def only_inputs(self) -> bool:
        """Whether the rows can always be met."""
        return self.groups == [self.inputs]

    @property
    def per_node(self) -> int:
        return sum(group.size for group in self.bounded if group.staged)

    @property
    def terminal(self) -> int:
        return sum(group.size for group in self.groups if not group.staged)

    @property
    def bounded_count(self) -> int:
        """Where the rows with bounds end in a flat array."""
        return self.frame.nodes * self.per_node + self.terminal

    @property
    def cone_rows(self) -> int:
        """At one node."""
        return sum(group.size for group in self.cones)

    @property
    def count(self) -> int:
        """The length of a flat array."""
        return self.bounded_count + self.frame.nodes * self.cone_rows

    @property
    def idle_inputs(self) -> bool:
        """Whether some inputs are no decision at some stages, where they stay exactly zero."""
        controller = self.frame.problem.controller
        return bool(controller.block_starts or controller.free_start)

    @property
    def soft(self) -> bool:
        return any(group.rows.l1 for group in self.groups)

    @property
    def kernels(self) -> list[Kernel]:
        v, z, y, r = map(Vector, "vzyr")
        kernels: list[Kernel] = []
        for rows in self.qp.rows.values():
            if rows.matrix:
                C = rows.matrix.operand
                kernels.append(MatVec(f"rg_values_{rows.name}", f"v = {C.name}' z", v, [(1, C.T, z)]))
                kernels.append(MatVec(f"rg_forces_{rows.name}", f"r += {C.name} y", r, [(1, C, y)], r))
        return kernels
