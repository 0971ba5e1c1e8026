"""Infer the sizes from the data, and bring each array to its field's shape."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import Array, Field
from riccatigen._problem.groups import NODES
from riccatigen._values.messages import listed, shape_text

HORIZON = "horizon"


@dataclass(frozen=True)
class Reading:
    """One thing that an array's shape can mean, and the sizes that follow from it."""

    form: str  # plain, staged, diagonal or filled
    sizes: tuple[tuple[str, int], ...]

    def fits(self, known: Mapping[str, int]) -> bool:
        """Whether it agrees with itself and with the sizes known so far."""
        seen = dict(known)
        return all(size > 0 and seen.setdefault(name, size) == size for name, size in self.sizes)


def readings(field: Field, array: Array) -> Iterator[Reading]:
    """Every meaning of the array, the literal one first."""
    names, shape = field.shape, array.shape

    def reading(form: str, sizes: tuple[int, ...], rows: int | None = None) -> Reading:
        horizon = () if rows is None else ((HORIZON, rows - (field.stages == NODES)),)
        return Reading(form, (*zip(names, sizes, strict=False), *horizon))

    def staged(sizes: tuple[int, ...], rows: int) -> Iterator[Reading]:
        if field.stages:
            yield reading("staged", sizes, rows)
        if field.role == "input":  # a log has an input beside its last measurement too
            yield reading("staged", sizes, rows - 1)

    if len(shape) == len(names):
        yield reading("plain", shape)
    if len(shape) == len(names) + 1:
        yield from staged(shape[1:], shape[0])
    if not shape:
        if field.symmetric:
            yield reading("diagonal", ())
        elif field.role in ("lower", "upper", "soft", "price", "threshold") or array == 0:
            yield reading("filled", ())
        else:
            yield reading("plain", (1, 1))
    elif len(shape) == 1 or (len(shape) == 2 and 1 in shape):
        if field.symmetric:
            yield reading("diagonal", (array.size,))
        elif len(names) == 1:
            yield reading("plain", (array.size,))
        elif len(shape) == 1:
            yield reading("plain", (array.size, 1))
            yield reading("plain", (1, array.size))
        if len(names) == 1:
            yield from staged((1,), array.size)


class Sizes:
    """The sizes known so far, and what showed each."""

    def __init__(self, files: Mapping[str, Path] | None = None) -> None:
        self._files = files or {}
        self.known: dict[str, int] = {}
        self._shown_by: dict[str, str] = {}

    def settle(self, name: str, size: int, origin: str) -> None:
        """Record a size, which must agree with what is known."""
        if self.known.setdefault(name, size) != size:
            raise ProblemError(f"{name} is {size} {origin}, but {self._told(name)}. Make them agree.")
        self._shown_by.setdefault(name, origin)

    def infer(self, fields: Mapping[str, Field], arrays: Mapping[str, Array], *, literally: bool = True) -> None:
        """Learn what all meanings of each array agree on; then take shapes literally for the rest."""
        given = [(field, arrays[name]) for name, field in fields.items() if name in arrays]
        passes = (False, True) if literally else (False,)
        while any(self._learn(field, array, literally=way) for way in passes for field, array in given):
            pass

    def _learn(self, field: Field, array: Array, *, literally: bool) -> bool:
        options = self._fitting(field, array)
        if literally and array.ndim < len(field.shape):
            self._refuse_two_meanings(field, array, options)
        agreed = set.intersection(*(set(r.sizes) for r in options[: 1 if literally else None]))
        news = [(name, size) for name, size in sorted(agreed) if name not in self.known]
        for name, size in news:
            self.settle(name, size, f"from {field.name}")
        return bool(news)

    def _refuse_two_meanings(self, field: Field, array: Array, options: list[Reading]) -> None:
        if len(set(options)) > 1:
            meanings = listed((shape_text([size for _, size in r.sizes]) for r in options), "or")
            raise ProblemError(
                f"{field.name} is {shape_text(array.shape)}, which could mean {meanings}. Write it as a list of rows."
            )

    def shaped(self, field: Field, array: Array) -> Array:
        """The array in the field's shape, behind a stage axis if it has a value per stage."""
        form = self._fitting(field, array)[0].form
        shape = tuple(self.known[name] for name in field.shape)
        if form == "staged":
            return array.reshape(-1, *shape)[: len(field.stage_range(self.known[HORIZON]) or ())]
        if form == "diagonal":
            return np.diag(np.broadcast_to(array.ravel(), shape[:1]))
        return np.full(shape, array) if form == "filled" else array.reshape(shape)

    def _fitting(self, field: Field, array: Array) -> list[Reading]:
        options = [reading for reading in readings(field, array) if reading.fits(self.known)]
        if not options:
            raise ProblemError(self._misfit(field, array))
        return options

    def _told(self, name: str) -> str:
        return f"{name} = {self.known[name]} {self._shown_by[name]}"

    def _misfit(self, field: Field, array: Array) -> str:
        if array.size == 0:
            return f"{field.name} is empty. Give it values or leave it out."
        shape = [self.known.get(name, name) for name in field.shape]
        origin = f" in {self._files[field.name]}" if field.name in self._files else ""
        text = f"{field.name}{origin} is {shape_text(array.shape)} but must be {shape_text(shape)}"
        causes = [name for name in dict.fromkeys(field.shape) if name in self.known]
        if field.stages and HORIZON in self.known:
            rows = len(field.stage_range(self.known[HORIZON]) or ())
            text += f", or {shape_text([rows, *shape])} for a value at each stage {field.stages}"
            causes.append(HORIZON)
        text += f" ({'; '.join(map(self._told, causes))})." if causes else "."
        return text + self._mend(field, array, from_file=bool(origin))

    def _mend(self, field: Field, array: Array, *, from_file: bool) -> str:
        if array.ndim < 2:
            return ""
        if from_file and len(field.shape) == 1 and array.shape[1] > self.known.get(field.shape[0], np.inf):
            return ' List the data columns, { file = "...", columns = [...] }, or add stage_axis = "last".'
        if any(reading.fits(self.known) for reading in readings(field, np.moveaxis(array, -1, 0))):
            if array.ndim == len(field.shape):
                return " Its transpose would fit."
            return " Put the stage axis first" + (', or add stage_axis = "last".' if from_file else ".")
        if field.symmetric and array.ndim == 2:
            return " Rows are never read as one diagonal per stage: give a full matrix for each stage."
        return ""
