"""Timing C functions side by side in one process."""

import functools
import statistics
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tools.harness.native import ffi, load_c

if TYPE_CHECKING:
    from riccatigen import Solver

THREADED_BURST = 4e-3
"""Seconds. A core that has slept takes a few solves to get its stages back into its cache."""
_LEAST_ROUNDS = 5


class Call(NamedTuple):
    """A C function `int f(void *)` that returns 0 on success, its argument, and what keeps that alive."""

    function: Any
    context: Any
    owner: object = None


Contender = Sequence[Call]


def calls(solver: "Solver", *functions: str) -> list[Call]:
    """Functions of a generated solver, by their names without the prefix, to be timed as one."""
    return [Call(solver._library.function(name), solver._handle, solver) for name in functions]


@functools.cache
def _timer() -> Any:
    declaration = "double time_steps(int, void **, void **, long);"
    return load_c([Path(__file__).with_suffix(".c")], declaration)


def sample(contender: Contender, passes: int = 1) -> float:
    """Mean seconds for one pass over the calls. A failed call is an error, never a fast result."""
    functions = [ffi.cast("void *", call.function) for call in contender]
    contexts = [ffi.cast("void *", call.context) for call in contender]
    seconds: float = _timer().time_steps(len(functions), functions, contexts, passes)
    if seconds < 0:
        raise RuntimeError("a timed call did not succeed")
    return seconds


def race(contenders: Mapping[str, Contender], seconds: float = 0.4, burst: float = 1e-3) -> dict[str, float]:
    """Each contender's median seconds per pass, from short bursts taken in turn for about this long."""
    passes = {name: 1 + int(burst / min(sample(c), sample(c))) for name, c in contenders.items()}
    samples: dict[str, list[float]] = {name: [] for name in contenders}
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < _LEAST_ROUNDS or time.perf_counter() < deadline:
        for name, contender in contenders.items():
            sample(contender, passes[name])  # refills the caches that the others have used
            samples[name].append(sample(contender, passes[name]))
        rounds += 1
    return {name: statistics.median(values) for name, values in samples.items()}


def require_agreement(tolerance: float, **pairs: tuple[ArrayLike | None, ArrayLike | None]) -> float:
    """The largest relative difference within the named pairs of answers, which must be within tolerance."""
    errors = []
    for name, pair in pairs.items():
        ours, theirs = (np.asarray(answer, float) for answer in pair)
        errors.append(float(np.abs(ours - theirs).max() / np.abs(theirs).max(initial=1)))
        if not errors[-1] <= tolerance:
            raise RuntimeError(f"the answers differ in {name} by {errors[-1]:.1e}")
    return max(errors)
