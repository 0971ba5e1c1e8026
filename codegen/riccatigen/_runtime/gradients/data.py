"""The values that a solver's fields have now, as its snapshot holds them."""

from dataclasses import dataclass, replace

import numpy as np

from riccatigen._plan.kept import KeptField
from riccatigen._plan.snapshot import Snapshot
from riccatigen._planner import Plan
from riccatigen._problem import Problem
from riccatigen._runtime.solution import Array


@dataclass(frozen=True, eq=False)
class Data:
    """A problem, and the value of each field that can be set or is constant. A varying one has a stage axis."""

    problem: Problem
    settable: tuple[str, ...]
    values: dict[str, Array]
    unset: frozenset[str]
    """The fields that have no value of their own yet, and follow another."""
    streaming: bool
    """Whether an estimator takes its samples one by one, so that an arrival cost stands in for its prior."""

    def changed(self, values: dict[str, Array]) -> "Data":
        """The same after these fields have been set."""
        full = {name: np.full(self.values[name].shape, value, float) for name, value in values.items()}
        return replace(self, values=self.values | full, unset=self.unset - values.keys())

    @property
    def leaders(self) -> dict[str, str]:
        """The field whose last stage each terminal field stands for, where it has no value of its own."""
        pairs = {"mpc": {"QN": "Q", "WN": "W", "yN_ref": "y_ref"}, "nmpc": {"QN": "Q"}}.get(self.problem.kind, {})
        own = self.values.keys() - self.unset
        return {name: leader for name, leader in pairs.items() if name not in own and leader in own}


def data_of(plan: Plan, snapshot: Snapshot, numbers: Array, estimated: dict[str, Array]) -> Data:
    """`estimated` is what an observer adds to the fields."""
    problem, settable = plan.problem, tuple(plan.settable)
    values = {name: value for name, value in problem.data.items() if name not in settable}
    unset, streaming = set(), False
    for start, entry in snapshot.entries:
        streaming |= entry.key in ("idle", "sampling") and bool(numbers[start])
        if entry.key in settable:
            stages = problem.stages(entry.key) if entry.key in problem.varying else None
            shape = (*([len(stages)] if stages else []), *problem.shape(entry.key))
            end = start + int(np.prod(shape))
            values[entry.key] = numbers[start:end].astype(float).reshape(shape)
            if isinstance(entry, KeptField) and entry.marked and not numbers[end]:
                unset.add(entry.key)
    return Data(problem, settable, values | estimated, frozenset(unset), streaming)
