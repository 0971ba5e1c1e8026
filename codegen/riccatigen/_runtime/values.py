"""Checking what a Python caller hands to a running solver."""

import operator
from collections.abc import Collection
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import Problem, suggestion
from riccatigen._problem.arrays import as_array
from riccatigen._problem.messages import about, shown
from riccatigen._problem.shapes import HORIZON, Sizes
from riccatigen._runtime.solution import Array

_ASYMMETRY = 1e-6


def check_settable(problem: Problem, settable: Collection[str], name: str) -> None:
    """Refuse a field that has no setter, and say how it would get one."""
    if name in settable:
        return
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


def shaped(problem: Problem, name: str, value: Any) -> Array:
    """The value in the field's shape, or with a stage axis, from any form that a problem file accepts.

    Entries that are not finite pass: the solve reports them with a status, as it does in C.
    """
    field = problem.fields[name]
    if isinstance(value, np.ndarray) and not np.ma.isMA(value) and value.dtype.kind in "fiub":
        array = np.asarray(value, float)
    else:
        with about(name):
            array = as_array(value)
    if array.shape != problem.shape(name):
        sizes = Sizes()
        sizes.settle(HORIZON, problem.horizon, "in this solver")
        for size in field.shape:
            sizes.settle(size, problem.sizes[size], "in this solver")
        array = sizes.shaped(field, array)
    if field.symmetric and np.isfinite(array).all():
        asymmetry = np.abs(array - array.swapaxes(-1, -2)).max(axis=(-1, -2))
        if (asymmetry > _ASYMMETRY * np.abs(array).max(axis=(-1, -2))).any():
            raise ProblemError(f"{name} is not symmetric. Give the whole matrix, or ({name} + {name}.T) / 2.")
    return array
