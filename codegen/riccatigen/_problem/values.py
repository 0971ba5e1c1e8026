"""Entry-wise checks and normal forms: finite data, absent bounds, crossed bounds and soft weights."""

import numpy as np
from numpy.typing import NDArray

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import HARD_WEIGHT, NO_BOUND, Array, Field
from riccatigen._problem.groups import LATER_NODES


def place(field: Field, wrong: NDArray[np.bool_]) -> tuple[tuple[int, ...], str]:
    """The index of the first marked entry, and that place in words."""
    index = tuple(int(i) for i in np.unravel_index(np.argmax(wrong), wrong.shape))
    axes = len(field.shape)
    words = ", ".join(f"{axis} {i}" for axis, i in zip(("row", "column"), index[-axes:], strict=False))
    if len(index) > axes:
        words += f" at stage {index[0] + (field.stages == LATER_NODES)}"
    return index, words + " (counting from 0)"


def checked_entries(field: Field, array: Array) -> Array:
    """The array with absent bounds made infinite, once every entry is one that the field may hold."""
    if field.role in ("lower", "upper"):
        return np.where(np.abs(array) < NO_BOUND, array, field.default(()))
    if field.role == "soft":
        wrong, rule = array < 0, "A soft weight cannot be negative; write nan or null for a hard row"
    elif field.role == "price":
        wrong, rule = ~((array >= 0) & (array < HARD_WEIGHT)), "A weight must be finite, and cannot be negative"
    elif field.role == "threshold":
        array = np.where(np.isnan(array), np.inf, array)
        wrong, rule = array <= 0, "It must be positive; write inf or null for none"
    elif field.role == "measurement":
        wrong, rule = np.isinf(array), "Write nan or null for a missing measurement"
    else:
        wrong, rule = ~np.isfinite(array), "Every entry must be a finite number, and none may be empty"
    if wrong.any():
        index, where = place(field, wrong)
        raise ProblemError(f"{field.name} is {array[index]} in {where}. {rule}.")
    return array


def check_not_crossed(field: Field, lower: Array, upper: Array) -> None:
    """Refuse a lower bound, of the given field, above its upper bound."""
    lower, upper = np.broadcast_arrays(lower, upper)
    if (lower > upper).any():
        index, where = place(field, lower > upper)
        raise ProblemError(
            f"the bounds are crossed in {where}: {field.name}[{index[-1]}] = {lower[index]} is above "
            f"{field.name.removesuffix('min')}max[{index[-1]}] = {upper[index]}. Swap or correct them."
        )


def soft_weights(l1: Array | None, l2: Array | None) -> tuple[Array, Array]:
    """Both weights of a row group: (inf, 0) on a hard row, and 0 for the one that a soft row leaves out."""
    given = [np.array(np.nan) if weight is None else weight for weight in (l1, l2)]
    linear, quadratic = np.broadcast_arrays(*given)
    hard = (np.isnan(linear) & np.isnan(quadratic)) | (linear >= HARD_WEIGHT) | (quadratic >= HARD_WEIGHT)
    return (
        _stored_once_if_given_so(np.where(hard, np.inf, np.nan_to_num(linear)), given[0]),
        _stored_once_if_given_so(np.where(hard, 0.0, np.nan_to_num(quadratic)), given[1]),
    )


def _stored_once_if_given_so(weight: Array, given: Array) -> Array:
    once = weight.ndim == 2 and given.ndim == 1 and (weight == weight[0]).all()
    return np.array(weight[0]) if once else weight
