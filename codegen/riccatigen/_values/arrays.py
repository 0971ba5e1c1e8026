"""Turn what a user wrote for a field into an array of real numbers."""

from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riccatigen._errors import ProblemError
from riccatigen._values.limits import MAX_ARRAY_ENTRIES
from riccatigen._values.messages import shown

Array: TypeAlias = NDArray[np.float64]

_PLAIN = {int, float, type(None)}
_MOST_AXES = 3


def as_array(value: Any) -> Array:
    """A float64 copy of a number, of nested lists or of an array. None and masked entries become NaN."""
    if hasattr(value, "toarray"):
        check_entries(value.shape)
        value = value.toarray()
    if isinstance(value, list | tuple):
        _check_lists(value, 1)
    else:
        check_entries(np.shape(value))
        _check_leaf(value)
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        return np.array(value, dtype=np.float64, order="C")
    except OverflowError:
        raise ProblemError("a number is too large for double precision.") from None
    except (TypeError, ValueError):
        raise ProblemError("the rows differ in length. Give every row the same number of entries.") from None


def check_entries(shape: tuple[int, ...]) -> None:
    """Refuse an array too large to hold, before it is made."""
    if np.prod(shape, dtype=float) > MAX_ARRAY_ENTRIES:
        raise ProblemError(f"the array has more entries than the limit of {MAX_ARRAY_ENTRIES:,}.")


def _check_lists(items: list[Any] | tuple[Any, ...], depth: int) -> None:
    if depth > _MOST_AXES:
        raise ProblemError("lists are nested deeper than stage, row and column. Remove the extra brackets.")
    if set(map(type, items)) <= _PLAIN:
        return
    for item in items:
        if isinstance(item, list | tuple):
            _check_lists(item, depth + 1)
        else:
            _check_leaf(item)


def _check_leaf(value: object) -> None:
    if value is None or (isinstance(value, Real) and not isinstance(value, bool)):
        return
    array = np.asarray(value)
    if array.dtype.kind == "O" and array.ndim:
        _check_lists(array.tolist(), 1)
    elif array.dtype.kind == "c":
        raise ProblemError("the values are complex. Give real numbers.")
    elif array.dtype.kind not in ("iufb" if array.ndim else "iuf") and not hasattr(value, "is_real"):
        mend = " Write numbers without quotes." if isinstance(value, str) else ""
        raise ProblemError(f"{shown(value)} is not a number.{mend}")
