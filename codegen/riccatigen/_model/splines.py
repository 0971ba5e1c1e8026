"""Lookup tables as B-splines of one or two arguments. Beyond its grid, a table goes on along its tangent."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riccatigen._errors import ProblemError

MAX_DEGREE = 5
MAX_VALUES = 1_000_000
_KEYS = ("x", "y", "values", "degree")


@dataclass(frozen=True, eq=False)
class Spline:
    """The sum of coefficients[i, j] B_i(x) B_j(y), with the B-splines of each axis's knots and degree."""

    name: str
    knots: tuple[NDArray[np.float64], ...]
    degrees: tuple[int, ...]
    coefficients: NDArray[np.float64]

    def domain(self, axis: int) -> tuple[float, float]:
        knots, degree = self.knots[axis], self.degrees[axis]
        return float(knots[degree]), float(knots[-degree - 1])

    @property
    def cost(self) -> int:
        """About the instructions of one look-up: the search and the basis on each axis, and the sum."""
        axes = zip(self.knots, self.degrees, strict=True)
        searches = sum(60 + 12 * len(knots).bit_length() + 12 * degree * (degree + 1) for knots, degree in axes)
        return searches + 5 * math.prod(degree + 1 for degree in self.degrees)

    def __call__(self, args: Sequence[Any], orders: Sequence[int]) -> Any:
        """A derivative of these orders. A tiny imaginary part of an argument gives the next derivative."""
        args = np.broadcast_arrays(*args)
        value = self._real([np.real(arg) for arg in args], orders)
        for axis, arg in enumerate(args):
            if np.iscomplexobj(arg):
                higher = [order + (i == axis) for i, order in enumerate(orders)]
                value = value + 1j * arg.imag * self._real([np.real(arg) for arg in args], higher)
        return value

    def _real(self, args: Sequence[Any], orders: Sequence[int]) -> Any:
        value = self._along(0, self.coefficients, args[0], orders[0])
        if len(args) == 1:
            return value
        return np.sum(value * self._along(1, np.eye(self.coefficients.shape[1]), args[1], orders[1]), axis=-1)

    def _along(self, axis: int, coefficients: NDArray[np.float64], x: Any, order: int) -> Any:
        from scipy.interpolate import BSpline

        curve, inside = BSpline(self.knots[axis], coefficients, self.degrees[axis]), np.clip(x, *self.domain(axis))
        beyond = np.reshape(x - inside, (*np.shape(x), *[1] * (coefficients.ndim - 1)))
        if order == 0:
            return curve(inside) + beyond * curve(inside, 1)
        return curve(inside, order) * ((order == 1) | (beyond == 0))


def read_table(name: str, table: Any) -> Spline:
    """The spline through a table's values: cubic, with not-a-knot ends, unless it states another degree."""
    from scipy.interpolate import make_interp_spline

    where = f"model.tables.{name}"
    if not isinstance(table, Mapping) or not {"x", "values"} <= table.keys() <= {*_KEYS}:
        raise ProblemError(f"{where}: expected a table with x and values, and perhaps y and degree")
    degree = table.get("degree", 3)
    if isinstance(degree, bool) or degree not in range(1, MAX_DEGREE + 1):
        raise ProblemError(f"{where}.degree: expected a whole number from 1 to {MAX_DEGREE}")
    grids = [_numbers(f"{where}.{axis}", table[axis]).ravel() for axis in "xy" if axis in table]
    values, shape = _numbers(f"{where}.values", table["values"]), tuple(map(len, grids))
    if np.squeeze(values).shape != shape or min(shape) < 2:
        wanted = "a number for each x" if len(grids) == 1 else "a row for each x, with a number for each y"
        raise ProblemError(
            f"{where}.values: it has the shape {values.shape} for a grid of {shape}; give {wanted}, "
            "and at least two points along each axis"
        )
    values, knots, degrees = values.reshape(shape), [], []
    for axis, grid in enumerate(grids):
        if grid[0] > grid[-1]:
            grid, values = grid[::-1], np.flip(values, axis)
        if (np.diff(grid) <= 0).any():
            raise ProblemError(f"{where}.{'xy'[axis]}: the points must all rise or all fall, with none repeated")
        degrees.append(min(int(degree), len(grid) - 1))
        curve = make_interp_spline(grid, values, degrees[-1], axis=axis)
        knots.append(np.asarray(curve.t, np.float64))
        values = np.moveaxis(curve.c, 0, axis)
    rounded = [float(f"{value:.14g}") for value in values.ravel()]  # the same bytes out of every LAPACK
    return Spline(name, tuple(knots), tuple(degrees), np.reshape(rounded, shape))


def _numbers(where: str, value: Any) -> NDArray[np.float64]:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(f"{where}: expected numbers, in rows of equal length") from None
    if array.size > MAX_VALUES:
        raise ProblemError(f"{where}: it has {array.size:,} numbers; the limit is {MAX_VALUES:,}")
    if not np.isfinite(array).all():
        raise ProblemError(f"{where}: entry {np.argmin(np.isfinite(array)) + 1} is missing or not finite; fill it in")
    return array
