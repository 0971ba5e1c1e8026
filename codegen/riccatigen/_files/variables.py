"""Choose among the named arrays of a file, and take columns from a log that is stored as arrays."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files import columns, times
from riccatigen._files.account import Account
from riccatigen._files.reference import Candidate, Reference, Target
from riccatigen._values.arrays import Array, as_array
from riccatigen._values.messages import listed, shown

Variables = Mapping[str, Callable[[], Any]]
"""What loads each array of a file. A struct's fields go by names such as sys.A."""

# With more columns than this, and fewer rows than columns, a log probably has a column for each sample.
_MOST_CHANNELS = 20


def unreadable(name: str, kind: str) -> Callable[[], Any]:
    """The loader of a variable that holds no numbers."""

    def refuse() -> None:
        raise ProblemError(
            f"{shown(name)} is a MATLAB {kind}, not a matrix. Save its numbers as matrices, or in a struct: "
            "ssdata takes a model apart, and writetable saves a table as CSV."
        )

    return refuse


def choose(names: Collection[str], wanted: str | None, field: str, other_fields: Collection[str]) -> str:
    """The variable asked for, else the one named like the field, else the only one. Structs are searched last."""
    target = wanted or field
    free = [name for name in names if _leaf(name) not in other_fields]
    for found in (
        [name for name in names if name == target],
        [name for name in free if name.lower() == target.lower()],
        [name for name in names if name.endswith(f".{target}")],
        [name for name in names if wanted and name == f"{wanted}.{field}"],
        [name for name in free if _leaf(name).lower() == target.lower()],
        free if wanted is None and len(names) == 1 else [],
    ):
        if len(found) == 1:
            return found[0]
        if len(found) > 1 and all("." in name for name in found):
            raise ProblemError(f"{shown(target)} could be {_offer(found, 'or')}")
    raise ProblemError(f"the file has no variable {shown(target)}; it has {_offer(names, 'and')}")


def _offer(names: Collection[str], last: str) -> str:
    return f'{listed(map(shown, list(names)[:20]), last)}. Name the one to read: {{ file = "...", variable = "..." }}.'


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def read_variables(variables: Variables, reference: Reference, field: Target, others: Collection[str]) -> Candidate:
    """The field's array, with the stage first if the reference says where the stage is."""
    if reference.columns and all(isinstance(column, str) for column in reference.columns):
        return _side_by_side(variables, reference, field)
    name = choose(variables, reference.variable, field.name, others)
    return read_array(as_array(variables[name]()), reference, field, f"variable {shown(name)}")


def read_array(values: Array, reference: Reference, field: Target, part: str = "") -> Candidate:
    """An array, or the columns of it that the reference lists by number."""
    if reference.stage_axis == "last" and values.ndim:
        values = np.moveaxis(values, -1, 0)
    if not reference.columns:
        return Candidate(values, account=Account(part))
    if values.ndim not in (1, 2):
        raise ProblemError(f"columns is for a table, and this array has {values.ndim} axes. Remove it.")
    table = values.reshape(len(values), -1)
    rows, width = table.shape
    kept = columns.chosen(reference.columns, [], width)
    warnings = []
    if 0 not in kept and times.looks_like_clock(table[:, 0]):
        warnings += _time_warnings(table[:, 0], reference, field)
    if width > max(rows, _MOST_CHANNELS) and not reference.stage_axis:
        warnings.append(f'the array is {rows:,} by {width:,}. If each column is a sample, add stage_axis = "last".')
    taken, left_out = (tuple(f"column {i + 1}" for i in some) for some in (kept, sorted({*range(width)} - {*kept})))
    return Candidate(table[:, kept], account=Account(part, taken, left_out, warnings=tuple(warnings)))


def _side_by_side(variables: Variables, reference: Reference, field: Target) -> Candidate:
    """Variables with a row for each sample, as the columns of one table. `variable` names their struct."""
    prefix = f"{reference.variable}." if reference.variable else ""
    inside = [name.removeprefix(prefix) for name in variables if name.startswith(prefix)]
    if not inside:
        raise ProblemError(
            f"{shown(reference.variable)} is no struct of this file, so its columns have no names. "
            "Give their numbers, from 1."
        )
    names = [prefix + _column(inside, str(column)) for column in reference.columns or ()]
    parts = [_samples(name, variables, reference) for name in names]
    if len(set(map(len, parts))) > 1:
        lengths = listed(f"{shown(name)} has {len(part):,}" for name, part in zip(names, parts, strict=True))
        raise ProblemError(f"the columns differ in their number of rows: {lengths}. Give them the same samples.")
    warnings: list[str] = []
    for name in variables:
        beside = name not in names and name.rpartition(".")[0] == names[0].rpartition(".")[0]
        if beside and (times.is_time_name([_leaf(name)]) or _leaf(name) in ("t", "tout")):
            try:
                clock = _samples(name, variables, reference)
            except ProblemError:  # dates, say
                continue
            warnings += _time_warnings(clock[:, 0], reference, field) if clock.shape == (len(parts[0]), 1) else []
    return Candidate(np.hstack(parts), account=Account(columns=tuple(map(shown, names)), warnings=tuple(warnings)))


def _column(names: Sequence[str], wanted: str) -> str:
    if wanted in names:
        return wanted
    return names[columns.chosen([wanted], [[_leaf(name) for name in names]], len(names))[0]]


def _samples(name: str, variables: Variables, reference: Reference) -> Array:
    """A variable with a row for each sample. A vector may be saved as a row or as a column."""
    values = np.atleast_1d(np.squeeze(as_array(variables[name]())))
    if values.ndim > 2 or not values.size:
        raise ProblemError(f"{shown(name)} is no vector or table, so it cannot be one of the columns.")
    return values[:, None] if values.ndim == 1 else values.T if reference.stage_axis == "last" else values


def _time_warnings(clock: Array, reference: Reference, field: Target) -> list[str]:
    row = times.first_uneven(clock)
    if row is None or reference.irregular or not field.is_series:
        return []
    return [f"row {row + 1}: the time goes from {clock[row - 1]:.15g} to {clock[row]:.15g}, but {times.RULE}."]
