"""Many independent solves, in C and on several cores."""

import operator
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._errors import ProblemError, RiccatigenError
from riccatigen._planner import Plan
from riccatigen._runtime.binding import Library
from riccatigen._runtime.gradients import Data, Sensitivity, seeds
from riccatigen._runtime.results import buffer_size, grouped, results_of, solution_arrays, views
from riccatigen._runtime.solution import Array, Solution
from riccatigen._values.messages import listed

# A call into C lasts about this long, so that the progress bar moves and Ctrl-C is heard.
_CHUNK_SECONDS = 0.02
_PROGRESS_SECONDS = 0.1
# A batch that is shorter than this shows no progress bar.
_QUIET_SECONDS = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Solutions:
    """The outcomes of `solve_many`: the attributes of a `Solution`, each with a leading axis over the runs."""

    status: Array
    x: Array
    lam: Array
    objective: Array
    iterations: Array
    u: Array | None
    w: Array | None
    multipliers: dict[str, Array]
    extras: dict[str, Array]
    seconds: float
    work: Array
    _shared: Data
    _own: Mapping[str, Array]
    """The fields that differ by run."""

    @property
    def solved(self) -> Array:
        """For each run, whether its status is "solved"."""
        return np.asarray(self.status == "solved")

    def backward(self, x: ArrayLike | None = None, u: ArrayLike | None = None) -> dict[str, Array]:
        """As `Solver.backward`, with a leading axis over the runs in the arguments and in each result."""
        in_x, in_u = seeds(self._shared.problem, x, u, len(self))
        gradients = {name: np.empty((len(self), *self._shared.values[name].shape)) for name in self._shared.settable}
        for run, solution in enumerate(self):
            data = self._shared.changed({name: values[run] for name, values in self._own.items()})
            try:
                for name, gradient in Sensitivity(data, solution).backward(in_x[run], in_u[run]).items():
                    gradients[name][run] = gradient
            except RiccatigenError as error:
                raise type(error)(f"run {run}: {error}") from None
        return gradients

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, run: int) -> Solution:
        """One run's solution."""
        run = operator.index(run)
        arrays = {"x": self.x, "u": self.u, "w": self.w, "lam": self.lam, **self.multipliers, **self.extras}
        own = {name: array[run] for name, array in arrays.items() if array is not None}
        objective, iterations = float(self.objective[run]), int(self.iterations[run])
        status, work = str(self.status[run]), int(self.work[run])
        return Solution(status, objective=objective, iterations=iterations, work=work, **solution_arrays(own))

    def __iter__(self) -> Iterator[Solution]:
        return (self[run] for run in range(len(self)))

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"Solutions({len(self):,} runs{''.join(f', {count:,} {status}' for status, count in counts)})"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def number_of_runs(values: Mapping[str, Array]) -> int:
    """The length of the leading axis, which every field must share."""
    if not values:
        raise ProblemError("solve_many needs a field with a value for each run, such as x0=states.")
    lengths = {len(array) for array in values.values()}
    if len(lengths) > 1:
        told = listed(f"{name} has {len(array):,}" for name, array in values.items())
        raise ProblemError(f"the fields differ in their number of runs: {told}. Use set() for what all runs share.")
    return lengths.pop()


def solve_runs(
    plan: Plan, library: Library, start: Any, handles: Sequence[Any], values: Mapping[str, Array], shared: Data
) -> Solutions:
    """Share the runs among copies of the solver `start`. `values` are contiguous and in the solver's precision."""
    runs, results = number_of_runs(values), results_of(plan)
    buffer, outcomes = np.empty((runs, buffer_size(results)), library.dtype), np.zeros((runs, 3), "l")
    layout = np.array([_layout(plan, library, name, array) for name, array in values.items()], np.intc)
    pointers = [library.pointer(array) for array in values.values()]
    table = library.ffi.new(f"{plan.isa.real} *[]", pointers)
    arguments = (len(values), library.pointer(layout), table, library.pointer(buffer), library.pointer(outcomes))
    # A direct method remembers only its factors. Any other has a warm start or an iterate, which is put back.
    origin = start if plan.qp.rows or plan.problem.model else library.ffi.NULL
    solve = library.function("python_solve_many")

    began = time.perf_counter()
    _share(runs, handles, lambda handle, first, end: solve(handle, origin, first, end, *arguments))
    return Solutions(
        status=np.array(library.statuses)[outcomes[:, 0]],
        objective=buffer[:, 0],
        iterations=outcomes[:, 1],
        work=outcomes[:, 2],
        seconds=time.perf_counter() - began,
        _shared=shared,
        _own={name: array.copy() for name, array in values.items()},
        **grouped(views(results, buffer)),
    )


def _layout(plan: Plan, library: Library, name: str, array: Array) -> tuple[int, int, int, int]:
    """A field as rg_python_solve_many describes it."""
    shape, stages = plan.problem.shape(name), plan.problem.stages(name)
    per_stage = stages is not None and array.ndim > len(shape) + 1
    first, count = (stages[0], len(stages)) if stages and per_stage else (library.integer("ALL_STAGES"), 1)
    return plan.settable.index(name), first, count, int(np.prod(shape))


def _share(runs: int, handles: Sequence[Any], solve: Callable[[Any, int, int], None]) -> None:
    """Each thread takes the next few runs until none are left: fewer near the end, so that all finish together."""
    from tqdm import tqdm

    lock, stop = threading.Lock(), threading.Event()
    taken = done = 0

    def work(handle: Any) -> None:
        nonlocal taken, done
        size, first, end = 1, 0, 0
        while not stop.is_set():
            with lock:
                done += end - first
                first = taken
                taken = end = min(runs, first + min(size, (runs - first) // (2 * len(handles)) + 1))
            if first == end:
                return
            began = time.perf_counter()
            solve(handle, first, end)
            if time.perf_counter() - began < _CHUNK_SECONDS / 2:
                size = min(2 * size, runs)

    bar = tqdm(total=runs, unit="run", delay=_QUIET_SECONDS, disable=None, leave=False)
    with ThreadPoolExecutor(len(handles)) as pool, bar:
        try:
            futures = [pool.submit(work, handle) for handle in handles]
            while wait(futures, _PROGRESS_SECONDS).not_done:
                bar.update(done - bar.n)
        finally:
            stop.set()
    for future in futures:
        future.result()
