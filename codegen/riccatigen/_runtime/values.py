"""Checking what a Python caller hands to a running solver."""

import math
import operator
from collections.abc import Collection
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import Problem, suggestion
from riccatigen._problem.controller import OBSERVED_PLANT, OBSERVER_COVARIANCES
from riccatigen._problem.design.observer import measurement_size
from riccatigen._problem.shapes import HORIZON, Sizes
from riccatigen._runtime.solution import Array
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import about, shape_text, shown

_ASYMMETRY = 1e-6


def check_settable(problem: Problem, settable: Collection[str], name: str) -> None:
    """Refuse a field that has no setter, and say how it would get one."""
    if name in settable:
        return
    if problem.controller.observer and not problem.controller.online and name in OBSERVED_PLANT | OBSERVER_COVARIANCES:
        raise ProblemError(
            f"the observer's gain was computed from {name} at generation. "
            'Add observer_gain = "online" to set it at run time.'
        )
    if name in problem.constant:
        raise ProblemError(f"{name} is constant. Take it out of `constant` to set it at run time.")
    raise ProblemError(
        f"this solver has no field {shown(name)}; it has only those that the problem names. "
        + suggestion(name, settable)
    )


def checked_stage(name: str, stage: Any, stages: range | None) -> int:
    """The stage as an int, if the field or output has it."""
    if stages is None:
        raise ProblemError(f"{name} has no stages. Leave the stage out.")
    if not hasattr(stage, "__index__") or operator.index(stage) not in stages:
        raise ProblemError(f"{name} has the stages {stages[0]} to {stages[-1]}, not {shown(stage)}.")
    return operator.index(stage)


def sample_vector(problem: Problem, symbol: str, value: Any) -> Array:
    """The y or the u that a controller is given at one sample, as a vector."""
    count = measurement_size(problem) if symbol == "y" else problem.sizes["nu"]
    with about(symbol):
        array = np.asarray(value, float) if type(value) is np.ndarray and value.dtype.kind == "f" else as_array(value)
    if array.size != count or array.squeeze().ndim > 1:
        what = "measured outputs" if problem.controller.observer else "states, as there is no observer"
        what = what if symbol == "y" else "inputs"
        raise ProblemError(f"{symbol} is {shape_text(array.shape)} but must hold the {count} {what}.")
    return array.ravel()


def shaped(problem: Problem, name: str, value: Any) -> Array:
    """The value in the field's shape, or with a stage axis, from any form that a problem file accepts.

    Entries that are not finite pass: the solve reports them with a status, as it does in C.
    """
    array = _in_shape(problem, name, _as_array(name, value))
    _check_symmetric(problem, name, array)
    return array


def shaped_runs(problem: Problem, name: str, value: Any) -> Array:
    """The same for a value with a leading axis over the runs of `solve_many`."""
    if isinstance(value, list | tuple) and value and not np.isscalar(value[0]):
        parts = [_as_array(name, part) for part in value]
        if len({part.shape for part in parts}) > 1:
            raise ProblemError(f"{name}: the runs differ in shape. Give each the same.")
        value = np.array(parts)
    array = _as_array(name, value)
    if array.ndim == 0:
        raise ProblemError(f"{name} needs a leading axis, with a value for each run. Use set() for one value.")
    # A short form only repeats entries and adds zeros, so numbering the entries shows where each goes.
    size = math.prod(array.shape[1:])
    with about(f"each of the {len(array):,} runs along the first axis"):
        places = _in_shape(problem, name, np.arange(1.0, size + 1).reshape(array.shape[1:])).astype(int)
    if places.shape != array.shape[1:]:
        array = np.hstack([np.zeros((len(array), 1)), array.reshape(len(array), size)])[:, places]
    _check_symmetric(problem, name, array)
    return array


def check_varying(problem: Problem, name: str) -> None:
    if name not in problem.varying:
        raise ProblemError(f"{name} is stored once for all stages. Name it in `varying` to set it by stage.")


def _as_array(name: str, value: Any) -> Array:
    if isinstance(value, np.ndarray) and not np.ma.isMA(value) and value.dtype.kind in "fiub":
        return np.asarray(value, float)
    with about(name):
        return as_array(value)


def _in_shape(problem: Problem, name: str, array: Array) -> Array:
    field, shape, stages = problem.fields[name], problem.shape(name), problem.stages(name)
    if array.shape == shape or (stages and array.shape == (len(stages), *shape)):
        return array
    sizes = Sizes()
    sizes.settle(HORIZON, problem.horizon, "in this solver")
    for size in field.shape:
        sizes.settle(size, problem.sizes[size], "in this solver")
    return sizes.shaped(field, array)


def _check_symmetric(problem: Problem, name: str, array: Array) -> None:
    if problem.fields[name].symmetric:
        with np.errstate(invalid="ignore", over="ignore"):  # a matrix that is not finite compares as symmetric
            asymmetry = np.abs(array - array.swapaxes(-1, -2)).max(axis=(-1, -2))
        if (asymmetry > _ASYMMETRY * np.abs(array).max(axis=(-1, -2))).any():
            raise ProblemError(f"{name} is not symmetric. Give the whole matrix, or ({name} + {name}.T) / 2.")
