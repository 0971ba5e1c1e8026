"""The critical regions of the condensed problem, found from their neighbours (Arnström and Axehill, 2024).

An active set gives each row a piece: free, held on a bound, or beyond a soft one. Its region is where the solution
for that set is optimal. Each facet of a region says which row changes its piece there. Regions without an interior
and sets with dependent rows are walked through too, so that a degenerate problem leaves no holes.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from riccatigen._condensed.explicit.polytopes import THIN, box, nearest, normalised, point_of
from riccatigen._problem import Array

FREE, HELD, BEYOND = range(3)
"""A piece is one of these, times -1 at a lower bound."""
ActiveSet = tuple[int, ...]
_DEPENDENT = 1e-8
_STARTS = 20


@dataclass(frozen=True, eq=False)
class Parametric:
    """Minimise |v|^2 / 2 with limits on the rows D [p; 1] + M v, for p in the box. The first rows are the inputs."""

    D: Array
    M: Array
    limits: Array
    """lower, upper, l1 and l2 of each row."""
    inputs: int


@dataclass(frozen=True, eq=False)
class Region:
    facets: Array
    """Without those of the box."""
    law: Array
    """The inputs are law [p; 1]."""


@dataclass(frozen=True, eq=False)
class _Solution:
    """For one active set: where it is optimal, and for each of those rows the row and the piece behind it."""

    rows: Array
    changes: list[tuple[int, int]]
    law: Array


def regions_of(problem: Parametric, found: Callable[[], object]) -> list[Region]:
    """Those with an interior. `found` is called for each active set that has a region, and may raise."""
    walls, regions = box(problem.D.shape[1] - 1), list[Region]()
    seen: set[ActiveSet] = set()
    waiting: deque[tuple[ActiveSet, _Solution]] = deque()

    def visit(pieces: ActiveSet) -> None:
        if pieces in seen:
            return
        seen.add(pieces)
        if not _independent(problem, pieces):
            for smaller in _without_one(problem, pieces):
                visit(smaller)
        elif point_of(np.vstack([(solution := _solve(problem, pieces)).rows, walls]), -THIN) is not None:
            waiting.append((pieces, solution))
            found()

    for start in _starts(problem):
        visit(start)
        if waiting:
            break
    while waiting:
        pieces, solution = waiting.popleft()
        near = np.flatnonzero(np.abs(solution.rows[:, :-1]).sum(axis=1) + solution.rows[:, -1] > -THIN)
        whole = np.vstack([solution.rows[near], walls])
        facets = [i for i in near if point_of(np.vstack([whole, -solution.rows[i]]), -THIN) is not None]
        for row, piece in (solution.changes[i] for i in facets):
            visit((*pieces[:row], piece, *pieces[row + 1 :]))
        if point_of(whole, THIN) is not None:
            regions.append(Region(solution.rows[facets], solution.law))
    return regions


def _held(pieces: ActiveSet) -> list[int]:
    return [row for row, piece in enumerate(pieces) if abs(piece) == HELD]


def _independent(problem: Parametric, pieces: ActiveSet) -> bool:
    rows = problem.M[_held(pieces)]
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return not len(rows) or bool(lengths.all() and np.linalg.matrix_rank(rows / lengths, _DEPENDENT) == len(rows))


def _without_one(problem: Parametric, pieces: ActiveSet) -> Iterator[ActiveSet]:
    """The sets in which one of the dependent held rows has let go, inwards or outwards."""
    held = _held(pieces)
    rows = problem.M[held]
    combination = np.linalg.svd(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))[0][:, -1]
    for row in np.compress(np.abs(combination) > _DEPENDENT, held):
        for piece in (FREE, pieces[row] * BEYOND)[: 1 + bool(np.isfinite(problem.limits[row, 2]))]:
            yield (*pieces[:row], piece, *pieces[row + 1 :])


def _solve(problem: Parametric, pieces: ActiveSet) -> _Solution:
    """v, the rows' values and the multipliers are each a matrix over [p; 1]."""
    D, M, (lower, upper, l1, l2) = problem.D, problem.M, problem.limits.T
    kind, side, one = np.abs(pieces), np.sign(pieces), np.eye(D.shape[1])[-1]
    held, beyond = np.flatnonzero(kind == HELD), np.flatnonzero(kind == BEYOND)
    gaps = D - np.outer(np.select([side > 0, side < 0], [upper, lower]), one)
    metric = np.eye(M.shape[1]) + M[beyond].T @ (l2[beyond, None] * M[beyond])
    pull = M[beyond].T @ (np.outer(side[beyond] * l1[beyond], one) + l2[beyond, None] * gaps[beyond])
    lengths = np.linalg.norm(M[held], axis=1, keepdims=True)
    system = np.block([[metric, (M[held] / lengths).T], [M[held] / lengths, np.zeros((len(held),) * 2)]])
    v, scaled = np.split(np.linalg.solve(system, -np.vstack([pull, gaps[held] / lengths])), [len(metric)])
    value, pushes = D + M @ v, side[held, None] * scaled / lengths
    terms = np.abs(D).sum(axis=1) + np.abs(M) @ np.abs(v).sum(axis=1)
    force = (np.abs(scaled).sum() + np.abs(v).sum()) / lengths[:, 0]

    conditions: list[tuple[Array, float, tuple[int, int]]] = []
    for row in np.flatnonzero(kind == FREE).tolist():
        for sign, bound in ((-1, lower[row]), (1, upper[row])):
            if np.isfinite(bound):
                piece = sign * (HELD if l1[row] > 0 else BEYOND)
                conditions.append((sign * (value[row] - bound * one), terms[row], (row, piece)))
    for row, push, size in zip(held.tolist(), pushes, force, strict=True):
        conditions.append((-push, size, (row, FREE)))
        if np.isfinite(l1[row]):
            conditions.append((push - l1[row] * one, size, (row, pieces[row] * BEYOND)))
    for row in beyond.tolist():
        piece = int(side[row]) * (HELD if l1[row] > 0 else FREE)
        conditions.append((-side[row] * (gaps[row] + M[row] @ v), terms[row], (row, piece)))
    rows, sizes = (np.array([condition[part] for condition in conditions]) for part in (0, 1))
    changes = [change for _, _, change in conditions]
    return _Solution(normalised(rows.reshape(-1, len(one)), sizes), changes, value[: problem.inputs])


