"""A generated solver, called from Python."""

import copy
import math
import os
import weakref
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._errors import ProblemError, RiccatigenError
from riccatigen._plan.snapshot import Snapshot, snapshot_of
from riccatigen._planner import Plan, stack
from riccatigen._problem import OPTIONS, suggestion
from riccatigen._problem.design.observer import measurement_size
from riccatigen._runtime.arguments import Argument
from riccatigen._runtime.binding import Library
from riccatigen._runtime.gradients import Data, Sensitivity, data_of, seeds
from riccatigen._runtime.library import LOADED, load_library, load_with_memory
from riccatigen._runtime.loop import continuous_arguments, crossed_message
from riccatigen._runtime.many import Solutions, number_of_runs, solve_runs, usable_cores
from riccatigen._runtime.results import SolutionReader
from riccatigen._runtime.settings import setting_call
from riccatigen._runtime.snapshot import DAMAGED, checked_snapshot
from riccatigen._runtime.solution import Array, Solution
from riccatigen._runtime.trace import trace_text
from riccatigen._runtime.values import check_settable, check_varying, checked_stage, sample_vector, shaped, shaped_runs
from riccatigen._values import scalars
from riccatigen._values.limits import MAX_WORKERS

_REPORTED_BY_SOLVE = ("non_finite", "crossed_bounds")
_CLOSED = "the solver is closed"
_CHANGING = ("set_", "python_set_stages", "restore", "track", "take_over", "push", "restart")
"""How the C functions start after which the last solution is no longer that of the data."""


