"""Read the [data] table: arrays written in place, and those in the files that it names."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.account import Account, DataWarning, FileRead
from riccatigen._files.dates import UNITS, seconds_of_objects
from riccatigen._files.disk import locate
from riccatigen._files.extent import check_rows
from riccatigen._files.formats import read_file
from riccatigen._files.grid import Sheet
from riccatigen._files.literal import is_literal, read_literal
from riccatigen._files.reference import Candidate, Reference, Target, as_reference
from riccatigen._problem.fields import ESTIMATORS, Array, Field
from riccatigen._problem.shapes import HORIZON, Sizes, readings
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import about, listed


def read_data(
    kind: str,
    table: Mapping[str, Field],
    data: Mapping[str, object],
    directory: Path,
    stated: Mapping[str, int],
    names: Mapping[str, tuple[str, ...]],
) -> tuple[dict[str, Array], dict[str, FileRead]]:
    """The array of each field of the table, and what was read for it from a file, if anything.

    `stated` holds the known sizes, and `names` what the entries of a vector of each size are called.
    """
    arrays: dict[str, Array] = {}
    files: dict[str, Path] = {}
    found: dict[str, list[Candidate]] = {}
    opened: dict[Path, Sheet] = {}
    irregular = data.get("time") is not None or (data.get("dt") is not None and not isinstance(data["dt"], Real))
    for name in (name for name in table if data.get(name) is not None):
        with about(name):
            value = data[name]
            if isinstance(value, str) and is_literal(value) and not os.path.exists(directory / value):
                value = read_literal(value)
            reference = as_reference(value)
            if reference is None:
                seconds = seconds_of_objects(value) if name == "time" else None
                arrays[name] = as_array(value) if seconds is None else seconds
                continue
            reference = replace(reference, names=_entry_names(table[name], names), irregular=irregular)
            files[name] = locate(directory, reference.file)
            with about(files[name]):
                found[name] = _candidates(reference, files[name], table[name], table, opened)
    opened.clear()

    reads: dict[str, FileRead] = {}
    for name in sorted(found, key=lambda name: _openness(found[name])):
        with about(name), about(files[name]):
            chosen = found[name][0]
            if len(found[name]) > 1:
                known = _known_sizes(table, arrays, stated)
                chosen = _choose(found[name], table[name], known, is_log=kind in ESTIMATORS)
            _check_lines(chosen, table[name])
            arrays[name] = _squeezed(chosen.values)
            check_rows(len(arrays[name]) if arrays[name].ndim else 0)
        reads[name] = FileRead.of(files[name], chosen.values, _with_empty_channels(chosen, table[name]))
    for warning in dict.fromkeys(f"{read.path}: {text}" for read in reads.values() for text in read.account.warnings):
        warnings.warn(warning, DataWarning, stacklevel=3)
    return arrays, {name: reads[name] for name in found}


def _with_empty_channels(chosen: Candidate, field: Field) -> Account:
    """The account, with a warning for each measured channel that has no value at all."""
    account, values = chosen.account, chosen.values
    if field.role != "measurement" or values.ndim != 2 or len(values) < 2:
        return account
    empty = np.flatnonzero(np.isnan(values).all(axis=0))
    labels = [account.columns[i] if len(account.columns) == values.shape[1] else f"column {i + 1}" for i in empty]
    told = [f"{label} has no value in any row, so that measurement is always missing." for label in labels]
    return replace(account, warnings=(*account.warnings, *told))


def _openness(found: list[Candidate]) -> tuple[bool, bool]:
    """Files with one reading are settled first, so that their sizes can decide among the readings of the others."""
    return sum(not candidate.fallback for candidate in found) > 1, len(found) > 1


def _entry_names(field: Field, names: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
    """What the problem calls the entries of a vector."""
    return names.get(field.shape[0], ()) if len(field.shape) == 1 else ()


def _candidates(
    reference: Reference, path: Path, field: Field, table: Mapping[str, Field], opened: dict[Path, Sheet]
) -> list[Candidate]:
    if not path.suffix[1:2].isalpha() and not path.exists():
        raise ProblemError("there is no such file. If this is a number or a matrix, write it without quotes.")
    target = Target(field.name, len(field.shape), field.stages is not None, field.role, field.may_lack)
    found = read_file(path, reference, target, table.keys() - {field.name}, opened)
    return [_in_seconds(candidate, candidate.unit or reference.unit, field) for candidate in found]


def _in_seconds(candidate: Candidate, unit: str | None, field: Field) -> Candidate:
    """Times count from the first, so that converting them does not round the steps of a clock that began in 1970."""
    if unit is None or not candidate.values.size:
        return candidate
    start = np.nan_to_num(candidate.values.flat[0], posinf=0, neginf=0) if field.name == "time" else 0
    return replace(candidate, values=(candidate.values - start) * UNITS[unit])


def _check_lines(chosen: Candidate, field: Field) -> None:
    """Name the line of a sample that validation would refuse, and could name only by its stage."""
    values, lines = chosen.values, chosen.lines
    if field.may_lack or len(field.shape) != 1 or not lines:
        return
    # The input beside the last measurement may be empty, as it acts on nothing.
    for row, column in np.argwhere(np.isnan(values[:-1] if field.role == "input" else values))[:1]:
        names = chosen.account.columns
        label = names[column] if len(names) == values.shape[1] else f"column {column + 1}"
        raise ProblemError(f"line {lines[row]} has no value for {label}. Fill it in, as this field needs one.")
    for row in np.flatnonzero(values[1:, 0] < values[:-1, 0])[:1] if field.name == "time" else ():
        raise ProblemError(f"line {lines[row + 1]}: the time goes back. Sort the log, oldest first.")


def _squeezed(values: Array) -> Array:
    """Files cannot tell a number from a 1 by 1 matrix, and people save a vector as a row or a column."""
    return np.squeeze(values) if values.ndim == 2 else values


def _known_sizes(table: Mapping[str, Field], arrays: Mapping[str, Array], stated: Mapping[str, int]) -> dict[str, int]:
    """What the other fields show. Any disagreement among them is left for validation to report."""
    sizes = Sizes()
    for name, size in stated.items():
        if size and name != HORIZON:
            sizes.settle(name, size, "as stated")
    with suppress(ProblemError):
        sizes.infer(table, arrays, literally=False)
    return sizes.known | {name: size for name, size in stated.items() if name == HORIZON}


def _choose(found: list[Candidate], field: Field, known: Mapping[str, int], *, is_log: bool) -> Candidate:
    """The one reading that fits the field."""
    forms = ("staged",) if field.role == "measurement" else ("plain", "staged", "diagonal", "filled")

    def fitting(sizes: Mapping[str, int], *, fallback: bool) -> list[Candidate]:
        return [
            c
            for c in found
            if c.fallback == fallback
            and any(r.form in forms and r.fits(sizes) for r in readings(field, _squeezed(c.values)))
        ]

    any_length = {name: size for name, size in known.items() if name != HORIZON}
    attempts = [fitting(sizes, fallback=last) for last in (False, True) for sizes in (known, any_length)[: 1 + is_log]]
    fit = next(filter(None, attempts), None)
    if not fit:
        return found[0]
    first, values = fit[0], _squeezed(fit[0].values)
    rivals = [
        c
        for c in fit[1:]
        if c.meaning
        and not c.doubtful
        and _squeezed(c.values).ndim >= values.ndim - (not known.keys() >= set(field.shape))
        and not np.array_equal(_squeezed(c.values), values, equal_nan=True)
    ]
    if not first.doubtful and (not rivals or (field.symmetric and values.ndim == 2)):
        return first
    meanings = [c.meaning or "as it stands (list the columns)" for c in ([first, *rivals] if rivals else found)]
    raise ProblemError(
        f"this is ambiguous: it could be read {listed(dict.fromkeys(meanings), 'or')}. "
        f"Add the setting that you mean: {field.name} = {{ file = ..., ... }}."
    )
