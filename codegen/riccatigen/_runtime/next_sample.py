"""The fields that come with an estimator's new sample."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._planner import Plan
from riccatigen._problem import Problem
from riccatigen._problem.plants import discretised
from riccatigen._runtime.arguments import Argument
from riccatigen._runtime.binding import Library
from riccatigen._runtime.estimate import has_window
from riccatigen._runtime.solution import Array
from riccatigen._runtime.values import check_settable, check_varying, shaped
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import about

_LONGEST = 1e30
_TAYLOR_TERMS = 15
"""Enough for double precision while the norm of A times the step is at most 1/2."""
_LARGEST_SERIES = 20_000
"""In numbers for each term, which the binding's C keeps on the stack."""


@dataclass(frozen=True)
class Interval:
    """How a linear estimator's plant is discretised for each sample. Its matrices stand side by side, A first."""

    blocks: list[tuple[str, int, int]]
    """Each field with its first column and its number of columns."""
    width: int
    terms: int = _TAYLOR_TERMS

    @staticmethod
    def of(plan: Plan) -> "Interval | None":
        """None unless the solver takes `dt` with its samples."""
        problem, blocks, width = plan.problem, [], 0
        plant = problem._continuous
        if not has_window(plan) or not _is_one_plant(problem) or not plant.keys() <= problem.varying & {*plan.settable}:
            return None
        for name in sorted(plant):
            blocks.append((name, width, columns := (*problem.shape(name), 1)[1]))
            width += columns
        return Interval(blocks, width) if width * problem.sizes["nx"] <= _LARGEST_SERIES else None

    def series(self, plant: Mapping[str, Array]) -> Array:
        """A unit of time, and then the coefficients of the Taylor series in that unit."""
        unit = 0.5 / (np.linalg.norm(plant["A"], 1) or 1e-12)
        terms = [unit * np.column_stack([plant[name] for name, _, _ in self.blocks])]
        for order in range(2, self.terms + 1):
            terms.append(unit * plant["A"] @ terms[-1] / order)
        return np.append(unit, terms)


class NextSample:
    """Hands the fields of a sample to a solver. This runs at every sample, so plain values take a short way."""

    def __init__(self, plan: Plan, library: Library, handle: Any) -> None:
        problem = plan.problem
        self._plan, self._library, self._handle = plan, library, handle
        self._setters = {
            name: (
                Argument(library, problem.shape(name), symmetric=field.symmetric),
                partial(library.function(f"set_next_{name}"), handle),
            )
            for name, field in problem.fields.items()
            if f"set_next_{name}" in library
        }
        self._interval = Interval.of(plan)
        if self._interval:
            self._series = library.pointer(self._interval.series(problem._continuous))
            self._discretise = library.function("python_set_next_interval")

    def set(self, fields: Mapping[str, Any]) -> None:
        """Set all of them, or none if one is wrong."""
        if not self._set_plain(fields):
            for name, values in _sample_values(self._plan.problem, self._plan.settable, fields).items():
                argument, setter = self._setters[name]
                argument.store(values)
                setter(argument.pointer)

    def _set_plain(self, fields: Mapping[str, Any]) -> bool:
        """Set them if all are plainly right."""
        taken, length = [], None
        for name, value in fields.items():
            if name == "dt" and not (isinstance(value, float | int) and 0 <= value < _LONGEST):
                return False
            if name == "dt" and self._interval:
                length = value
            elif (entry := self._setters.get(name)) and (entry[0].take(value) or entry[0].take_diagonal(value)):
                taken.append(entry)
            else:
                return False
        if length is not None and (
            not self._plan.problem._continuous.keys().isdisjoint(fields)
            or self._discretise(self._handle, length, self._series)
        ):
            return False
        for argument, setter in taken:
            setter(argument.pointer)
        return True


def _is_one_plant(problem: Problem) -> bool:
    """Whether the problem has a plant in continuous time that is the same at all stages."""
    plant = problem._continuous
    return bool(plant) and all(value.ndim == len(problem.shape(name)) for name, value in plant.items())


def _sample_values(problem: Problem, settable: Collection[str], given: Mapping[str, Any]) -> dict[str, Array]:
    """One value of each field, checked. A linear estimator's `dt` becomes its plant over that interval."""
    fields = {name: value for name, value in given.items() if value is not None}
    if "dt" in fields:
        length = _length(fields["dt"])
        if problem.kind == "mhe":
            fields = _with_plant_over(problem, length, fields)
        elif "dt" not in problem.varying:
            raise ProblemError('dt is the same for all samples. Add varying = ["dt"] to the problem.')
    values = {}
    for name, value in fields.items():
        check_settable(problem, settable, name)
        if problem.stages(name) is None or name.endswith("_guess"):
            raise ProblemError(f"{name} does not belong to a sample. Use set() for it.")
        check_varying(problem, name)
        values[name] = shaped(problem, name, value)
        if values[name].shape != problem.shape(name):
            raise ProblemError(f"{name} has a value for every stage. Give that of the new sample alone.")
    return values


def _length(value: Any) -> float:
    with about("dt"):
        length = as_array(value).ravel()
    if length.size != 1 or not 0 <= length[0] < np.inf:
        raise ProblemError("dt is the time since the sample before. Give one finite number that is not negative.")
    return float(length[0])


def _with_plant_over(problem: Problem, length: float, fields: Mapping[str, Any]) -> dict[str, Any]:
    plant = problem._continuous
    if not _is_one_plant(problem):
        raise ProblemError("dt needs one plant in continuous time. Add continuous = true, or give A for the sample.")
    if not plant.keys() <= problem.varying:
        raise ProblemError('dt is the same for all samples. Add varying = ["dt"] to the problem.')
    if both := sorted(plant.keys() & fields.keys()):
        raise ProblemError(f"dt and {both[0]} both decide the step to the new sample. Keep one.")
    return {name: value for name, value in fields.items() if name != "dt"} | discretised(plant, length)
