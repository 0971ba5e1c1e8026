"""Room for the arguments that a control loop passes in every step, so that a call allocates and converts nothing."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from riccatigen._runtime.binding import Library

_NUMBERS = frozenset((float, int, np.float64))
_ARRAY, _DOUBLE = np.ndarray, np.dtype(np.float64)


class Argument:
    """One value of a fixed shape. `pointer` passes it to C."""

    def __init__(self, library: Library, shape: tuple[int, ...], *, symmetric: bool = False) -> None:
        self._library, self._shape, self._symmetric = library, shape, symmetric
        self._doubles = np.zeros(shape)
        self.pointer = library.pointer(self._doubles)
        self._narrow = None
        if library.dtype is not np.float64:  # in C, because NumPy warns of a value too large for a float
            doubles, self.pointer = self.pointer, library.pointer(np.zeros(shape, library.dtype))
            self._narrow = partial(library.function("python_narrow"), self.pointer, doubles, self._doubles.size)

    def take(self, value: Any) -> bool:
        """Take the value if it is plainly right: real numbers in this very shape. Otherwise it needs checking."""
        kind = type(value)
        if kind is _ARRAY:
            if value.shape != self._shape or (value.dtype is not _DOUBLE and value.dtype.kind not in "fiub"):
                return False
            if self._symmetric and value.tobytes() != value.T.tobytes():
                return False
        elif kind is list or kind is tuple:
            if (len(value),) != self._shape or not _NUMBERS.issuperset(map(type, value)):
                return False
        elif kind not in _NUMBERS or self._shape != (1,):
            return False
        try:
            self.store(value)
        except OverflowError:
            return False
        return True

    def take_diagonal(self, value: Any) -> bool:
        """Take one number for a matrix of one entry, or one or a row of them for a symmetric matrix's diagonal."""
        if type(value) in _NUMBERS:
            if not self._symmetric and self._doubles.size != 1:
                return False
        elif not self._symmetric or not self._row.take(value):
            return False
        self._doubles.fill(0)
        try:
            self._diagonal[...] = value
        except OverflowError:
            return False
        if self._narrow:
            self._narrow()
        return True

    @cached_property
    def _diagonal(self) -> Any:
        return self._doubles.reshape(-1)[:: self._shape[0] + 1]

    @cached_property
    def _row(self) -> "Argument":
        return Argument(self._library, self._shape[:1])

    def store(self, value: Any) -> None:
        """Take a value that has been checked."""
        self._doubles[...] = value
        if self._narrow:
            self._narrow()
