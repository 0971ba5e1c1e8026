"""The Kalman decomposition of a plant by an orthogonal staircase."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riccatigen._problem import Array


@dataclass(frozen=True)
class Staircase:
    """Orthonormal rows in blocks: inputs take j + 1 steps to reach `levels[j]`, and never reach `rest`."""

    levels: tuple[Array, ...]
    rest: Array


def staircase(A: Array, B: Array, tolerance: float) -> Staircase:
    """Split the state space by distance from the inputs; couplings below `tolerance`, relative, are none."""
    lengths = np.linalg.norm(B, axis=0)
    reach = B / np.where(lengths > 0, lengths, 1.0)
    rest = np.eye(len(A))
    levels: list[Array] = []
    threshold, size = tolerance, float(np.linalg.norm(A, 2))
    while len(rest):
        rotation, values, _ = np.linalg.svd(rest @ reach)
        rank = int(np.count_nonzero(values > threshold))
        if rank == 0:
            break
        rotated = rotation.T @ rest
        levels.append(rotated[:rank])
        rest = rotated[rank:]
        reach, threshold = A @ levels[-1].T, tolerance * size
    return Staircase(tuple(levels), rest)


def balance(A: Array, B: Array) -> Array:
    """Powers of two d such that each state of diag(d) x drives the others about as hard as it is driven."""
    coupling = (A - np.diag(np.diag(A))) ** 2
    driven = (B**2).sum(axis=1)
    seen = coupling.sum() / len(A) or 1.0  # as if each state were an output, so that no column is empty
    squares = np.ones(len(A))
    for _ in range(30):
        rows, columns = coupling @ (1 / squares) + driven, coupling.T @ squares + seen
        target = np.sqrt(columns / np.where(rows > 0, rows, columns))
        squares = np.sqrt(squares * target)
    return power_of_two(np.sqrt(squares))


def power_of_two(values: Array) -> Array:
    """The nearest powers of two, which scale without rounding."""
    return np.asarray(np.exp2(np.round(np.log2(values))))
