"""The arrays of a solution, which the binding's C copies into one buffer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from riccatigen._planner import Plan
from riccatigen._problem.fields import ESTIMATORS
from riccatigen._runtime.binding import Library
from riccatigen._runtime.solution import Array, Solution

OF_LAST_STATE = ("covariance", "information")
_TRAJECTORIES = ("x", "u", "w", "lam")
_EXTRAS = ("residuals", "rejected", "violation", "z")


@dataclass(frozen=True)
class Result:
    """One array. The buffer starts with the objective."""

    name: str
    shape: tuple[int, ...]
    offset: int
    staged: bool
    optional: bool
    """Whether only a solved problem has it, and not every one. It is NaN otherwise."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def results_of(plan: Plan) -> list[Result]:
    results: list[Result] = []
    for output in plan.outputs:
        if output.name in (*_TRAJECTORIES, *_EXTRAS) or output.name.startswith("mu_"):
            shape = output.shape if output.stages is None else (len(output.stages), *output.shape)
            results.append(Result(output.name, shape, buffer_size(results), output.stages is not None, False))
    if plan.problem.kind in ESTIMATORS and not plan.frame.distributed:
        for name in OF_LAST_STATE:
            results.append(Result(name, plan.problem.shape("cov_prior"), buffer_size(results), False, True))
    return results


def buffer_size(results: Sequence[Result]) -> int:
    return results[-1].offset + results[-1].size if results else 1


def views(results: Sequence[Result], buffer: Array) -> dict[str, Array]:
    """Each result's part of a buffer, or of a buffer for each run."""
    return {r.name: buffer[..., r.offset : r.offset + r.size].reshape(*buffer.shape[:-1], *r.shape) for r in results}


def grouped(arrays: Mapping[str, Array]) -> dict[str, Any]:
    """The arrays under the attributes of a solution."""
    return {
        **{name: arrays.get(name) for name in _TRAJECTORIES},
        "multipliers": {name: array for name, array in arrays.items() if name.startswith("mu_")},
        "extras": {name: array for name, array in arrays.items() if name in (*_EXTRAS, *OF_LAST_STATE)},
    }


def solution_arrays(arrays: Mapping[str, Array]) -> dict[str, Any]:
    """The same for one solve, which has no covariance or information matrix where they are NaN."""
    return grouped({name: a for name, a in arrays.items() if name not in OF_LAST_STATE or not np.isnan(a).any()})


_stored = vars(Solution)["__dict__"].__get__
"""What a solution really holds, whatever its `__dict__` shows."""


class _PackedSolution(Solution):
    """A solution that unpacks its arrays on first use, because a control loop reads only `u` of most."""

    _packed: tuple[Sequence[Result], DTypeLike, bytes]

    def __getattr__(self, name: str) -> Any:
        if name not in ("x", "lam", "multipliers", "extras"):
            raise AttributeError(f"'Solution' object has no attribute {name!r}", name=name, obj=self)
        results, dtype, content = self._packed
        if name in _TRAJECTORIES:
            results = [result for result in results if result.name == name]
        arrays = views(results, np.frombuffer(content, dtype).copy())
        return _stored(self).setdefault(name, solution_arrays(arrays)[name])

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __reduce__(self) -> tuple[type[Solution], tuple[Any, ...]]:
        return Solution, tuple(vars(self).values())


class SolutionReader:
    """Makes the `Solution` of a solver's last solve. This runs in every control step, so it is written for speed."""

    def __init__(self, plan: Plan, library: Library) -> None:
        self._results, self._dtype = results_of(plan), library.dtype
        self._buffer = np.empty(buffer_size(self._results), library.dtype)
        self._pointer = library.pointer(self._buffer)
        self._counts = library.ffi.new("long[2]")
        self._fetch = library.function("python_results")
        self._distributed = plan.frame.distributed
        parts = views(self._results, self._buffer)
        self._name, self._decisions = next((name, parts[name]) for name in "uw" if name in parts)

    def read(self, handle: Any, code: int, status: str, seconds: float) -> Solution:
        if self._distributed:  # each rank's part shows as what it changes
            self._buffer.fill(math.nan)
        solution = object.__new__(_PackedSolution)  # a frozen dataclass's own __init__ takes longer than all the rest
        attributes = _stored(solution)
        self._fetch(handle, code, self._pointer, self._counts)
        attributes["iterations"], attributes["work"] = self._counts
        attributes["objective"] = self._pointer[0]
        attributes["status"] = status
        attributes["seconds"] = seconds
        attributes["_packed"] = self._results, self._dtype, self._buffer.tobytes()
        attributes[self._name] = self._decisions.copy()
        return solution
