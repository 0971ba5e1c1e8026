"""Tell what kind of data file this is, by its content first, and hand it to that kind's reader."""

import io
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files import octave, workbook
from riccatigen._files.disk import decode, read_bytes, unpacked
from riccatigen._files.grid import Sheet
from riccatigen._files.literal import is_literal, read_literal
from riccatigen._files.matlab import mat_variables
from riccatigen._files.matlab_hdf5 import hdf5_variables
from riccatigen._files.numpy_files import npz_variables, read_npy, record_variables
from riccatigen._files.reference import Candidate, Reference, Target
from riccatigen._files.table import read_table
from riccatigen._files.variables import choose, read_array, read_variables
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import shown

_ZIP, _OLE, _HDF5 = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF"
_TABLE_SETTINGS = ("decimal", "skip_lines", "empty_rows")
_SETTINGS = {
    "variable": "MATLAB, Octave and .npz files",
    "sheet": "workbooks",
    **dict.fromkeys(_TABLE_SETTINGS, "text tables and workbooks"),
}


def read_file(
    path: Path, reference: Reference, field: Target, others: Collection[str], opened: dict[Path, Sheet]
) -> list[Candidate]:
    """Every reading of a file for a field.

    `others` are the other fields, whose variables it does not take. `opened` keeps the texts that they have read.
    """
    if reference.unit and field.name not in ("time", "dt"):
        raise ProblemError("unit is for time and dt. Remove it.")
    if path in opened:
        return _text(opened[path], reference, field, others)
    content, suffix = unpacked(read_bytes(path)), Path(path.name.lower().removesuffix(".gz")).suffix
    is_matlab = content.startswith(b"MATLAB ") and (suffix == ".mat" or content[126:128] in (b"IM", b"MI"))
    if content.startswith((_HDF5, b"Octave-1-")):
        raise ProblemError("this is plain HDF5 or Octave's binary format, which are not read. Save it with -v7.")
    if suffix in (".npy", ".npz"):
        _allow(reference, "variable")
        with _damage(suffix):
            return [_numpy(content, suffix, reference, field, others)]
    if is_matlab or (suffix == ".mat" and 0 in content[:4] and not _is_wide_text(content)):
        _allow(reference, "variable")
        with _damage(".mat"):
            is_hdf5 = content.startswith(b"MATLAB 7.3")
            wanted = "" if reference.columns else reference.variable or field.name
            variables = hdf5_variables(content) if is_hdf5 else mat_variables(content, wanted)
            return _either_stage_axis(read_variables(variables, reference, field, others), reference, field)
    if content.startswith(_OLE):
        raise ProblemError("this is an .xls workbook, or one with a password. Save it as CSV or .xlsx.")
    if content.startswith(_ZIP):
        _allow(reference, "sheet", *_TABLE_SETTINGS)
        with _damage("workbook", "Save it as CSV, or again as .xlsx."):
            name, text = workbook.read_sheet(content, reference.sheet, field.name, others)
        return _table(Sheet(text), reference, field, f"sheet {shown(name)}", workbook.DELIMITER)
    opened[path] = Sheet(decode(content))
    del content
    return _text(opened[path], reference, field, others)


def _is_wide_text(content: bytes) -> bool:
    """UTF-16 has zeros among its first bytes, as the header of a version 4 MAT-file has."""
    return content.startswith((b"\xff\xfe", b"\xfe\xff"))


def _allow(reference: Reference, *settings: str) -> None:
    for key, files in _SETTINGS.items():
        if key not in settings and getattr(reference, key) is not None:
            raise ProblemError(f"{key} is for {files}. Remove it.")


@contextmanager
def _damage(kind: str, mend: str = "Save it again.") -> Iterator[None]:
    """NumPy, SciPy, h5py, openpyxl, zipfile and zlib each fail in many ways on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ProblemError:
        raise
    except Exception as error:
        raise ProblemError(f"this {kind} file is damaged or cut short: {shown(str(error))}. {mend}") from None


def _numpy(content: bytes, suffix: str, reference: Reference, field: Target, others: Collection[str]) -> Candidate:
    if suffix == ".npz":
        return read_variables(npz_variables(content), reference, field, others)
    array = read_npy(io.BytesIO(content))
    if array.dtype.names:
        return read_variables(record_variables(array), reference, field, others)
    return read_array(as_array(array), reference, field)


def _text(sheet: Sheet, reference: Reference, field: Target, others: Collection[str]) -> list[Candidate]:
    text = sheet.text
    if octave.is_octave(text) and not reference.skip_lines:
        _allow(reference, "variable", *_TABLE_SETTINGS)
        with _damage("Octave"):
            return _octave(octave.read_entries(text), reference, field, others)
    _allow(reference, *_TABLE_SETTINGS)
    if is_literal(text):
        return [read_array(read_literal(text), reference, field)]
    return _table(sheet, reference, field)


def _octave(
    entries: dict[str, octave.Entry], reference: Reference, field: Target, others: Collection[str]
) -> list[Candidate]:
    """A plain matrix is read as any text table is, so that a first column of times is recognised."""
    others = others if len(entries) > 1 else ()
    if not any(isinstance(column, str) for column in reference.columns or ()):
        name = choose(entries, reference.variable, field.name, others)
        if table := entries[name].table:
            return _table(Sheet(table), replace(reference, skip_lines=0), field, f"variable {shown(name)}")
    candidate = read_variables(octave.octave_variables(entries), reference, field, others)
    return _either_stage_axis(candidate, reference, field)


def _table(
    sheet: Sheet, reference: Reference, field: Target, part: str = "", delimiter: str | None = None
) -> list[Candidate]:
    turn = reference.stage_axis == "last"
    return [
        replace(
            c,
            values=c.values.T if turn else c.values,
            lines=() if turn else c.lines,
            account=replace(c.account, part=part),
        )
        for c in read_table(sheet, reference, field, delimiter)
    ]


def _either_stage_axis(found: Candidate, reference: Reference, field: Target) -> list[Candidate]:
    """MATLAB's habit is to put the stage last, and NumPy's to put it first."""
    values = found.values
    is_vector = values.ndim == 2 and 1 in values.shape
    has_stages = field.staged and values.ndim == field.axes + 1 and not is_vector
    if reference.stage_axis or reference.columns or not has_stages:
        return [found]
    return [
        replace(found, meaning='with the stage first (stage_axis = "first")'),
        replace(found, values=np.moveaxis(values, -1, 0), meaning='with the stage last (stage_axis = "last")'),
    ]
