"""The adjoint of the optimality conditions at an active set.

With the free entries s, the data t and K = d2L/ds2, a loss changes by -(d2L/dt ds) inv(K) dloss/ds.
"""

import numpy as np

from riccatigen._errors import RiccatigenError
from riccatigen._runtime.gradients.lagrangian import Derivatives, Lagrangian
from riccatigen._runtime.solution import Array

_EQUILIBRATIONS = 8
_REGULARISATION = 1e-12
"""It lets active rows depend on each other. Refinement takes it out of the result."""
_REFINEMENTS = 20
_RESIDUAL = 1e-7
_ROUNDING = 1e-9
_ROUNDS, _BLOCK_ROUNDS = 60, 10
"""Corrections of the active set in all, and those that change more than one row, which is quick but can cycle."""


class Adjoint:
    """Takes a Lagrangian from near an optimum to that optimum, and keeps the factors of K there.

    The multipliers of an interior-point method only suggest which rows are active. Newton steps make them exact, and
    a row with the wrong sign then changes sides.
    """

    def __init__(self, lagrangian: Lagrangian) -> None:
        self._lagrangian = lagrangian
        # A model's curvature is weighted by the multipliers, which the first step finds and the second refines.
        steps = unsettled = 1 if lagrangian.linear else 3
        derivatives = lagrangian.derivatives()
        for attempt in range(_ROUNDS):
            self._factor(derivatives)
            step, _ = self._solve(-derivatives.gradient)
            lagrangian.values += step
            derivatives = self._derivatives = lagrangian.derivatives()
            wrong = self._wrong_signs()[: None if attempt < _BLOCK_ROUNDS else 1]
            unsettled = steps if len(wrong) else unsettled - 1
            if not unsettled:
                return
            if len(wrong):
                lagrangian.free[wrong] ^= True
                lagrangian.values[wrong] = 0
                derivatives = lagrangian.derivatives()
        raise RiccatigenError("there is no gradient: it is not clear which limits are active. Tighten the tolerance.")

    def gradient(self, seed: Array) -> Array:
        """From a loss's derivatives in the variables, those in the data. Both have a number for each entry."""
        adjoint, converged = self._solve(seed)
        if not converged:
            raise RiccatigenError("there is no gradient: the optimum is not unique. Add weight where there is none.")
        at = self._derivatives
        return np.asarray(0.0 - np.bincount(at.rows, at.entries * adjoint[at.columns], len(seed)))

    def _wrong_signs(self) -> Array:
        """The signed entries that are negative, or are held at zero and want to grow."""
        lagrangian, at = self._lagrangian, self._derivatives
        size = np.abs(lagrangian.values[self._free] / self._scales).max()
        negative = np.zeros_like(lagrangian.free)
        negative[self._free] = lagrangian.values[self._free] < -_ROUNDING * size * self._scales
        units = np.zeros(len(negative))
        units[self._free] = size * self._scales
        noise = at.magnitude + np.bincount(at.rows, np.abs(at.entries) * units[at.columns], len(units))
        pressed = ~lagrangian.free & (lagrangian.kinds * at.gradient < -_ROUNDING * noise)
        return np.flatnonzero(lagrangian.signed & (negative | pressed))

    def _factor(self, at: Derivatives) -> None:
        from scipy.sparse import csc_matrix, diags
        from scipy.sparse.linalg import splu

        if not np.isfinite(at.entries).all():
            raise RiccatigenError("there is no gradient: the model has no second derivatives at the solution.")
        free = self._lagrangian.free
        self._free, places = np.flatnonzero(free), np.cumsum(free) - 1
        kept, count = free[at.rows] & free[at.columns] & (at.entries != 0), len(self._free)
        rows, columns, entries = places[at.rows[kept]], places[at.columns[kept]], at.entries[kept]
        self._scales = np.ones(count)
        for _ in range(_EQUILIBRATIONS):
            sums = np.bincount(rows, np.abs(entries), count)
            factors = np.where(sums > 0, sums, 1.0) ** -0.5
            entries, self._scales = entries * factors[rows] * factors[columns], self._scales * factors
        self._matrix = csc_matrix((entries, (rows, columns)), (count, count))
        self._factors = splu(csc_matrix(self._matrix + diags(_REGULARISATION * self._lagrangian.kinds[free])))

    def _solve(self, right: Array) -> tuple[Array, bool]:
        """inv(K) times the free entries of a vector, and whether there is such a solution."""
        wanted = right[self._free] * self._scales
        solution, residual, error = np.zeros_like(wanted), wanted, np.inf
        for _ in range(_REFINEMENTS):
            solution += self._factors.solve(residual)
            residual = wanted - self._matrix @ solution
            before, error = error, np.abs(residual).max()
            if error >= before / 2:
                break
        result = np.zeros_like(right)
        result[self._free] = solution * self._scales
        return result, bool(error <= _RESIDUAL * np.abs(wanted).max())
