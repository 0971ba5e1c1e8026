"""A generated estimator, called from Python."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._errors import ProblemError, RiccatigenError
from riccatigen._runtime.arguments import Argument
from riccatigen._runtime.estimate import Estimate, estimate_parts
from riccatigen._runtime.next_sample import NextSample
from riccatigen._runtime.results import Result, buffer_size, views
from riccatigen._runtime.solution import Array, Solution
from riccatigen._runtime.solver import Solver
from riccatigen._runtime.values import checked_stage, shaped

_OF_NEWEST = {
    "covariance": ("nx", "nx"),
    "information": ("nx", "nx"),
    "innovation": ("ny",),
    "innovation_covariance": ("ny", "ny"),
    "nis": (),
    "log_likelihood": (),
}
_OF_ALL = {
    "innovations": ("ny",),
    "innovation_covariances": ("ny", "ny"),
    "normalised_squares": (),
    "log_likelihoods": (),
}
"""In the order of the arguments of the C function get_innovations."""

# Twice the objective is chi-squared, with a degree of freedom for each measured number.
_POOR_RATIO, _POOR_MARGIN = 4, 100
_FURTHER_COSTS = ("Q", "S", "q", "r", "huber")


class FitWarning(UserWarning):
    """A solution that misses its data by far more than the covariances allow."""


class Estimator(Solver):
    """A solver of kind `mhe`, which can also take its measurements sample by sample."""

    _has_warned = False

    def estimate(
        self, y: ArrayLike, u: ArrayLike | None = None, u_now: ArrayLike | None = None, **fields: ArrayLike
    ) -> Estimate:
        """Take a measurement, and the input that acted since the one before. NaN marks a missing channel.

        With feedthrough, `u_now` is the input at the instant of the measurement, and `u` if it is left out.
        `fields`, such as `dt` or `cov_v`, are those of this sample or of the interval that ends at it. They hold for
        later samples too, until they are given again.
        """
        parts, results, x, covariance, pointer = self._estimate_room
        code, seconds = self._timed_call("python_estimate", *self._sample(y, u, u_now, fields), pointer)
        estimate = object.__new__(Estimate)  # faster than a frozen dataclass's own __init__
        attributes = estimate.__dict__
        attributes["status"], attributes["seconds"] = self._library.statuses[code], seconds
        attributes["x"], attributes["covariance"] = x.copy(), covariance.copy()
        attributes["_packed"] = parts, results.tobytes()
        return estimate

    def push(
        self, y: ArrayLike, u: ArrayLike | None = None, u_now: ArrayLike | None = None, **fields: ArrayLike
    ) -> None:
        """Move the window on by one sample, as `estimate` does, but without solving."""
        if code := self._call("push", *self._sample(y, u, u_now, fields)):
            raise RiccatigenError(f"the sample was not taken: {self._status(code)}")

    def restart(self) -> None:
        """Empty the window, and go back to the prior that was last set."""
        self._require_window()
        self._call("restart")

    def solve(self) -> Solution:
        """Solve with the current data. It warns, once, of a log that is fitted far worse than its covariances allow."""
        solution = super().solve()
        if solution.objective > _POOR_MARGIN / 2 and not self._has_warned and (doubt := self._doubt(solution)):
            self._has_warned = True
            warnings.warn(doubt, FitWarning, stacklevel=2)
        return solution

    def get(self, output: str, stage: int | None = None) -> Array:
        """An output of the last solve, or a covariance or a statistic, which is computed from the current data."""
        nodes = range(self.problem.horizon + 1)
        if output in _OF_NEWEST and self._has(f"get_{output}"):
            if stage is not None:
                raise ProblemError(f"{output} is that of the last state. Leave the stage out.")
            values = self._room(_OF_NEWEST[output])
            self._require(output, self._call(f"get_{output}", values.reshape(-1)))
            return values
        if output in _OF_ALL and self._has("get_innovations"):
            values = self._statistics(output)[output]
            return values if stage is None else values[checked_stage(output, stage, nodes)]
        if output != "covariances":
            return super().get(output, stage)
        values = self._room(("nx", "nx"), *([len(nodes)] if stage is None else []))
        stage = self._all_stages if stage is None else checked_stage(output, stage, nodes)
        self._require(output, self._call("get_covariances", stage, values))
        return values

    def _deviations(self) -> Array:
        """The smoothed standard deviation of each state at each stage."""
        return np.asarray(np.sqrt(np.maximum(np.diagonal(self.get("covariances"), axis1=1, axis2=2), 0)))

    def _statistics(self, *names: str) -> dict[str, Array]:
        """These statistics of all stages, from one pass of the filter."""
        arrays = {name: self._room(_OF_ALL[name], self.problem.horizon + 1) for name in names}
        code = self._call("get_innovations", *(arrays.get(name, self._library.ffi.NULL) for name in _OF_ALL))
        self._require(names[0], code)
        return arrays

    def _room(self, sizes: tuple[str, ...], *leading: int) -> Array:
        return self._empty((*leading, *(self.problem.sizes[size] for size in sizes)))

    def _require(self, output: str, code: int) -> None:
        if code:
            raise RiccatigenError(f"{output} is not available: {self._status(code)}")

    def _doubt(self, solution: Solution) -> str | None:
        fields = self.problem.fields
        priced = any(name in _FURTHER_COSTS or field.role == "soft" for name, field in fields.items())
        if priced or not solution.solved or not self._has("python_measurements"):
            return None
        frame = self.plan.frame
        count = self._call("python_measurements") * (len(frame.boundaries) - 1 if frame.distributed else 1)
        if not count or 2 * solution.objective <= _POOR_RATIO * count + _POOR_MARGIN:
            return None
        local = ", or the solve may have found a local optimum" if self.problem.model else ""
        return (
            f"the fit is far worse than its covariances allow: its cost is {2 * solution.objective / count:.3g} times "
            f"what they predict. They may be too small, the log may have outliers{local}. See fit, gate and huber."
        )

    @cached_property
    def _estimate_room(self) -> tuple[list[Result], Array, Array, Array, Any]:
        """The parts of what `estimate` returns, one array for them all, its first two parts, and its pointer."""
        self._require_window()
        parts = estimate_parts(self.plan)
        results = self._empty(buffer_size(parts))
        x, covariance, *_ = views(parts, results).values()
        return parts, results, x, covariance, self._library.pointer(results)

    @cached_property
    def _sample_room(self) -> tuple[Argument, Argument | None, Argument | None]:
        """The arguments y and, as far as the estimator has them, u and u_now."""
        self._require_window()
        y, u, u_now = (Argument(self._library, self.problem.shape(field)) for field in "yuu")
        has_input = "u" in self.problem.fields
        return y, u if has_input else None, u_now if self.problem.horizon in (self.problem.stages("u") or ()) else None

    @cached_property
    def _next_sample(self) -> NextSample:
        return NextSample(self.plan, self._library, self._handle)

    def _require_window(self) -> None:
        if not self._has("push"):
            reasons = [note for note in self.plan.notes if "sample-by-sample" in note]
            raise ProblemError(f"this solver has {reasons[0]}")

    def _sample(
        self, y: ArrayLike | None, u: ArrayLike | None, u_now: ArrayLike | None, fields: Mapping[str, Any]
    ) -> tuple[Any, ...]:
        """The arguments of a C call, which will also take the fields. A null u is for the first sample only."""
        for_y, for_u, for_u_now = self._sample_room
        arguments: tuple[Any, ...] = (for_y.pointer if for_y.take(y) else self._one("y", for_y, y),)
        if for_u is not None:
            arguments += (self._library.ffi.NULL if u is None else self._one("u", for_u, u),)
        elif u is not None:
            raise ProblemError("u: this estimator has no known input. Leave it out, or give B.")
        if for_u_now is not None:
            if u is None and u_now is None:
                raise ProblemError("the measurement depends on the input, so even the first sample needs u or u_now.")
            arguments += (arguments[1] if u_now is None else self._one("u", for_u_now, u_now),)
        elif u_now is not None:
            raise ProblemError("u_now: this estimator's measurements do not depend on the input. Leave it out.")
        if fields:
            self._open_handle()
            self._next_sample.set(fields)
        return arguments

    def _one(self, field: str, argument: Argument, value: Any) -> Any:
        if not argument.take(value):
            values = shaped(self.problem, field, value)
            if values.ndim > 1:
                raise ProblemError(f"{field} has a row for every stage. Give one sample at a time.")
            argument.store(values)
        return argument.pointer
