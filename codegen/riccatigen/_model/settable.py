"""The numbers of a model that can be set at run time: the coefficients of tables, and plain arrays such as weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from riccatigen._model.graph import Node
from riccatigen._model.splines import Spline


@dataclass(frozen=True, eq=False)
class SettableTable:
    """What one setter takes, and the splines that it renews. A plain array has none."""

    shape: tuple[int, ...]
    order: Literal["C", "F"]
    splines: tuple[Spline, ...]


@dataclass(frozen=True, eq=False)
class SettableNumbers:
    """All of them lie in one array, which begins as `start`."""

    tables: Mapping[str, SettableTable]
    offsets: Mapping[Spline | str, int]
    """Of each spline's coefficients, and of each plain array by its name."""
    start: NDArray[np.float64]


def splines_in(nodes: Iterable[Node]) -> list[Spline]:
    """The tables of a graph. The C function of each carries its place in this list."""
    return list(dict.fromkeys(node.spline for node in nodes if node.spline))


def settable_numbers(nodes: Iterable[Node], arrays: Mapping[str, NDArray[np.float64]]) -> SettableNumbers:
    """Of the splines among these nodes, and of these plain arrays."""
    tables = {name: SettableTable(array.shape, "F", ()) for name, array in arrays.items()}
    parts: dict[Spline | str, NDArray[np.float64]] = {name: array.ravel("F") for name, array in arrays.items()}
    for spline in splines_in(nodes):
        if place := spline.settable:
            others = tables[spline.name].splines if spline.name in tables else ()
            tables[spline.name] = SettableTable(place.shape, place.order, (*others, spline))
            parts[spline] = spline.coefficients.ravel()
    ends = np.cumsum([0, *map(len, parts.values())]).tolist()
    return SettableNumbers(tables, dict(zip(parts, ends, strict=False)), np.concatenate([[], *parts.values()]))
