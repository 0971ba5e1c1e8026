"""A Lagrangian over one vector that holds the data, the variables and the multipliers alike.

Each quantity is an array of indices into that vector. The Lagrangian is a sum of products of three entries, and of a
model's functions times their multipliers, so one Hessian holds both the KKT matrix and its change with the data.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._runtime.solution import Array

DATA, PRIMAL, DUAL = 0, 1, -1
"""What an entry is. The Lagrangian is least in the primal entries and greatest in the dual ones."""
ONE = np.array(0)
"""The index of the number 1."""

_IMAGINARY = 1e-100
_STEP = 1e-5
_LEAST_SPREAD = 1e-3


class Term(NamedTuple):
    """sign * matrix * vector at each stage. Without a vector it is zero, and without a matrix that is the identity."""

    sign: float
    vector: Array | None
    matrix: Array | None = None


class Call(NamedTuple):
    """sign * function(arguments), where the function takes and returns a row for each stage."""

    sign: float
    function: Callable[[Mapping[str, Array]], Array]
    arguments: Mapping[str, Array]


Sum = list[Term | Call]


def product(matrix: Array | None, vector: Array | None, sign: float = 1.0) -> Sum:
    """The sum of one term, or of none if the problem lacks a factor."""
    return [] if matrix is None else [Term(sign, vector, matrix)]


def negated(terms: Sum) -> Sum:
    return [term._replace(sign=-term.sign) for term in terms]


class Derivatives(NamedTuple):
    """The gradient, the summed magnitudes of its terms, and the Hessian's columns of all entries but the data."""

    gradient: Array
    magnitude: Array
    rows: Array
    columns: Array
    entries: Array


class Lagrangian:
    """An entry that is not `free` keeps its value. One that is `signed` is free while positive, and otherwise 0."""

    def __init__(self) -> None:
        self.values, self.kinds = np.ones(1), np.zeros(1, int)
        self.free, self.signed = np.zeros(1, bool), np.zeros(1, bool)
        self.widths = np.zeros(1)
        """For the multiplier of an inequality, the size of its row's values."""
        self._products: list[list[Array]] = []
        self._calls: list[tuple[Array, Call]] = []

    @property
    def linear(self) -> bool:
        """Whether the optimality conditions of an active set are linear in the free entries."""
        return not self._calls

    def new(self, kind: int, values: Array, free: ArrayLike = True, signed: ArrayLike = False) -> Array:
        """The indices of new entries with these values."""
        indices = len(self.values) + np.arange(values.size).reshape(values.shape)
        self.values, self.kinds = np.append(self.values, values), np.append(self.kinds, np.full(values.size, kind))
        self.free = np.append(self.free, np.full(values.shape, free if kind else False))
        self.signed = np.append(self.signed, np.full(values.shape, signed))
        self.widths = np.append(self.widths, np.zeros(values.size))
        return indices

    def add(self, left: Array, terms: Sum) -> None:
        """Add the scalar product of a vector and a sum."""
        for term in terms:
            if isinstance(term, Call):
                self._calls.append((left, term))
            elif term.vector is not None:
                factors = left, ONE, term.vector
                if term.matrix is not None:
                    factors = left[..., None], term.matrix, term.vector[..., None, :]
                self._products.append([part.ravel() for part in np.broadcast_arrays(term.sign, *factors)])

    def require(self, terms: Sum, shape: tuple[int, ...], where: ArrayLike = True) -> Array:
        """Make a sum zero, and return its multipliers."""
        multipliers = self.new(DUAL, np.zeros(shape), where)
        self.add(multipliers, terms)
        return multipliers

    def define(self, terms: Sum, shape: tuple[int, ...], where: ArrayLike = True) -> Array:
        """New variables that equal a sum `where` that is given, and are free elsewhere."""
        variables = self.new(PRIMAL, np.zeros(shape))
        self.require([*terms, Term(-1, variables)], shape, where)
        return variables

    def value(self, terms: Sum, shape: tuple[int, ...]) -> Array:
        total, values = np.zeros(shape), self.values
        for term in terms:
            if isinstance(term, Call):
                total += term.sign * term.function({role: values[at] for role, at in term.arguments.items()})
            elif term.vector is not None and term.matrix is not None:
                total += term.sign * (values[term.matrix] @ values[term.vector][..., None])[..., 0]
            elif term.vector is not None:
                total += term.sign * values[term.vector]
        return total

    def derivatives(self) -> Derivatives:
        if len(self._products) > 1:
            self._products = [[np.concatenate(parts) for parts in zip(*self._products, strict=True)]]
        (signs, *factors), values = self._products[0], self.values
        slopes: list[tuple[Array, Array]] = []
        curvature: list[tuple[Array, Array, Array]] = []
        for turn in range(3):
            i, j, k = factors[turn:] + factors[:turn]
            entries = signs * values[k]
            slopes.append((i, entries * values[j]))
            for row, column in ((i, j), (j, i)):
                wanted = (self.kinds[column] != DATA) & (row != ONE)
                curvature.append((row[wanted], column[wanted], entries[wanted]))
        for left, call in self._calls:
            self._differentiate(left, call, slopes, curvature)
        places, terms = (np.concatenate(parts) for parts in zip(*slopes, strict=True))
        gradient, magnitude = (np.bincount(places, weights, len(values)) for weights in (terms, np.abs(terms)))
        return Derivatives(gradient, magnitude, *(np.concatenate(parts) for parts in zip(*curvature, strict=True)))

    def _differentiate(
        self, left: Array, call: Call, slopes: list[tuple[Array, Array]], curvature: list[tuple[Array, Array, Array]]
    ) -> None:
        """Append a call's terms. First derivatives are complex steps, and second ones their central differences."""
        indices = np.hstack([*call.arguments.values()])
        ends = np.cumsum([at.shape[1] for at in call.arguments.values()])[:-1]
        point, weights, (stages, count) = self.values[indices], self.values[left], indices.shape

        def linearised(at: Array) -> tuple[Array, Array, Array]:
            """The value, the Jacobian as [argument, stage, result], and the gradient of the weighted sum."""
            points = (at + 1j * _IMAGINARY * np.eye(count)[:, None]).reshape(-1, count)
            results = call.function(dict(zip(call.arguments, np.hsplit(points, ends), strict=True)))
            results = call.sign * results.reshape(count, stages, -1)
            jacobian = results.imag / _IMAGINARY
            return results[0].real, jacobian, np.einsum("jki,ki->kj", jacobian, weights)

        def append(rows: Array, columns: Array, entries: Array) -> None:
            rows, columns, entries = np.broadcast_arrays(rows, columns, entries)
            curvature.append((rows.ravel(), columns.ravel(), entries.ravel()))

        value, jacobian, gradient = linearised(point)
        slopes += [(left.ravel(), value.ravel()), (indices.ravel(), gradient.ravel())]
        append(indices.T[..., None], left, jacobian)
        append(left, indices.T[..., None], jacobian)
        steps = _STEP * np.maximum(np.ptp(point, axis=0), _LEAST_SPREAD * (1 + np.abs(point).max(axis=0)))
        for j in np.flatnonzero(self.kinds[indices].any(axis=0) & weights.any()):
            ahead, behind = (linearised(point + step * np.eye(count)[j])[2] for step in (steps[j], -steps[j]))
            append(indices, indices[:, [j]], (ahead - behind) / (2 * steps[j]))
