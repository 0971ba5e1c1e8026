"""The memory and the setters of a model's settable tables."""

import math
from typing import NamedTuple

from riccatigen._model.settable import SettableNumbers, SettableTable
from riccatigen._model.splines import Spline
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer

_AXES = 3


class Piece(NamedTuple):
    """The numbers of one spline or plain array: where they go, and where they are among a setter's values."""

    offset: int
    size: int
    first: int
    walk: list[int]
    solves: list[tuple[int, int, Buffer, int]]
    """For each axis that interpolates: its points, their stride, and the band of its factors with its half width."""


class Setter(NamedTuple):
    table: SettableTable
    what: str
    size: int
    pieces: list[Piece]


def settable_layers(numbers: SettableNumbers) -> list[Layer]:
    """They define `w->tables` and `rg_set_table_NAME`."""
    if not numbers.tables:
        return []
    bands: dict[bytes, Buffer] = {}
    setters = {}
    for name, table in numbers.tables.items():
        size = math.prod(table.shape)
        pieces = [_piece(spline, numbers.offsets[spline], bands) for spline in table.splines]
        pieces = pieces or [Piece(numbers.offsets[name], size, 0, [1, 1, size, 0, 0, 1], [])]
        is_bare = any(spline.settable and not spline.settable.grids for spline in table.splines)
        setters[name] = Setter(table, "coefficients of the B-spline" if is_bare else "values", size, pieces)
    tables = Buffer("tables", len(numbers.start), "the coefficients of the settable tables")
    start = Buffer("start_tables", tables.size, "their start values", values=numbers.start[None])
    used_start = start if numbers.start.any() else None
    return [
        Layer(
            "Settable tables",
            source="model/settable.c.j2",
            public="model/setters.c.j2",
            header="model/setters.h.j2",
            context={"setters": setters, "start": used_start},
            storage=[tables, used_start, *bands.values()],
            kept=[Kept(tables)],
            init="rg_start_tables",
        )
    ]


def _piece(spline: Spline, offset: int, bands: dict[bytes, Buffer]) -> Piece:
    """Axes with the same points share their entry of `bands`."""
    assert spline.settable
    counts, solves = spline.coefficients.shape, []
    first, strides = spline.settable.walk(len(counts))
    for axis in range(len(spline.settable.grids)):
        if spline.degrees[axis] > 1:
            band, half = spline.collocation(axis)
            doc = "the factors that turn a table's values into coefficients"
            fresh = Buffer(f"band_{len(bands)}", band.size, doc, values=band.reshape(1, -1))
            solves.append((counts[axis], math.prod(counts[axis + 1 :]), bands.setdefault(band.tobytes(), fresh), half))
    missing = _AXES - len(counts)
    return Piece(offset, math.prod(counts), first, [*[1] * missing, *counts, *[0] * missing, *strides], solves)
