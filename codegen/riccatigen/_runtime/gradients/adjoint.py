"""The adjoint of the optimality conditions at an active set.

With the free entries s, the data t and K = d2L/ds2, a loss changes by -(d2L/dt ds) inv(K) dloss/ds.
"""

import numpy as np

from riccatigen._errors import RiccatigenError
from riccatigen._runtime.gradients.lagrangian import Derivatives, Lagrangian
from riccatigen._runtime.solution import Array

_EQUILIBRATIONS = 8
_FITS = 3
_ANCHOR = 1e-9
"""The weight that keeps a scale at 1 where the matrix leaves it open."""
_REGULARISATION = 1e-12
"""It lets active rows depend on each other. Refinement takes it out of the result."""
_REFINEMENTS = 20
_RESIDUAL = 1e-7
_ROUNDING = 1e-11
_WIDENING = 1e-7
"""Rows are widened by random shares of about this size while the active set is sought, so that none are tied."""
_SPARE_CHANGES = 20


class Adjoint:
    """Takes a Lagrangian from near an optimum to that optimum, and keeps the factors of K there.

    A solver's multipliers only suggest which rows are active. As in a parametric active-set method, a Newton step
    stops at the first row that would get the wrong sign, and that row changes sides.
    """

    def __init__(self, lagrangian: Lagrangian) -> None:
        self._lagrangian = lagrangian
        self._derivatives = lagrangian.derivatives()
        self._factor(self._derivatives)
        self._find_active_set()
        # A model's curvature is weighted by the multipliers, which are known only now.
        for _ in range(1 if lagrangian.linear else 2):
            if not lagrangian.linear:
                self._factor(self._derivatives)
            self._move(self._solve(-self._derivatives.gradient)[0])

    def gradient(self, seed: Array) -> Array:
        """From a loss's derivatives in the variables, those in the data. Both have a number for each entry."""
        adjoint, converged = self._solve(seed)
        if not converged:
            raise RiccatigenError("there is no gradient: the optimum is not unique. Add weight where there is none.")
        at = self._derivatives
        return np.asarray(0.0 - np.bincount(at.rows, at.entries * adjoint[at.columns], len(seed)))

    def _move(self, step: Array) -> None:
        self._lagrangian.values += step
        self._derivatives = self._lagrangian.derivatives()

    def _find_active_set(self) -> None:
        """A signed entry's margin is its value if it is free, and otherwise the slope that holds it at zero."""
        lagrangian, margins = self._lagrangian, None
        free, kinds, count = lagrangian.free, lagrangian.kinds, len(lagrangian.values)
        widening = _WIDENING * lagrangian.widths * np.random.default_rng(0).uniform(1, 2, count)
        for _ in range(_SPARE_CHANGES + np.count_nonzero(lagrangian.signed)):
            at, values = self._derivatives, lagrangian.values
            slopes = at.gradient - widening
            step, _ = self._solve(-slopes)
            if margins is None:
                margins = np.abs(np.where(free, values, slopes))
            slopes += np.bincount(at.rows, at.entries * step[at.columns], count)
            targets = np.where(free, values + step, kinds * slopes)
            wrong = np.flatnonzero(lagrangian.signed & (targets < -self._rounding()))
            if not len(wrong):
                self._move(step)
                return
            shares = margins[wrong] / (margins[wrong] - targets[wrong])
            first, share = wrong[np.argmin(shares)], shares.min()
            margins = np.maximum(margins + share * (targets - margins), 0)
            step *= share
            free[first], step[first], margins[first] = not free[first], -values[first], 0
            self._move(step)
            self._factor(self._derivatives)
        raise RiccatigenError("there is no gradient: it is not clear which limits are active. Tighten the tolerance.")

    def _rounding(self) -> Array:
        """What rounding may add to each margin."""
        lagrangian, at = self._lagrangian, self._derivatives
        sizes = np.zeros(len(lagrangian.values))
        sizes[self._free] = np.abs(lagrangian.values[self._free] / self._scales).max() * self._scales
        of_slopes = at.magnitude + np.bincount(at.rows, np.abs(at.entries) * sizes[at.columns], len(sizes))
        return _ROUNDING * np.where(lagrangian.free, sizes, of_slopes)

    def _factor(self, at: Derivatives) -> None:
        from scipy.sparse import csc_matrix, diags
        from scipy.sparse.linalg import splu

        if not np.isfinite(at.entries).all():
            raise RiccatigenError("there is no gradient: the model has no second derivatives at the solution.")
        free = self._lagrangian.free
        self._free, places = np.flatnonzero(free), np.cumsum(free) - 1
        kept, count = free[at.rows] & free[at.columns] & (at.entries != 0), len(self._free)
        rows, columns, entries = places[at.rows[kept]], places[at.columns[kept]], at.entries[kept]
        self._scales = _scales(rows, columns, np.abs(entries), count)
        entries = entries * self._scales[rows] * self._scales[columns]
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


def _scales(rows: Array, columns: Array, sizes: Array, count: int) -> Array:
    """Factors for the rows and columns of a symmetric matrix.

    Least squares in the logarithms (Curtis and Reid) take the user's units out. Small entries count less there, as
    they may be rounding noise. Sweeps then bring each row's sum to 1.
    """
    from scipy.sparse import csc_matrix, diags
    from scipy.sparse.linalg import splu

    logs, fitted = np.log(sizes), np.zeros(count)
    for _ in range(_FITS):
        weights = 1 / np.maximum(-(logs + fitted[rows] + fitted[columns]), 1) ** 2
        normal = csc_matrix((weights, (rows, columns)), (count, count))
        normal = csc_matrix(normal + diags(np.bincount(rows, weights, count) + _ANCHOR))
        fitted = splu(normal).solve(-np.bincount(rows, weights * logs, count))
    scales = np.exp(fitted)
    for _ in range(_EQUILIBRATIONS):
        sums = np.bincount(rows, sizes * scales[columns], count) * scales
        scales /= np.sqrt(np.where(sums > 0, sums, 1.0))
    return np.asarray(scales)
