"""One sample of a running solver: the signals that go into `control` or `estimate`, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._interfaces.surface import Surface
from riccatigen._planner import Plan
from riccatigen._problem.design.observer import sensors

_FIXED_START = "a constant x0 or u_prev. Remove them from `constant`."


@dataclass(frozen=True)
class Signal:
    symbol: str
    doc: str
    names: Sequence[str]
    """The user's, if there are any."""
    start: Sequence[float]

    def only(self, entries: Sequence[int]) -> "Signal":
        names = [self.names[i] for i in entries] if self.names else ()
        return replace(self, names=names, start=[self.start[i] for i in entries])


@dataclass(frozen=True)
class Sample:
    arguments: list[Signal]
    result: Signal
    fields: Sequence[str]
    """The fields that come with the sample, and so are not the user's to set."""

    @property
    def timed(self) -> bool:
        """Whether each sample is told the time since the one before."""
        return "dt" in self.fields


def sample_of(plan: Plan, surface: Surface) -> Sample:
    """Refuses a solver that cannot work sample by sample."""
    problem = plan.problem

    def signal(symbol: str, doc: str, size: str, field: str | None = None) -> Signal:
        count = problem.sizes[size]
        start = np.nan_to_num(problem.value(field)).reshape(-1, count)[-1] if field else np.zeros(count)
        return Signal(symbol, doc, problem.names.get(size, ()), start.tolist())

    measured = signal("y", "The measured outputs", "ny")
    if "estimate" in surface.functions:
        applied = [signal("u", "The input that acted since the sample before", "nu")] if "u" in problem.fields else []
        if "u_now" in surface.functions["estimate"].parameter_names:
            applied.append(replace(signal("u_now", "The input at the instant of the measurement", "nu"), names=()))
        estimate = signal("x", "The estimate of the state", "nx", "x_prior")
        timed = ["dt"] if "set_next_dt" in surface.functions else []
        return Sample([measured, *applied], estimate, ["y", "u", *timed])
    if "control" in surface.functions:
        command = signal("u", "The input to apply", "nu", "u_prev")
        if problem.controller.observer:
            return Sample([signal("y", measured.doc, "ny", "y_op").only(sensors(problem))], command, [])
        return Sample([signal("x", "The measured state", "nx", "x0")], command, ["x0"])
    obstacle = next((note for note in plan.notes if "sample-by-sample" in note), _FIXED_START)
    raise ProblemError(f"interface {problem.options.interface} works sample by sample, but this solver has {obstacle}")
