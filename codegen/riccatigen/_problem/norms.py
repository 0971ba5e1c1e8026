"""The 1-norm costs. A weight on |value - reference| is the price of a soft row with both bounds at the reference."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from riccatigen._problem.design.plant import Stated
from riccatigen._problem.fields import Array
from riccatigen._problem.groups import INTERVALS, LAST_NODE, RowGroup, node_range


@dataclass(frozen=True, kw_only=True)
class NormGroup(RowGroup):
    """The rows of a 1-norm. At the last node, a field that has stages counts with its last."""

    weight: str
    references: tuple[str, ...] = ()
    """The first of these fields that the problem has is the reference. Without any, that is zero."""

    @property
    def bounds(self) -> tuple[str, str]:
        """The fields from which they may come."""
        return (self.references[0], self.references[-1]) if self.references else ("", "")

    @property
    def weights(self) -> tuple[str, ...]:
        return (self.weight,)

    @property
    def on_states(self) -> bool:
        """The rows of a stage act on all of [u; x], so that blocks and a free start apply to them."""
        return self.nodes == LAST_NODE

    def reference(self, fields: Container[str]) -> str | None:
        return next((name for name in self.references if name in fields), None)


NORMS = (
    NormGroup("u_l1", "nu", INTERVALS, "inputs", weight="u_l1", references=("u_ref",)),
    NormGroup("du_l1", "nu", INTERVALS, "moves", weight="du_l1"),
    NormGroup("y_l1", "ny", INTERVALS, on_x="Cy", weight="y_l1", references=("y_ref",)),
    NormGroup("yN_l1", "ny", LAST_NODE, on_x="Cy", weight="y_l1", references=("yN_ref", "y_ref")),
)


def norm_groups(fields: Container[str]) -> list[NormGroup]:
    """Those of a problem with these fields."""
    return [group for group in NORMS if group.weight in fields]


def norm_values(problem: Stated, group: NormGroup) -> tuple[Array, Array]:
    """The start values of a group's reference and weight, with a row for each of its nodes."""
    nodes, count = node_range(group.nodes, problem.horizon), problem.sizes[group.size]
    reference, weight = (
        np.broadcast_to(np.atleast_2d(problem.value(name) if name else 0.0)[-len(nodes) :], (len(nodes), count))
        for name in (group.reference(problem.fields), group.weight)
    )
    return reference, weight
