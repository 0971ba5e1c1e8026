"""Read the [data] table: arrays written in place, and those in the files that it names."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.arrays import as_array
from riccatigen._problem.fields import ESTIMATORS, FIELDS, Array, Field
from riccatigen._problem.files import binary
from riccatigen._problem.files.disk import decode, locate, read_bytes
from riccatigen._problem.files.reference import Candidate, Reference, as_reference
from riccatigen._problem.files.table import read_table
from riccatigen._problem.messages import about, listed
from riccatigen._problem.shapes import HORIZON, Sizes, readings

_MODEL_LISTS: Mapping[tuple[str, ...], str] = {
    ("nx",): "states",
    ("nu",): "inputs",
    ("np",): "parameters",
    ("ny",): "outputs",
}


def read_data(
    kind: str, data: Mapping[str, object], directory: Path, stated: Mapping[str, int], model: object = None
) -> tuple[dict[str, Array], dict[str, Path]]:
    """The array of each field, and the file that it came from if any. `stated` holds the known sizes."""
    table = FIELDS[kind]
    arrays: dict[str, Array] = {}
    files: dict[str, Path] = {}
    undecided: dict[str, list[Candidate]] = {}
    for name in (name for name in table if data.get(name) is not None):
        with about(name):
            reference = as_reference(data[name])
            if reference is None:
                arrays[name] = as_array(data[name])
                continue
            reference = replace(reference, names=_entry_names(table[name], model))
            files[name] = locate(directory, reference.file)
            with about(files[name]):
                undecided[name] = _candidates(reference, files[name], table[name], table)
    arrays |= {name: found[0].values for name, found in undecided.items() if len(found) == 1}
    for name in (name for name in undecided if name not in arrays):
        with about(name), about(files[name]):
            known = _known_sizes(table, arrays, stated)
            arrays[name] = _choose(undecided[name], table[name], known, is_log=kind in ESTIMATORS)
    return arrays, files


def _entry_names(field: Field, model: object) -> tuple[str, ...]:
    """What the model, if there is one, calls the entries of a vector."""
    entries = getattr(model, _MODEL_LISTS.get(field.shape, ""), ())
    return tuple(map(str, np.array(entries, dtype=object).ravel()))


def _candidates(reference: Reference, path: Path, field: Field, table: Mapping[str, Field]) -> list[Candidate]:
    suffix = path.suffix.lower()
    if not path.suffix[1:2].isalpha() and not path.exists():
        raise ProblemError("there is no such file. If this is a number or a matrix, write it without quotes.")
    content = read_bytes(path)
    _check_settings(reference, is_table=suffix not in binary.READERS)
    if suffix in binary.READERS:
        choose = binary.variable_chooser(reference.variable, field.name, table.keys() - {field.name})
        found = [Candidate(binary.read_binary(content, suffix, choose))]
    else:
        found = read_table(decode(content), reference, field)
    if reference.stage_axis == "last":
        found = [Candidate(_stage_first(c.values), c.meaning, c.doubtful) for c in found]
    elif suffix == ".mat" and not reference.stage_axis and field.stages:
        found = _either_stage_axis(found[0].values, field)
    return [Candidate(_squeezed(c.values), c.meaning, c.doubtful) for c in found]


def _check_settings(reference: Reference, *, is_table: bool) -> None:
    foreign = ("variable",) if is_table else ("columns", "decimal", "skip_lines", "empty_rows")
    for key in foreign:
        if getattr(reference, key) is not None:
            raise ProblemError(f"{key} is for {'.mat and .npz files' if is_table else 'text tables'}. Remove it.")


def _stage_first(values: Array) -> Array:
    return np.moveaxis(values, -1, 0) if values.ndim else values


def _either_stage_axis(values: Array, field: Field) -> list[Candidate]:
    """MATLAB's habit is to put the stage last, and NumPy's to put it first."""
    if values.ndim != len(field.shape) + 1 or _squeezed(values).ndim < 2:
        return [Candidate(values)]
    return [
        Candidate(values, 'with the stage first (stage_axis = "first")'),
        Candidate(_stage_first(values), 'with the stage last (stage_axis = "last")'),
    ]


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


def _choose(found: list[Candidate], field: Field, known: Mapping[str, int], *, is_log: bool) -> Array:
    """The one reading that fits the field."""
    forms = ("staged",) if field.role == "measurement" else ("plain", "staged", "diagonal", "filled")

    def fitting(sizes: Mapping[str, int]) -> list[Candidate]:
        return [c for c in found if any(r.form in forms and r.fits(sizes) for r in readings(field, c.values))]

    fit = fitting(known)
    if not fit and is_log:
        fit = fitting({name: size for name, size in known.items() if name != HORIZON})
    if not fit:
        return found[0].values
    first = fit[0]
    rivals = [
        c
        for c in fit[1:]
        if c.meaning
        and not c.doubtful
        and c.values.ndim >= first.values.ndim - (not known.keys() >= set(field.shape))
        and not np.array_equal(c.values, first.values, equal_nan=True)
    ]
    if not first.doubtful and (not rivals or (field.symmetric and first.values.ndim == 2)):
        return first.values
    meanings = [c.meaning or "as it stands (list the columns)" for c in ([first, *rivals] if rivals else found)]
    raise ProblemError(
        f"this is ambiguous: it could be read {listed(dict.fromkeys(meanings), 'or')}. "
        f"Add the setting that you mean: {field.name} = {{ file = ..., ... }}."
    )
