"""A binary search tree over the regions' control laws (Tøndel, Johansen and Bemporad, 2003).

A leaf is a cell in which one law holds, so regions that share a law are never told apart. Clouds of points pick the
planes worth trying, and whether a region reaches either side of a plane is then decided exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from riccatigen._condensed.explicit.polytopes import THIN, box, point_of, scattered, values
from riccatigen._condensed.explicit.regions import Region
from riccatigen._problem import Array

INFEASIBLE = -1
"""The law of the points that have no solution."""
_POINTS, _TRIED, _MOST_CANDIDATES = 48, 3, 300
_SAME = 1e-8


@dataclass(eq=False)
class Tree:
    """A node is (plane, the node where the plane's row holds, the other node). Leaf -2 - i is law i."""

    planes: Array
    bounds_feasible: list[bool]
    """Whether the problem is infeasible wherever each plane's row fails."""
    laws: Array
    nodes: list[tuple[int, int, int]] = field(default_factory=list)
    root: int = INFEASIBLE
    depth: int = 0


@dataclass(frozen=True, eq=False)
class _Part:
    """What a cell holds of a region: its rows, its planes, and some points of it."""

    law: int
    rows: Array
    planes: list[int]
    points: Array


def search_tree(regions: Sequence[Region], made: Callable[[], object]) -> Tree:
    """`made` is called for each node, and may raise."""
    rng, walls = np.random.default_rng(0), box(regions[0].law.shape[1] - 1)
    scale = np.abs([region.law for region in regions]).sum(axis=2).max(axis=0)[:, None] + 1e-300
    laws, law_of = _distinct(np.array([(region.law / scale).ravel() for region in regions]))
    facets = np.vstack([region.facets for region in regions])
    planes, plane_of = _distinct(facets, either_sign=True)
    owned = np.split(plane_of, np.cumsum([len(region.facets) for region in regions])[:-1])

    def part(law: int, rows: Array, own: list[int]) -> _Part:
        return _Part(law, np.vstack([rows, walls]), own, scattered(np.vstack([rows, walls]), rng, _POINTS))

    parts = [part(law, region.facets, own.tolist()) for law, region, own in zip(law_of, regions, owned, strict=True)]
    everywhere = np.vstack([one.points for one in parts])
    tree = Tree(planes, [], laws.reshape(-1, *regions[0].law.shape) * scale)
    for plane in planes:
        tree.bounds_feasible.append(
            bool((values(plane[None], everywhere) < 0).all())
            and point_of(np.vstack([walls, -plane]), THIN) is not None
            and all(point_of(np.vstack([one.rows, -plane]), THIN) is None for one in parts)
        )
    parts += [part(INFEASIBLE, -planes[[i]], [i]) for i in np.flatnonzero(tree.bounds_feasible).tolist()]
    known: dict[tuple[int, int, int], int] = {}

    def grow(parts: list[_Part], used: frozenset[int]) -> tuple[int, int]:
        """The node of a cell, and its depth."""
        tried = [(i, _split(parts, planes[i])) for i in _candidates(parts, planes, used)]
        splits = [(i, halves) for i, halves in tried if all(halves)]
        if not splits:
            if tried:
                return grow(parts, used | {i for i, _ in tried})
            return -2 - max(parts, key=lambda one: (one.law != INFEASIBLE, len(one.points))).law, 0
        plane, halves = min(splits, key=lambda one: _burden(one[1]))
        (inside, first), (outside, second) = (grow(half, used | {plane}) for half in halves)
        if inside == outside:
            return inside, first
        made()
        return known.setdefault((plane, inside, outside), len(known)), 1 + max(first, second)

    tree.root, tree.depth = grow(parts, frozenset())
    tree.nodes = list(known)
    return tree


def _distinct(rows: Array, either_sign: bool = False) -> tuple[Array, np.ndarray]:
    """The rows that differ by more than rounding errors, and which of them each row is."""
    kept, count, index = np.empty_like(rows), 0, np.zeros(len(rows), int)
    for i, row in enumerate(rows):
        errors = np.abs(kept[:count] - row).max(axis=1)
        errors = np.minimum(errors, np.abs(kept[:count] + row).max(axis=1)) if either_sign else errors
        index[i] = errors.argmin() if errors.min(initial=1) < _SAME else count
        if index[i] == count:
            kept[count], count = row, count + 1
    return kept[:count], index


def _candidates(parts: list[_Part], planes: Array, used: frozenset[int]) -> list[int]:
    """The few planes that seem to leave the fewest laws on either side; none if one law is left."""
    laws = np.unique([one.law for one in parts], return_inverse=True)[1]
    unused = sorted({plane for one in parts for plane in one.planes} - used)
    if not (laws.any() and unused):
        return []
    unused = unused[:: -(-len(unused) // _MOST_CANDIDATES)]
    sides = values(planes[unused], np.vstack([one.points for one in parts]))
    firsts = np.cumsum([0, *(len(one.points) for one in parts[:-1])])
    reached = [np.logical_or.reduceat(side, firsts) for side in (sides < 0, sides > 0)]
    counts = np.array([((np.eye(laws.max() + 1)[:, laws] @ side) > 0).sum(axis=0) for side in reached])
    pieces = np.array([side.sum(axis=0) for side in reached])
    burden = (counts + pieces / 2) ** 2
    order = np.argsort(burden.max(axis=0) + burden.sum(axis=0) / 4 + 1e9 * (pieces == 0).any(axis=0), kind="stable")
    return [unused[i] for i in order[:_TRIED]]


def _burden(halves: tuple[list[_Part], list[_Part]]) -> float:
    squares = [(len({one.law for one in half}) + len(half) / 2) ** 2 for half in halves]
    return max(squares) + sum(squares) / 4


def _split(parts: list[_Part], plane: Array) -> tuple[list[_Part], list[_Part]]:
    """What has an interior on the side where the plane's row holds, and on the other."""
    halves: tuple[list[_Part], list[_Part]] = [], []
    for one in parts:
        for half, row in zip(halves, (plane, -plane), strict=True):
            rows, points = np.vstack([one.rows, row]), one.points[values(row[None], one.points)[:, 0] < -THIN]
            if not len(points) and (point := point_of(rows, THIN)) is not None:
                points = point[None]
            if len(points):
                half.append(_Part(one.law, rows, one.planes, points))
    return halves
