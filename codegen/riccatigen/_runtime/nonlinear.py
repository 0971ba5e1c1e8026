"""Generated nonlinear controllers and estimators, called from Python."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._errors import ProblemError, RiccatigenError
from riccatigen._runtime.arguments import Argument
from riccatigen._runtime.estimator import Estimator
from riccatigen._runtime.solution import Array, Solution
from riccatigen._runtime.solver import Solver
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import about, suggestion


class NonlinearSolver(Solver):
    """`solve` iterates to convergence; `prepare` and `feedback` make one real-time iteration."""

    def prepare(self) -> str:
        """Linearise at the iterate and factor, and return the status."""
        return self._timed("prepare")[0]

    def feedback(self) -> Solution:
        """Solve the prepared QP with the data as it stands, and take the full step."""
        return self._solution(*self._timed_call("feedback"))

    def set_iterate(self, x: ArrayLike | None = None, u: ArrayLike | None = None) -> None:
        """Overwrite the iterate's states and inputs (an estimator's noise): one row, or one per stage."""
        if not self._has("set_iterate"):
            raise ProblemError("under MPI the iterate is spread over the ranks. Set x_guess and u_guess instead.")
        horizon, sizes = self.problem.horizon, self.problem.sizes
        count = sizes["nu"] if self.problem.kind == "nmpc" else self.plan.qp.layout.nu
        states = None if x is None else self._shaped("x", x, horizon + 1, sizes["nx"])
        inputs = None if u is None else self._shaped("u", u, horizon, count)
        for k in range(horizon + 1):
            rows = [self._null if part is None or k == len(part) else part[k] for part in (states, inputs)]
            if code := self._call("set_iterate", k, *rows, self._null):
                raise ProblemError(f"the solver refused this iterate: {self._status(code)}")

    def set_table(self, name: str, values: ArrayLike) -> None:
        """Give one of the model's `settable_tables` new values on its grid, from the next linearisation on."""
        tables = self.problem.model._equations.settable.tables
        if name not in tables:
            others = suggestion(name, tables) if tables else ""
            raise ProblemError(f"{name!r} is not among the model's settable_tables. {others}".strip())
        with about(name):
            array, table = np.squeeze(as_array(values)), tables[name]
        if np.shape(np.atleast_1d(array)) not in (table.shape, (math.prod(table.shape),)):
            raise ProblemError(f"{name} has the shape {array.shape}, not {table.shape}.")
        if self._call(f"set_table_{name}", self._reals(array.ravel(table.order))):
            raise ProblemError(f"{name} has a value that is not finite, and keeps its old values.")

    def forget_iterate(self) -> None:
        """Go back to the guess at the next `prepare` or `solve`."""
        self._call("forget_iterate")

    def integrate(self, x: ArrayLike, u: ArrayLike = (), p: ArrayLike | None = None) -> Array:
        """The next state. `u` is the inputs, then any named noise; `p` defaults to stage 0's."""
        return self._model("integrate", self.problem.sizes["nx"], (x, u, p))

    def outputs(self, x: ArrayLike, u: ArrayLike | None = None, p: ArrayLike | None = None) -> Array:
        """The model's outputs; `u` and `p` default to stage 0's."""
        if not self.problem.sizes["ny"]:
            raise ProblemError("this model has no outputs")
        return self._model("evaluate_outputs", self.problem.sizes["ny"], (x, u, p))

    @property
    def _null(self) -> Any:
        return self._library.ffi.NULL

    def _timed(self, function: str, *arguments: Any) -> tuple[str, float]:
        code, seconds = self._timed_call(function, *arguments)
        return self._status(code), seconds

    def _shaped(self, name: str, value: ArrayLike, *shape: int) -> Array:
        with about(name):
            array = as_array(value)
        if array.size != shape[-1] and array.shape != shape:
            raise ProblemError(f"{name} has the shape {array.shape}, not {shape}.")
        return self._reals(array if array.shape == shape else np.broadcast_to(array.ravel(), shape).copy())

    def _model(self, function: str, size: int, point: tuple[ArrayLike | None, ...]) -> Array:
        sizes, result = self.problem.model.sizes, self._empty(size)
        wanted = {"x": sizes["nx"], "u": sizes["nu"] + sizes["nw"], "p": sizes["np"]}
        vectors = [
            self._null if value is None else self._shaped(name, value, count)
            for (name, count), value in zip(wanted.items(), point, strict=True)
        ]
        if code := self._call(function, *vectors, self._null, result, self._null):
            raise RiccatigenError(f"the model cannot be evaluated there: {self._status(code)}")
        return result


class NonlinearController(NonlinearSolver):
    """Each sample: `real_time_control`; or `shift`, `prepare`, set x0, `feedback`."""

    def real_time_control(self, x: ArrayLike) -> Solution:
        """As `control`, but with one real-time iteration in place of a solve to convergence.

        It leaves out the `shift` and the `prepare` that the caller has made since the last sample.
        """
        return self._close_loop("real_time_control", x)


class NonlinearEstimator(NonlinearSolver, Estimator):
    """Each sample: `estimate`; or `push(None, u)`, `prepare`, set y at stage N, `feedback`."""

    def _one(self, field: str, argument: Argument, value: ArrayLike | None) -> Any:
        return self._null if value is None else super()._one(field, argument, value)
