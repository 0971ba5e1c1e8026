"""The maximum of a likelihood and its curvature there, by differences.

Some coordinates are logarithms of variances. Far below the best variance the likelihood is flat in those, so a search
over whole decades goes before each climb.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from riccatigen._runtime.solution import Array

Terms = Callable[[Array], Array]
"""The log-likelihood of each sample at a point, with NaN where there is none."""

_DECADES = np.log(10) * np.array([-8, -4, -2, -1, 1, 2, 3, 4, 6, 8, 12])
_REACH = 60.0  # of a logarithm from its start, so that no variance underflows
_CLIMBS = 10
_SETTLED = 1e-5  # a gain in log-likelihood that is not worth another climb
_FLAT = 1e-2  # a logarithm with less curvature than this is not determined


def maximise(terms: Terms, start: Array, logarithmic: Array) -> Array:
    """The best point that is found from a start at which the likelihood exists."""
    point, best = start, _total(terms, start)
    for _ in range(_CLIMBS):
        point = _climb(terms, _search_decades(terms, point, logarithmic), logarithmic)
        best, before = _total(terms, point), best
        if best - before < _SETTLED:
            break
    return point


def standard_errors(terms: Terms, point: Array, logarithmic: Array) -> Array:
    """From the inverse of the observed information. NaN marks a coordinate that this does not determine."""
    lengths = 0.1 * _units(terms, point, logarithmic)
    steps, middle = np.diag(lengths), _total(terms, point)

    def bend(step: Array) -> float:
        return 2 * middle - _total(terms, point + step) - _total(terms, point - step)

    information = np.diag([bend(step) for step in steps])
    kept = np.isfinite(np.diag(information)) & (np.diag(information) > np.where(logarithmic, _FLAT * lengths**2, 0))
    for i, j in combinations(np.flatnonzero(kept), 2):
        information[i, j] = information[j, i] = (bend(steps[i] + steps[j]) - bend(steps[i] - steps[j])) / 4
    errors, block = np.full(len(point), np.nan), information[np.ix_(kept, kept)]
    if kept.any() and np.isfinite(block).all():
        scale = np.sqrt(np.diag(block))
        values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
        ridge = values < 1e-5  # the accuracy of the differences
        variances = vectors[:, ~ridge] ** 2 @ (1 / values[~ridge])
        on_ridge = (vectors[:, ridge] ** 2).sum(axis=1) > 1e-4
        errors[kept] = np.where(on_ridge, np.nan, np.sqrt(variances) / scale * lengths[kept])
    return errors


def _total(terms: Terms, point: Array) -> float:
    total = float(terms(point).sum())
    return total if np.isfinite(total) else -np.inf


def _search_decades(terms: Terms, point: Array, logarithmic: Array) -> Array:
    """Scale all variances together, and then each by itself, by the best power of ten."""
    directions = [logarithmic, *np.eye(len(point))[logarithmic]] if logarithmic.any() else []
    for direction in directions:
        moves = [point + shift * direction for shift in _DECADES]
        within = [move for move in moves if np.abs(move[logarithmic]).max() <= _REACH]
        point = max([point, *within], key=lambda trial: _total(terms, trial) + _SETTLED * (trial is point))
    return point


def _units(terms: Terms, point: Array, logarithmic: Array) -> Array:
    """About the standard error of each coordinate, from the scatter of the samples' slopes."""
    middle, sizes = terms(point), np.where(logarithmic | (point == 0), 1.0, np.abs(point))
    slopes = [np.linalg.norm(terms(point + step) - middle) for step in np.diag(1e-6 * sizes)]
    return np.asarray(sizes / np.maximum(np.nan_to_num(slopes) / 1e-6, np.where(logarithmic, 1, 1e-3)))


def _climb(terms: Terms, start: Array, logarithmic: Array) -> Array:
    """Quasi-Newton steps, in coordinates whose standard errors are about 1."""
    from scipy.optimize import minimize

    units, height = _units(terms, start, logarithmic), _total(terms, start)

    def loss(move: Array) -> float:
        return min(height - _total(terms, start + units * move), 1e3 + abs(height))

    def slope(move: Array) -> Array:
        return np.array([(loss(move + step) - loss(move - step)) / 2e-3 for step in 1e-3 * np.eye(len(move))])

    reach = np.where(logarithmic, _REACH, np.inf)
    bounds = list(zip((-reach - start) / units, (reach - start) / units, strict=True))
    result = minimize(loss, 0 * start, jac=slope, method="L-BFGS-B", bounds=bounds, tol=1e-9, options={"gtol": 1e-4})
    return np.asarray(start + units * result.x if result.fun < 0 else start)
