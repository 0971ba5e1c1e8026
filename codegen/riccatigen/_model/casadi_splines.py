"""Recovers the splines of a CasADi interpolant, which shows its data only in its C and in its serialisation."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riccatigen._model.graph import ExpressionError
from riccatigen._model.splines import AXES, MAX_DEGREE, Spline, interpolated

Array = NDArray[np.float64]

_ARRAY = re.compile(r"static const casadi_\w+ (\w+)\[(\d+)\] =\s*\{([^}]*)\}")
_CALL = re.compile(r"(?:nd_boor_eval\)?|casadi_interpn(?:_grad)?)\((?!casadi_real)(.*)\);")


class Layout(NamedTuple):
    """The B-splines of an interpolant, with zeros as coefficients, and its own coefficients if they are fixed."""

    blank: Spline
    fixed: Array | None

    def splines(self, numbers: Array, grids: tuple[Array, ...] = ()) -> list[Spline]:
        """One for each result. The numbers are in CasADi's order: values on these grids, or else coefficients."""
        results = numbers.reshape(-1, *self.blank.coefficients.shape, order="F")
        return [interpolated(self.blank, grids, c) if grids else replace(self.blank, coefficients=c) for c in results]


def is_linear(function: Any) -> bool:
    return bool(function.class_name().startswith("LinearInterpolant"))


def layout_of(casadi: Any, function: Any) -> Layout:
    """Of an interpolant, of the slope of a linear one, or of a function that is one B-spline node."""
    if function.nnz_in(0) > len(AXES):
        raise ExpressionError(f"the interpolant {function.name()} has {function.nnz_in(0)} axes; the limit is three")
    try:
        generator = casadi.CodeGenerator("table")
        generator.add(function)
        text = generator.dump()
        arrays = {name: _initialised(int(size), numbers) for name, size, numbers in _ARRAY.findall(text)}
        arguments = [argument.strip() for argument in _CALL.findall(text)[-1].split(",")]
        knots = np.split(arrays[arguments[2]], arrays[arguments[3]].astype(int)[1:-1])
        if is_linear(function):
            knots, degrees, fixed = [np.pad(grid, 1, "edge") for grid in knots], [1] * len(knots), arguments[4]
        else:
            degrees, fixed = [int(degree) for degree in arrays[arguments[4]]], arguments[6]
    except (IndexError, KeyError, RuntimeError, ValueError):
        raise untranslatable(function) from None
    if max(degrees) > MAX_DEGREE:
        raise untranslatable(function)
    shape = [len(axis) - degree - 1 for axis, degree in zip(knots, degrees, strict=True)]
    return Layout(Spline(function.name(), tuple(knots), tuple(degrees), np.zeros(shape)), arrays.get(fixed))


def _initialised(size: int, text: str) -> Array:
    """A C array, which is zero where its initialiser ends early."""
    numbers = np.array(text.split(","), float)
    return np.pad(numbers, (0, size - len(numbers)))


def grids_of(function: Any, blank: Spline) -> tuple[Array, ...]:
    """The points of an interpolant. Its knots lack some, but its serialisation has them all, behind their count."""
    if is_linear(function):
        return tuple(knots[1:-1] for knots in blank.knots)
    counts, letters = blank.coefficients.shape, np.frombuffer(function.serialize().encode(), np.uint8) - ord("a")
    data = (letters[::2] + 16 * letters[1::2]).tobytes()
    ends = [blank.domain(axis) for axis in range(len(counts))]
    for match in re.finditer(re.escape(np.int64(sum(counts)).tobytes()), data[: -8 * sum(counts)]):
        grids = np.split(np.frombuffer(data, np.float64, sum(counts), match.end()).copy(), np.cumsum(counts)[:-1])
        if [(grid[0], grid[-1]) for grid in grids] == ends and all((np.diff(grid) > 0).all() for grid in grids):
            return tuple(grids)
    raise untranslatable(function)


def sample_points(spline: Spline) -> list[Array]:
    """Some irregular points within a spline's grid, as the coordinates along each axis."""
    shares = np.random.default_rng(0).uniform(size=(len(spline.knots), 20))
    return [np.interp(share, (0, 1), spline.domain(axis)) for axis, share in enumerate(shares)]


def agree(ours: Any, theirs: Any) -> bool:
    """Whether two arrays of values are the same but for rounding."""
    ours, theirs = np.ravel(ours), np.ravel(np.array(theirs))
    return ours.shape == theirs.shape and bool(np.abs(ours - theirs).max() <= 1e-9 * np.abs(theirs).max())


def untranslatable(function: Any) -> ExpressionError:
    return ExpressionError(
        f"the interpolant {function.name()} has no translation; give its values in model.tables instead"
    )