def _starts(problem: Parametric) -> Iterator[ActiveSet]:
    """Guesses at an active set that has a region: the empty one, and then the optimal ones at feasible points."""
    yield (FREE,) * len(problem.M)
    (lower, upper, l1, l2), (n, rng) = problem.limits.T, (problem.M.shape[1], np.random.default_rng(0))
    bounded = np.isfinite(np.r_[lower, upper])
    row, side = np.tile(np.arange(len(lower)), 2)[bounded], np.repeat([-1, 1], len(lower))[bounded]
    on_v, on_p = side[:, None] * problem.M[row], side[:, None] * problem.D[row]
    on_p[:, -1] -= side * np.r_[lower, upper][bounded]
    hard, walls = np.isinf(l1[row]), box(problem.D.shape[1] - 1)
    reach = max(np.abs(on_p).sum(axis=1).max() / np.abs(on_v).max(), 1)
    joint = np.vstack([np.hstack([reach * on_v, on_p])[hard], np.pad(walls, ((0, 0), (n, 0)))])
    joint = normalised(joint, np.abs(joint).sum(axis=1))
    for margin in np.geomspace(1e-2, THIN, _STARTS):
        if (point := point_of(joint, margin)) is None:
            continue
        at = on_p @ np.append(point[n:] + margin * rng.uniform(-0.1, 0.1, len(point) - n), 1)
        # A slack costs l2 (s + l1 / l2)^2 / 2, with a little l2 where there is none.
        soft = row[~hard]
        weight = np.sqrt(np.maximum(l2[soft], 1e-3 * l1[soft] / (np.abs(at).max() + 1)))
        slacks = np.eye(len(row))[:, ~hard] / weight
        rows = np.column_stack([on_v, -slacks, at + slacks @ (l1[soft] / weight)])
        rows = np.vstack([rows, np.column_stack([np.zeros((len(soft), n)), -np.eye(len(soft)), l1[soft] / weight])])
        rows[:, -1] /= (scale := np.abs(rows[:, -1]).max() + reach)
        if found := nearest(normalised(rows, np.abs(rows).sum(axis=1))):
            pieces, active = np.zeros(len(lower), int), found[1][: len(row)] > 0
            violated = at + on_v @ found[0][:n] * scale > 1e-6 * (np.abs(at) + 1)
            pieces[row[active]] = (side * np.where(violated & ~hard, BEYOND, HELD))[active]
            yield tuple(pieces.tolist())
