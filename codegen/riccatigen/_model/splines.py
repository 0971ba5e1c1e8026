"""Lookup tables as B-splines of up to three arguments. Beyond its grid, a table goes on along its tangent."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from riccatigen._errors import ProblemError

MAX_DEGREE = 5
MAX_VALUES = 1_000_000
AXES = "xyz"
_KEYS = (*AXES, "values", "degree")
_LAYOUTS = (
    "a number for each x",
    "a row for each x, with a number for each y",
    "a row for each pair of x and y, with a number for each z",
)


@dataclass(frozen=True, eq=False)
class Settable:
    """Where a spline finds its numbers among those that the setter of a table takes."""

    shape: tuple[int, ...]
    """Of all those numbers. If the table has several results, the first axis counts them."""
    order: Literal["C", "F"] = "C"
    """Of the flat numbers. In CasADi's, the first axis runs fastest."""
    result: int = 0
    grids: tuple[NDArray[np.float64], ...] = ()
    """The points at which the numbers are the spline's values. Without any they are its coefficients."""
    falling: tuple[int, ...] = ()
    """The axes along which the numbers come in the reverse order."""

    def walk(self, axes: int) -> tuple[int, list[int]]:
        """The place of the spline's first number among the flat ones, and the stride along each of its axes."""
        places = np.arange(math.prod(self.shape)).reshape(self.shape, order=self.order)
        places = np.flip(places[self.result] if places.ndim > axes else places, self.falling)
        return int(places.flat[0]), [stride // places.itemsize for stride in places.strides]


@dataclass(frozen=True, eq=False)
class Spline:
    """The sum of coefficients[i, j, ...] B_i(x) B_j(y) ..., with the B-splines of each axis's knots and degree."""

    name: str
    knots: tuple[NDArray[np.float64], ...]
    degrees: tuple[int, ...]
    coefficients: NDArray[np.float64]
    settable: Settable | None = None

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

    def basis(self, axis: int, x: Any, order: int = 0) -> NDArray[np.float64]:
        """A derivative of each B-spline of one axis at these points, with a row for each point."""
        from scipy.interpolate import BSpline

        x, curves = np.ravel(x), BSpline(self.knots[axis], np.eye(self.coefficients.shape[axis]), self.degrees[axis])
        return np.asarray(_continued(curves, x, np.clip(x, *self.domain(axis)), order))

    def _real(self, args: Sequence[Any], orders: Sequence[int]) -> Any:
        from scipy.interpolate import BSpline

        x, curve = np.ravel(args[0]), BSpline(self.knots[0], self.coefficients, self.degrees[0])
        value = _continued(curve, x, np.clip(x, *self.domain(0)), orders[0])
        for axis in range(1, len(args)):
            value = np.einsum("pi...,pi->p...", value, self.basis(axis, args[axis], orders[axis]))
        return value.reshape(np.shape(args[0]))

    def collocation(self, axis: int) -> tuple[NDArray[np.float64], int]:
        """The LU factors of the B-splines at the points of a settable table, as a band; and its half width.

        The matrix is totally positive, so it needs no pivoting (de Boor). The diagonal holds the pivots' reciprocals.
        """
        from scipy.interpolate import BSpline

        assert self.settable
        matrix = BSpline.design_matrix(self.settable.grids[axis], self.knots[axis], self.degrees[axis]).tocoo()
        rows, columns, entries = (part[matrix.data != 0] for part in (matrix.row, matrix.col, matrix.data))
        count, half = matrix.shape[0], int(np.abs(rows - columns).max())
        band = np.zeros((count, 2 * half + 1))
        band[rows, columns - rows + half] = entries
        for i in range(count):
            band[i, half] = 1 / band[i, half]
            for below in range(1, min(half, count - 1 - i) + 1):
                row = band[i + below, half - below :]
                row[0] *= band[i, half]
                row[1 : half + 1] -= row[0] * band[i, half + 1 :]
        return _rounded(band), half


def _continued(curve: Any, x: Any, inside: Any, order: int) -> Any:
    """A derivative of a spline that goes on along its tangent from the nearest point `inside` its domain."""
    beyond = np.reshape(x - inside, (-1, *[1] * (curve.c.ndim - 1)))
    if order == 0:
        return curve(inside) + beyond * curve(inside, 1)
    return curve(inside, order) * ((order == 1) | (beyond == 0))


def _rounded(array: NDArray[np.float64]) -> NDArray[np.float64]:
    """To 14 digits, which gives the same bytes out of every LAPACK."""
    return np.reshape([float(f"{value:.14g}") for value in array.ravel()], array.shape)


def interpolated(spline: Spline, grids: Sequence[NDArray[np.float64]], values: NDArray[np.float64]) -> Spline:
    """The spline with the same knots through these values."""
    from scipy.interpolate import make_interp_spline

    for axis, grid in enumerate(grids):
        curve = make_interp_spline(grid, values, spline.degrees[axis], spline.knots[axis], axis=axis)
        values = np.moveaxis(curve.c, 0, axis)
    return replace(spline, coefficients=_rounded(values))


def read_table(name: str, table: Any, settable: bool = False) -> Spline:
    """The spline through a table's values: cubic, with not-a-knot ends, unless it states another degree."""
    from scipy.interpolate import make_interp_spline

    where = f"model.tables.{name}"
    if not isinstance(table, Mapping) or not {"x", "values"} <= table.keys() <= {*_KEYS}:
        raise ProblemError(f"{where}: expected a table with x and values, and perhaps y, z and degree")
    degree = table.get("degree", 3)
    if isinstance(degree, bool) or degree not in range(1, MAX_DEGREE + 1):
        raise ProblemError(f"{where}.degree: expected a whole number from 1 to {MAX_DEGREE}")
    if "z" in table and "y" not in table:
        raise ProblemError(f"{where}: it has z but no y; the axes are x, y and z, in that order")
    grids = [finite_numbers(f"{where}.{axis}", table[axis]).ravel() for axis in AXES if axis in table]
    values, shape = finite_numbers(f"{where}.values", table["values"]), tuple(map(len, grids))
    if np.squeeze(values).shape not in (shape, (math.prod(shape[:-1]), shape[-1])) or min(shape) < 2:
        raise ProblemError(
            f"{where}.values: it has the shape {values.shape} for a grid of {shape}; give {_LAYOUTS[len(grids) - 1]}, "
            "and at least two points along each axis"
        )
    values, knots, degrees = values.reshape(shape), [], [min(int(degree), len(grid) - 1) for grid in grids]
    falling = tuple(axis for axis, grid in enumerate(grids) if grid[0] > grid[-1])
    for axis, grid in enumerate(grids):
        if axis in falling:
            grids[axis], values = grid[::-1], np.flip(values, axis)
        if (np.diff(grids[axis]) <= 0).any():
            raise ProblemError(f"{where}.{AXES[axis]}: the points must all rise or all fall, with none repeated")
        knots.append(np.asarray(make_interp_spline(grids[axis], grid, degrees[axis]).t, np.float64))
    place = Settable(shape, grids=tuple(grids), falling=falling) if settable else None
    return interpolated(Spline(name, tuple(knots), tuple(degrees), values, place), grids, values)


def finite_numbers(where: str, value: Any) -> NDArray[np.float64]:
    """The array of a table's key."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ProblemError(f"{where}: expected numbers, in rows of equal length") from None
    if array.size > MAX_VALUES:
        raise ProblemError(f"{where}: it has {array.size:,} numbers; the limit is {MAX_VALUES:,}")
    if not np.isfinite(array).all():
        raise ProblemError(f"{where}: entry {np.argmin(np.isfinite(array)) + 1} is missing or not finite; fill it in")
    return array
