"""Read NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
import zipfile
from functools import partial
from typing import IO, Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.variables import Variables
from riccatigen._values.arrays import check_entries


def read_npy(stream: IO[bytes]) -> Any:
    """An array of numbers, or of records whose members are its named columns."""
    form: Any = np.lib.format
    header = form.read_array_header_1_0 if form.read_magic(stream) == (1, 0) else form.read_array_header_2_0
    shape, _order, dtype = header(stream)
    if dtype.hasobject:
        raise ProblemError("the array holds pickled objects, which are never loaded. Save an array of numbers.")
    if dtype.kind not in "biufc" and not dtype.names:
        raise ProblemError("the array holds text. Save an array of numbers.")
    check_entries((*shape, max(dtype.itemsize // 8, 1)))
    stream.seek(0)
    return form.read_array(stream, allow_pickle=False)


def record_variables(records: Any) -> Variables:
    return {name: partial(records.__getitem__, name) for name in records.dtype.names}


def npz_variables(content: bytes) -> Variables:
    archive = zipfile.ZipFile(io.BytesIO(content))

    def load(member: str) -> Any:
        with archive.open(member) as stream:
            array = read_npy(stream)
        if array.dtype.names:
            raise ProblemError("the array holds records. Save it alone as .npy, or each column as an array.")
        return array

    return {member.removesuffix(".npy"): partial(load, member) for member in archive.namelist()}
