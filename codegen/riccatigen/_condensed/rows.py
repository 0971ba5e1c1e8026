"""The decisions and the rows of a condensed controller, and the limits that each row has."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riccatigen._problem import Array, Problem, RowGroup, bounded_groups
from riccatigen._problem.cautions import rows_without_inputs
from riccatigen._problem.fields import HARD_WEIGHT, NO_BOUND
from riccatigen._problem.groups import ROW_GROUPS, node_range
from riccatigen._problem.norms import NormGroup, norm_groups, norm_values

Indices = NDArray[np.intp]
INPUTS = ROW_GROUPS["mpc"][0]
_SMALL_FACTOR = 14
"""A factor of so many rows takes less memory than the code that would keep it smaller."""


@dataclass(frozen=True)
class Group:
    """A group of rows. A node's candidates for rows are those of all groups, side by side from `column` on."""

    stated: RowGroup
    count: int
    column: int
    nodes: range
    staged: bool
    """Whether its limits differ by stage, or can be set so."""
    first_limit: int

    @property
    def name(self) -> str:
        return self.stated.name

    @property
    def limits(self) -> int:
        return self.count * (len(self.nodes) if self.staged else 1)


@dataclass(frozen=True, eq=False)
class RowTable:
    """The rows, by node and then by column. The first ones are the inputs of stage 0, bounded or not."""

    groups: tuple[Group, ...]
    first_decision: Indices
    """For each node and one more, how many decisions come before it."""
    node: Indices
    column: Indices
    limit: Indices
    limits: Array
    """The start values of lower, upper, l1 and l2, a row for each distinct limit. Infinity is none, and hard."""
    settable: bool
    """Whether any of them can be set."""
    priced: NDArray[np.bool_]
    """Which rows may have a linear price."""
    elastic: NDArray[np.bool_]
    """Which rows may have a quadratic price."""

    def __len__(self) -> int:
        return len(self.node)

    @property
    def decisions(self) -> int:
        return int(self.first_decision[-1])

    @property
    def width(self) -> int:
        return sum(group.count for group in self.groups)

    @property
    def reach(self) -> Indices:
        """How many of the first decisions can move each row."""
        on_states = np.repeat([group.stated.on_states for group in self.groups], [group.count for group in self.groups])
        return np.asarray(self.first_decision[self.node + ~on_states[self.column]])

    @property
    def later(self) -> Indices:
        """For each row, the one that says the same of the next stage, or else itself."""
        places = self.node * self.width + self.column
        found = np.minimum(np.searchsorted(places, places + self.width), len(self) - 1)
        return np.where(places[found] == places + self.width, found, np.arange(len(self)))

    @property
    def symmetric(self) -> bool:
        """Whether each lower bound is known to be the negative of the upper one."""
        return not self.settable and bool((self.limits[:, 0] == -self.limits[:, 1]).all())

    @property
    def bounds_reach(self) -> bool:
        """Whether every decision's input is a row, and other signals have rows that the inputs may fail to meet."""
        inputs, others = self.groups[0], [group for group in self.groups[1:] if group.stated.variable != "moves"]
        stages = np.flatnonzero(np.diff(self.first_decision))
        boxed = np.count_nonzero((self.column < inputs.count) & np.isin(self.node, stages)) == self.decisions
        hard = self.settable | np.isinf(self.limits[self.limit, 2])
        on_others = np.isin(self.column, [group.column + i for group in others for i in range(group.count)])
        return bool(boxed and (hard & on_others).any())

    @property
    def equalities(self) -> bool:
        """Whether a row may have equal bounds."""
        return self.settable or bool((self.limits[:, 0] == self.limits[:, 1]).any())

    @property
    def soft(self) -> bool:
        return bool((self.priced | self.elastic).any())

    @property
    def room(self) -> int:
        """The most rows in the working set's factor. Those with a quadratic price need not be independent."""
        further = max(self.decisions // 8 + 2, _SMALL_FACTOR - self.decisions)
        return min(self.decisions + min(int(self.elastic.sum()), further), len(self))

    @property
    def folds(self) -> bool:
        """Whether more rows may have a quadratic price than there is room for."""
        return self.room < min(self.decisions + int(self.elastic.sum()), len(self))

    @property
    def beyond(self) -> bool:
        """Whether a row outside the working set can have a multiplier."""
        return bool(self.priced.any()) or self.folds

    @property
    def outputs(self) -> tuple[Group, ...]:
        """The groups whose value is y. They are the last."""
        return tuple(group for group in self.groups if group.stated.on_x == "Cy")

    def group(self, name: str) -> Group | None:
        return next((group for group in self.groups if group.name == name), None)


def row_table(problem: Problem) -> RowTable:
    """A held input has rows of its own only if its limits differ by stage. A row without bound or price is none."""
    groups = tuple(_groups(problem))
    decides = np.zeros(problem.horizon + 1, bool)
    decides[list(problem.controller.block_starts or range(problem.horizon))] = True
    found: list[tuple[Indices, ...]] = []
    limits = [_limits(problem, group) for group in groups]
    for group, values in zip(groups, limits, strict=True):
        (lower, upper), weights = group.stated.bounds, group.stated.weights
        node, entry = np.array(np.meshgrid(group.nodes, range(group.count), indexing="ij")).reshape(2, -1)
        limit = (node - group.nodes.start) * group.count * group.staged + entry
        kept = np.isfinite(values[limit, :2]).any(axis=1) | _settable(problem, lower, upper, *weights)
        kept &= values[limit, 2:].any(axis=1) | _settable(problem, *weights)
        if group.stated.variable == "moves" or (group.stated is INPUTS and not group.staged):
            kept &= decides[node]
        if group.stated is INPUTS:
            kept |= node == 0
        if group.name == "g" and problem.controller.start_constraints is False and not _settable(problem, "D"):
            kept &= (node > 0) | ~rows_without_inputs(problem).astype(bool)[entry]
        soft = np.isfinite(values[limit, 2]) | _settable(problem, *weights)
        priced = soft & ((values[limit, 2] > 0) | _settable(problem, *weights[:1]))
        elastic = soft & ((values[limit, 3] > 0) | _settable(problem, *weights[1:]))
        found.append(
            tuple(one[kept] for one in (node, entry + group.column, limit + group.first_limit, priced, elastic))
        )
    parts = [np.concatenate(part) for part in zip(*found, strict=True)]
    node, column, limit, priced, elastic = (part[np.lexsort((parts[1], parts[0]))] for part in parts)
    settable = any(_settable(problem, *group.stated.bounds, *group.stated.weights) for group in groups)
    table = np.concatenate(limits)
    if not settable:
        table, limit = np.unique(table[limit], axis=0, return_inverse=True)
    first_decision = np.cumsum(np.append(0, decides)) * problem.sizes["nu"]
    return RowTable(groups, first_decision, node, column, limit.ravel(), table, settable, priced, elastic)


def holds_are_infeasible(problem: Problem) -> bool:
    """Whether the start values of the limits on the moves rule out a move of zero, although inputs are held."""
    excluded = (problem.value("du_min") > 0).any() or (problem.value("du_max") < 0).any()
    return bool(problem.controller.block_starts and excluded)


def _settable(problem: Problem, *names: str) -> bool:
    return not (problem.fields.keys() - problem.constant).isdisjoint(names)


def _groups(problem: Problem) -> Iterator[Group]:
    column = first_limit = 0
    groups = dict.fromkeys([INPUTS, *bounded_groups(problem), *norm_groups(problem.fields)])
    for stated in sorted(groups, key=lambda group: group.on_x == "Cy"):
        staged = not problem.varying.isdisjoint(stated.bounds + stated.weights)
        staged |= stated.name == "g" and problem.controller.start_constraints is False and _settable(problem, "D")
        nodes = node_range(stated.nodes, problem.horizon)
        group = Group(stated, problem.sizes[stated.size], column, nodes, staged, first_limit)
        column, first_limit = column + group.count, first_limit + group.limits
        yield group


def _limits(problem: Problem, group: Group) -> Array:
    """As `rg_take_limit` makes them in C: a soft row without any price has no bounds."""
    shape = (len(group.nodes) if group.staged else 1, group.count)
    if isinstance(group.stated, NormGroup):
        reference, weight = (values[: shape[0]] for values in norm_values(problem, group.stated))
        stated = [reference, reference, weight, np.zeros(shape)]
    else:
        stated = [problem.value(name) for name in group.stated.bounds + group.stated.weights]
    given = [np.broadcast_to(values, shape).ravel() for values in stated]
    lower, upper, l1, l2 = [*given, *np.full((2, group.limits), np.inf)][:4]
    hard, idle = np.maximum(l1, l2) >= HARD_WEIGHT, (l1 == 0) & (l2 == 0)
    lower, upper = (
        np.where((np.abs(v) < NO_BOUND) & ~idle, v, none) for v, none in ((lower, -np.inf), (upper, np.inf))
    )
    return np.column_stack([lower, upper, np.where(hard, np.inf, l1), np.where(hard, 0, l2)])
