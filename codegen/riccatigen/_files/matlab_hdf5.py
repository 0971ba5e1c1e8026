"""Read MATLAB's -v7.3 files, which are HDF5, through h5py."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.extras import optional_library
from riccatigen._files.variables import Variables, unreadable
from riccatigen._values.arrays import check_entries
from riccatigen._values.limits import MAX_NESTING

_NUMBERS = ("double", "single", "logical", "int", "uint")


def hdf5_variables(content: bytes) -> Variables:
    with optional_library("a MATLAB -v7.3 file", "save it with -v7"):
        import h5py

    variables: dict[str, Callable[[], Any]] = {}
    seen = set()

    def visit(group: Any, prefix: str) -> None:
        # Links could lead out of the file, or in a circle.
        names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
        for name in (name for name in names if not name.startswith("#")):
            item, full = group[name], prefix + name
            kind = item.attrs.get("MATLAB_class", b"array of structs")
            kind = kind.decode("ascii", "replace") if isinstance(kind, bytes) else str(kind)
            if kind.startswith(_NUMBERS):
                variables[full] = partial(_sparse if "MATLAB_sparse" in item.attrs else _dense, item)
            elif kind != "struct" or not isinstance(item, h5py.Group):
                variables[full] = unreadable(full, kind if kind.isidentifier() else "array of structs")
            elif item.id not in seen and full.count(".") < MAX_NESTING:
                seen.add(item.id)
                visit(item, f"{full}.")

    visit(h5py.File(io.BytesIO(content), "r"), "")
    return variables


def _stored(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ProblemError("the variable's numbers are kept in another file. Save them in this one.")
    if dataset.dtype.names:
        raise ProblemError("the values are complex. Give real numbers.")
    check_entries(dataset.shape)
    return dataset[()]


def _dense(dataset: Any) -> Any:
    """MATLAB stores columns first, so the axes are in reverse."""
    return np.zeros((0, 0)) if dataset.attrs.get("MATLAB_empty", 0) else np.transpose(_stored(dataset))


def _sparse(group: Any) -> Any:
    from scipy.sparse import csc_array

    starts = _stored(group["jc"])
    rows, values = (_stored(group[name]) if "data" in group else np.zeros(0, int) for name in ("ir", "data"))
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
    matrix = csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)
    matrix.check_format(full_check=True)
    return matrix
