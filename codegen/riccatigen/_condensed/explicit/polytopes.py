"""Polytopes in the box from -1 to 1. Each row [a b] of one says a'p + b <= 0, and a has the length 1."""

import numpy as np

from riccatigen._problem import Array

THIN = 1e-7
"""A polytope that holds no ball of this radius has no interior."""
_FLAT = 1e-11


def box(dimension: int) -> Array:
    return np.column_stack([np.vstack([np.eye(dimension), -np.eye(dimension)]), -np.ones(2 * dimension)])


def normalised(rows: Array, sizes: Array) -> Array:
    """A row that is only the rounding errors of terms of this size gets a = 0, and b = 1 if it is false."""
    lengths = np.linalg.norm(rows[:, :-1], axis=1, keepdims=True)
    flat = lengths <= _FLAT * sizes[:, None]
    truths = np.eye(rows.shape[1])[-1] * np.where(rows[:, -1:] > 100 * _FLAT * sizes[:, None], 1, -1)
    return np.where(flat, truths, rows / np.where(flat, 1, lengths))


def nearest(rows: Array) -> tuple[Array, Array] | None:
    """The shortest point that meets the rows, and their multipliers, by Lawson and Hanson's least distance."""
    from scipy.optimize import nnls

    target = np.eye(rows.shape[1])[-1]
    try:
        weights, _ = nnls(rows.T, target, maxiter=20 * len(rows))
    except RuntimeError:
        return None
    left = 1 - rows[:, -1] @ weights
    return None if left < _FLAT else (-rows[:, :-1].T @ weights / left, weights / left)


def point_of(rows: Array, margin: float) -> Array | None:
    """A point that is this far inside every row, or with a negative margin at most that far outside."""
    found = nearest(rows + margin * np.eye(rows.shape[1])[-1])
    return found[0] if found and (values(rows, found[0]) <= THIN / 4 - margin).all() else None


def values(rows: Array, points: Array) -> Array:
    """a'p + b, with a column for each row."""
    return np.asarray(points @ rows[:, :-1].T + rows[:, -1])


def scattered(rows: Array, rng: np.random.Generator, count: int) -> Array:
    """Points all over a polytope that has an interior, most of them near its surface."""
    found = (point_of(rows, margin) for margin in (1e-1, 1e-2, 1e-3, 1e-5, THIN))
    points = np.tile(next(point for point in found if point is not None), (count, 1))
    for step in range(8):
        directions = rng.standard_normal(points.shape)
        if step > 1:  # along the cloud so far, so that a thin polytope is crossed lengthwise too
            directions = 0.01 * directions + rng.standard_normal((count, count)) @ (points - points.mean(axis=0))
        rates = directions @ rows[:, :-1].T
        room = np.where(rates > 0, -values(rows, points) / np.where(rates > 0, rates, 1), np.inf).min(axis=1)
        points += (room * (0.98 if step == 7 else rng.uniform(0.3, 0.9, count)))[:, None] * directions
    return points