class Solver:
    """One instance of a generated solver, as `build` returns it. Use it from one thread at a time.

    A copy, or an unpickled solver, has the same data, settings and state, and is independent from then on.
    """

    _has_time_limit: bool
    _last: Solution | Sensitivity | None = None
    """The solution of the data as it stands, if there is one; once it has been differentiated, its factors."""

    def __init__(self, plan: Plan) -> None:
        self._attach(plan, *load_with_memory(plan))
        self._start()

    def _attach(self, plan: Plan, library: Library, room: Array | None = None) -> None:
        self.plan = plan
        self.problem = plan.problem
        self._library = library
        self._dtype = library.dtype
        self._outputs = {output.name: output for output in plan.outputs}
        self._all_stages = library.integer("ALL_STAGES")
        size = library.function("python_sizeof")()
        self._memory = np.zeros(size, np.uint8) if room is None or len(room) < size else room[:size]
        self._handle = self._as_solver(self._memory)
        self._reader = SolutionReader(plan, library)
        self._setters: dict[str, tuple[Argument, Any, bool, range]] = {}
        self._timed_functions: dict[str, Any] = {}
        self._closed = True

    def set(self, field: str, value: ArrayLike, stage: int | None = None) -> None:
        """Set a field at one stage, or at all: to one value, or to one per stage along a leading axis."""
        argument, setter, has_stages, single_stages = self._setters.get(field) or self._setter(field)
        self._last = None
        plain_stage = stage is None or (type(stage) is int and stage in single_stages)
        if self._closed or not plain_stage or not argument.take(value):
            code = self._set_checked(field, value, stage)
        elif has_stages:
            code = setter(self._handle, self._all_stages if stage is None else stage, argument.pointer)
        else:
            code = setter(self._handle, argument.pointer)
        if code and self._status(code) not in _REPORTED_BY_SOLVE:
            raise ProblemError(f"the solver refused this {field}: {self._status(code)}")

    def set_continuous(
        self,
        A: ArrayLike,
        B: ArrayLike,
        Bd: ArrayLike | None = None,
        b: ArrayLike | None = None,
        stage: int | None = None,
    ) -> None:
        """Set the plant from matrices in continuous time, at one stage or at all. Give all that the problem has."""
        values = continuous_arguments(self.problem, {"A": A, "B": B, "Bd": Bd, "b": b}, stage)
        self._call("set_continuous", self._all_stages if stage is None else int(stage), *map(self._reals, values))

    def _setter(self, field: str) -> tuple[Argument, Any, bool, range]:
        """A field's argument and C function, whether that takes a stage, and the stages that can be set singly."""
        check_settable(self.problem, self.plan.settable, field)
        problem, stages = self.problem, self.problem.stages(field)
        argument = Argument(self._library, problem.shape(field), symmetric=problem.fields[field].symmetric)
        single_stages = stages if stages and field in problem.varying else range(0)
        self._setters[field] = argument, self._library.function(f"set_{field}"), stages is not None, single_stages
        return self._setters[field]

    def _set_checked(self, field: str, value: ArrayLike, stage: int | None) -> Any:
        """Set a value in any form that is accepted, or say what is wrong with it."""
        stages = self.problem.stages(field)
        values = self._reals(shaped(self.problem, field, value))
        per_stage = values.ndim > len(self.problem.shape(field))
        if stage is not None:
            stage = checked_stage(field, stage, stages)
            if per_stage:
                raise ProblemError(f"{field} is given for every stage. Leave the stage out, or give one value.")
        if stages is None:
            return self._call(f"set_{field}", values)
        if stage is None and not per_stage:
            return self._call(f"set_{field}", self._all_stages, values)
        check_varying(self.problem, field)
        if stage is None:
            setter = self._library.function(f"set_{field}")
            return self._call("python_set_stages", setter, stages[0], len(stages), values, values[0].size)
        return self._call(f"set_{field}", stage, values)

    def configure(self, **settings: float | None) -> None:
        """Change run-time settings, such as tolerance, max_iterations, warm_start, work_limit and time_limit.

        `time_limit` is in seconds. It and `work_limit` are lifted by None or 0.
        """
        known = [*(name for name in OPTIONS if self._has(f"set_{name}")), "time_limit"]
        for name, value in settings.items():
            if name not in known:
                raise ProblemError(f"this solver has no setting {name!r}. {suggestion(name, known)}")
            if self._call(*setting_call(name, value)):
                raise ProblemError(f"the solver refused {name} = {value}")
            self._has_time_limit = bool(value) if name == "time_limit" else self._has_time_limit

    def factor(self) -> str:
        """Factor now, so that later solves need not, and return the status. Only without inequalities."""
        if not self._has("factor"):
            raise ProblemError("this solver factors within solve(), and has no separate factor()")
        return self._status(self._call("factor"))

    def solve(self) -> Solution:
        """Solve with the current data. A failure is a status in the result; only crossed bounds raise."""
        solution = self._last = self._solution(*self._timed_call("solve"))
        return solution

    def backward(self, x: ArrayLike | None = None, u: ArrayLike | None = None) -> dict[str, Array]:
        """From a loss's derivatives in the last solution's x and u, its derivatives in each settable field.

        For an estimator, `u` stands for the process noise w. A varying field has a derivative for each stage.
        """
        return self._sensitivity().backward(*seeds(self.problem, x, u))

    def _sensitivity(self) -> Sensitivity:
        self._open_handle()
        if self._last is None:
            raise RiccatigenError(
                "there is no solution of the data as it stands. Ask for gradients straight after solve()."
            )
        if isinstance(self._last, Solution):
            self._last = Sensitivity(self._data(), self._last)
        return self._last

    def _data(self) -> Data:
        estimated = {name: self.get(name).astype(float) for name in self._outputs.keys() & {"disturbance_estimate"}}
        return data_of(self.plan, self._snapshot, self.save(), estimated)

    def trace(self) -> Solution:
        """Solve as `solve` does, and print the objective and the residuals of each iteration."""
        with copy.copy(self) as start:
            result, iterates = self.solve(), []
            for count in range(1, result.iterations):
                with copy.copy(start) as stopped:
                    stopped.configure(max_iterations=count)
                    iterates.append(stopped.solve())
        print(trace_text([*iterates, result]))
        return result

    def solve_many(self, *, threads: int | None = None, **fields: ArrayLike) -> Solutions:
        """Solve once for each entry along the leading axis of the fields given, on all cores or on `threads`.

        Every run starts from the solver as it stands, and the solver itself does not change.
        """
        values = {}
        for field, value in fields.items():
            check_settable(self.problem, self.plan.settable, field)
            values[field] = self._reals(shaped_runs(self.problem, field, value))
            if values[field].ndim > len(self.problem.shape(field)) + 1:
                check_varying(self.problem, field)
        cores = max(usable_cores() // self.plan.frame.parts, 1)
        count = cores if threads is None else scalars.count("threads", threads, 1, MAX_WORKERS)
        with ExitStack() as closing:
            copies = [closing.enter_context(copy.copy(self)) for _ in range(min(count, number_of_runs(values) or 1))]
            handles = [other._handle for other in copies]
            return solve_runs(self.plan, self._library, self._handle, handles, values, self._data())

    def control(self, y: ArrayLike) -> Solution:
        """One whole sample of the closed loop: observe, solve, remember the input and shift.

        `y` holds the measured outputs, or the state if there is no observer. `u[0]` of the result is the input to
        send. It is safe whatever the status.
        """
        solution = self._close_loop("control", y)
        if "u_prev" not in self.problem.fields and not self.problem.controller.observer:  # the data is unchanged
            self._last = solution
        return solution

    def _close_loop(self, function: str, y: ArrayLike) -> Solution:
        measured, u, pointer = self._control_room
        if not measured.take(y):
            measured.store(sample_vector(self.problem, "y", y))
        solution = self._solution(*self._timed_call(function, measured.pointer, pointer))
        assert solution.u is not None
        solution.u[0] = u
        return solution

    def track(self, y: ArrayLike, u: ArrayLike) -> str:
        """A sample in which something else chose the input u: observe and remember, without a solve.

        Returns the status, which is "solved" if all is well.
        """
        return self._tell("track", y, u)

    def take_over(self, y: ArrayLike, u: ArrayLike) -> None:
        """Set the observer and u_prev as for a plant that rests at y under the input u."""
        if (status := self._tell("take_over", y, u)) != "solved":
            mend = "Give more of its channels" if status == "unobserved" else "Give finite numbers"
            raise ProblemError(f"take_over() finds no state of rest for this y and u: {status}. {mend}.")

    def _tell(self, function: str, y: ArrayLike, u: ArrayLike) -> str:
        self._check_loop(function)
        y, u = sample_vector(self.problem, "y", y), sample_vector(self.problem, "u", u)
        return self._status(self._call(function, self._reals(y), self._reals(u)))

    def _check_loop(self, name: str) -> None:
        if not self._has(name):
            raise ProblemError(f"{name}() is for a controller whose x0 and u_prev are not constant, and not for MPI.")

    @cached_property
    def _control_room(self) -> tuple[Argument, Array, Any]:
        """The argument of what `control` measures, and the array and the pointer of its input."""
        self._check_loop("control")
        u = self._empty(self.problem.sizes["nu"])
        return Argument(self._library, (measurement_size(self.problem),)), u, self._library.pointer(u)

    def shift(self) -> None:
        """Move the last solution one stage forward in time, as the next warm start if there is one."""
        if "shift" in self._library:
            self._library.function("shift")(self._open_handle())

    def get(self, output: str, stage: int | None = None) -> Array:
        """A copy of an output of the last solve, at one stage or with a leading axis over all."""
        if output == "gain" and output not in self._outputs and "x0" in self.plan.settable:
            if stage != 0:
                raise ProblemError('this solver has a gain at stage 0 alone. Write get("gain", 0).')
            return self._sensitivity().gain()
        if output not in self._outputs:
            raise ProblemError(f"this solver has no output {output!r}. {suggestion(output, self._outputs)}")
        if stage is not None:
            stage = checked_stage(output, stage, self._outputs[output].stages)
        values, code = self._read(output, stage)
        if code:
            raise RiccatigenError(f"{output} is not available: {self._status(code)}")
        return values

    def save(self) -> Array:
        """A snapshot of all that the next sample depends on, as the numbers that `NAME_save` gives in C."""
        values = self._empty(self._snapshot.size)
        self._call("save", values)
        return values

    def restore(self, values: ArrayLike) -> None:
        """Go on from a snapshot of this problem, of any target and precision. One that is refused changes nothing."""
        if self._call("restore", self._reals(checked_snapshot(self._snapshot, values))):
            raise ProblemError(DAMAGED)

    @cached_property
    def _snapshot(self) -> Snapshot:
        if not self._has("save"):
            raise ProblemError('a solver whose state is on MPI ranks has no snapshots. Build it with parallel="none".')
        return snapshot_of(self.plan.frame, self.plan.layers)

    def reset(self) -> None:
        """Go back to the problem's start values and settings, as a new solver has them."""
        self.close()
        self._start()

    def close(self) -> None:
        """Stop the workers, if any. Only `reset` may follow."""
        self._closed, self._last = True, None
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        problem, plan = self.problem, self.plan
        facts = {"name": problem.name, "kind": problem.kind, "horizon": problem.horizon}
        facts |= {"algorithm": plan.algorithm, "method": plan.method, "target": plan.isa.name}
        facts |= {"precision": problem.options.precision, "settable": plan.settable}
        return f"Solver({', '.join(f'{key}={value!r}' for key, value in facts.items())}{', closed' * self._closed})"

    def __copy__(self) -> Self:
        self._check_copyable()
        other = object.__new__(type(self))
        other._attach(self.plan, self._library)
        other._continue_from(self._handle)
        other._last = self._last
        return other

    def __deepcopy__(self, _: object) -> Self:
        return self.__copy__()

    def __getstate__(self) -> dict[str, Any]:
        self._check_copyable()
        plan = self.plan
        return {"frame": plan.frame, "reasons": plan.reasons, "code": self._library.fingerprint, "memory": self._memory}

    def __setstate__(self, state: dict[str, Any]) -> None:
        plan = stack(state["frame"], state["reasons"])
        library = LOADED.get(state["code"]) or load_library(plan)
        if library.fingerprint != state["code"] or library.function("python_sizeof")() != len(state["memory"]):
            raise RiccatigenError(
                "this solver was pickled with another version of riccatigen or on another kind of machine. "
                "Pickle its Problem instead, and build that."
            )
        self._attach(plan, library)
        self._continue_from(self._as_solver(state["memory"]))

    def _check_copyable(self) -> None:
        self._open_handle()
        if self.plan.frame.distributed:
            raise RiccatigenError(
                "a solver whose state is on MPI ranks cannot be copied, pickled or used for solve_many. "
                'Build it with parallel="none" for that.'
            )

    def _continue_from(self, handle: Any) -> None:
        """Start with the data and the state of another solver."""
        self._initialise()
        self._library.function("python_copy")(self._handle, handle)
        self._has_time_limit = self._call("python_time_limit") > 0

    def _as_solver(self, memory: Array) -> Any:
        return self._library.ffi.cast(f"{self.problem.name}_solver *", memory.ctypes.data)

    def _initialise(self) -> None:
        if code := self._library.function("init")(self._handle):
            raise RiccatigenError(f"the solver could not start: {self._status(code)}")
        self._finalizer = weakref.finalize(self, _close, self._library, self._handle, self._memory)
        self._closed = False

    def _start(self) -> None:
        self._initialise()
        self._has_time_limit = False
        self._call("python_set_time_limit", 0.0)
        for field in self.plan.deferred:
            self.set(field, self.problem.value(field))

    def _open_handle(self) -> Any:
        if self._closed:
            raise RiccatigenError(_CLOSED)
        return self._handle

    def _has(self, function: str) -> bool:
        return function in self._library

    def _call(self, function: str, *arguments: Any) -> Any:
        """Call NAME_function(solver, ...); contiguous arrays pass as pointers."""
        if function.startswith(_CHANGING):
            self._last = None
        passed = [self._library.pointer(a) if isinstance(a, np.ndarray) else a for a in arguments]
        return self._library.function(function)(self._open_handle(), *passed)

    def _timed_call(self, function: str, *arguments: Any) -> tuple[int, float]:
        """A C function's status and time, without that of declaring it to cffi on its first use."""
        if self._closed:
            raise RiccatigenError(_CLOSED)
        self._last = None
        call = self._timed_functions.get(function)
        if call is None:
            call = self._timed_functions[function] = partial(self._library.function(function), self._handle)
        if self._has_time_limit:
            self._call("python_start_timer")
        clock = self._library.clock
        start = clock()
        code = call(*arguments)
        return code, clock() - start

    def _reals(self, value: ArrayLike) -> Array:
        """Row-major values in the solver's precision; what is too large for it becomes infinite."""
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(value, self._dtype)

    def _empty(self, shape: int | tuple[int, ...]) -> Array:
        """Room for a result, which reads as NaN unless the C code fills it."""
        return np.full(shape, math.nan, self._dtype)

    def _status(self, code: int) -> str:
        return self._library.statuses[code]

    def _read(self, name: str, stage: int | None = None) -> tuple[Array, int]:
        """An output, and its getter's status."""
        shape, stages = self._outputs[name].shape, self._outputs[name].stages
        if stages is None:
            values = self._empty(shape)
            return values, self._call(f"get_{name}", values)
        values = self._empty((len(stages), *shape) if stage is None else shape)
        return values, self._call(f"get_{name}", self._all_stages if stage is None else stage, values)

    def _crossed_bounds(self) -> ProblemError:
        place = np.zeros((2, 1), np.intc)
        found = self._call("find_crossed_bounds", *place) if self._has("find_crossed_bounds") else None
        if not found:
            return ProblemError("a lower bound is above its upper bound. Set bounds that leave room.")
        stem, (stage, row) = os.fsdecode(self._library.ffi.string(found)), place[:, 0]
        return ProblemError(crossed_message(self.problem, stem, int(row), int(stage)))

    def _solution(self, code: int, seconds: float) -> Solution:
        status = self._library.statuses[code]
        if status == "crossed_bounds":
            raise self._crossed_bounds()
        return self._reader.read(self._handle, code, status, seconds)


def _close(library: Any, handle: Any, _memory: Array) -> None:
    """The memory is an argument so that it outlives the workers that use it."""
    library.function("close")(handle)
