"""Reads the files that a model's lookup tables name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.disk import locate
from riccatigen._files.formats import read_file
from riccatigen._files.reference import Reference, Target, as_reference
from riccatigen._values.arrays import Array
from riccatigen._values.messages import about

_ARRAYS = ("x", "y", "z", "values")


def with_tables_read(model: object, directory: Path) -> tuple[object, list[Path]]:
    """A [model] table with numbers in place of its tables' files, and those files."""
    if not isinstance(model, Mapping) or not isinstance(model.get("tables"), Mapping):
        return model, []
    tables, files = {}, list[Path]()
    for name, table in model["tables"].items():
        with about(f"model.tables.{name}"):
            tables[name] = _table(str(name), table, directory, files)
    return {**model, "tables": tables}, files


def _table(name: str, table: Any, directory: Path, files: list[Path]) -> Any:
    """A file by itself has the columns x and value. Otherwise each array may be a file."""
    if isinstance(table, Mapping) and "file" not in table:
        references = {key: as_reference(table[key]) for key in _ARRAYS if key in table}
        return {**table, **{key: _read(key, ref, directory, files) for key, ref in references.items() if ref}}
    settings = {key: table[key] for key in table.keys() & {"degree"}} if isinstance(table, Mapping) else {}
    reference = as_reference({k: v for k, v in table.items() if k not in settings} if settings else table)
    if reference is None:
        return table
    values = _read(name, reference, directory, files, columns=2)
    return {"x": values[:, 0], "values": values[:, 1], **settings}


def _read(name: str, reference: Reference, directory: Path, files: list[Path], columns: int | None = None) -> Array:
    files.append(locate(directory, reference.file))
    with about(files[-1]):
        found = read_file(files[-1], reference, Target(name, axes=2), _ARRAYS, {})
        fitting = [c for c in found if columns is None or (c.values.ndim == 2 and c.values.shape[1] == columns)]
        if not fitting:
            raise ProblemError("a table in one file has two columns, x and the value. Choose with columns = [...].")
        if fitting[0].doubtful:
            raise ProblemError(f"this is ambiguous: it could be read {fitting[0].meaning}. Add the setting you mean.")
        return np.asarray(fitting[0].values)
