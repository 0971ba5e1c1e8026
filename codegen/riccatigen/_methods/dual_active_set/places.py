"""Where the dual active-set method keeps the rows' values: in one array without padding, in the order of time."""

from dataclasses import dataclass
from functools import cached_property

from riccatigen._methods.rows import Group, RowLayout


@dataclass(frozen=True, eq=False)
class Run:
    """`count` values at each of some nodes. Calling it with a C index gives the place of that node's first."""

    count: int
    nodes: range
    offset: int
    """Where the operand starts in z."""
    first: int
    """The place that node 0 would have."""
    stride: int
    group: Group

    def __call__(self, node: str, plus: int = 0) -> str:
        start = self.first + plus + (self.stride if node.endswith(" + 1") else 0)
        moving = f"{node.removesuffix(' + 1')} * {self.stride}"
        return f"{moving} {'-' if start < 0 else '+'} {abs(start)}" if self.stride else str(start)

    @property
    def present(self) -> str:
        """The C condition that node k has the run."""
        return f"k >= {self.nodes.start} && k < {self.nodes.stop}"


@dataclass(frozen=True, eq=False)
class Places:
    """Each node has the rows on its state, and then those on its input too. The terminal rows end the last node."""

    layout: RowLayout

    @cached_property
    def _staged(self) -> list[Group]:
        return sorted((one for one in self.layout.groups if one.staged), key=lambda one: not one.rows.on_states)

    @property
    def per_node(self) -> int:
        return sum(group.rows.count for group in self._staged)

    @property
    def _on_states(self) -> int:
        return sum(group.rows.count for group in self._staged if group.rows.on_states)

    @property
    def skipped(self) -> int:
        """The places of node 0 that are left out, as no row is on a given x_0."""
        first = any(group.rows.on_states and 0 in group.rows.nodes for group in self._staged)
        return 0 if first else self._on_states

    @property
    def _staged_end(self) -> int:
        return self.layout.frame.horizon * self.per_node + self._on_states - self.skipped

    @property
    def shifted(self) -> int:
        """How many places take over from those of the next node in a shift."""
        return self._staged_end - self.per_node

    @cached_property
    def rows(self) -> list[Run]:
        runs, place = [], -self.skipped
        for group in self._staged:
            runs.append(Run(group.rows.count, group.rows.nodes, group.rows.offset, place, self.per_node, group))
            place += group.rows.count
        place = self._staged_end
        for group in self.layout.groups:
            if not group.staged:
                runs.append(Run(group.rows.count, group.rows.nodes, group.rows.offset, place, 0, group))
                place += group.rows.count
        return runs

    @property
    def count(self) -> int:
        """The end of the rows."""
        return self._staged_end + sum(run.count for run in self.rows if not run.stride)

    @property
    def periodic(self) -> bool:
        """Whether one stage's bounds serve for all. That saves memory, but needs a loop without vectors."""
        horizon = self.layout.frame.horizon
        if self.layout.frame.isa.width > 1 or self.layout.soft or self.count != horizon * self.per_node:
            return False
        groups = [group.rows for group in self._staged]
        data = [part for one in groups for part in (one.lower, one.upper, one.matrix and one.matrix.buffer) if part]
        return all(len(one.nodes) == horizon for one in groups) and not any(part.staged for part in data)

    @property
    def windows(self) -> int:
        """How many pairs of bounds are stored."""
        return self.per_node if self.periodic else self.layout.frame.isa.pad(self.count)
