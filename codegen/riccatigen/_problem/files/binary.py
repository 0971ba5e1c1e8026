"""Read an array from a NumPy or MATLAB file. Nothing is ever unpickled."""

import io
import warnings
import zipfile
from collections.abc import Callable, Collection, Mapping
from typing import IO, Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.arrays import as_array, check_entries
from riccatigen._problem.fields import Array
from riccatigen._problem.messages import listed, shown

Chooser = Callable[[Collection[str]], str]

_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


def read_binary(content: bytes, suffix: str, choose: Chooser) -> Array:
    """The array in a .npy file, or the one that `choose` names in a .npz or .mat file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return as_array(READERS[suffix](io.BytesIO(content), choose))
    except ProblemError:
        raise
    except Exception as error:  # NumPy, SciPy, zipfile and zlib each fail in many ways on a damaged file
        raise ProblemError(
            f"this is not a sound {suffix} file: {shown(str(error))}. Save it again."
        ) from None


def variable_chooser(wanted: str | None, field: str, other_fields: Collection[str]) -> Chooser:
    """Picks the variable asked for, else the one named like the field, else the only one."""

    def choose(names: Collection[str]) -> str:
        target = wanted or field
        if target in names:
            return target
        free = [name for name in names if name not in other_fields]
        alike = [name for name in free if name.lower() == target.lower()]
        if len(alike) == 1:
            return alike[0]
        if wanted is None and len(names) == 1 and free:
            return free[0]
        raise ProblemError(
            f"the file has no variable {shown(target)}; it has {listed(map(shown, list(names)[:20]))}. "
            'Name the one to read: { file = "...", variable = "..." }.'
        )

    return choose


def _npy(stream: IO[bytes], _: Chooser) -> Any:
    form: Any = np.lib.format
    header = form.read_array_header_1_0 if form.read_magic(stream) == (1, 0) else form.read_array_header_2_0
    shape, _order, dtype = header(stream)
    if dtype.hasobject:
        raise ProblemError(
            "the array holds pickled objects, which are never loaded. Save an array of numbers."
        )
    if dtype.kind not in "biufc":
        raise ProblemError("the array holds text or records. Save a plain array of numbers.")
    check_entries(shape)
    stream.seek(0)
    return form.read_array(stream, allow_pickle=False)


def _npz(stream: IO[bytes], choose: Chooser) -> Any:
    with zipfile.ZipFile(stream) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        with archive.open(members[choose(members)]) as member:
            return _npy(member, choose)


def _mat(stream: Any, choose: Chooser) -> Any:
    from scipy.io import loadmat, whosmat

    if stream.read(16).startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Oct")):
        raise ProblemError("MATLAB's v7.3 format and Octave's text format are not read. Save with -v7.")
    stream.seek(0)
    variables = {name: (shape, kind) for name, shape, kind in whosmat(stream)}
    name = choose(variables)
    shape, kind = variables[name]
    if not kind.startswith(_MATLAB_NUMBERS):
        raise ProblemError(f"{shown(name)} is a MATLAB {kind}, not a matrix. Save each matrix as a variable.")
    check_entries(shape)
    stream.seek(0)
    return loadmat(stream, variable_names=[name])[name]


READERS: Mapping[str, Callable[[IO[bytes], Chooser], Any]] = {".npy": _npy, ".npz": _npz, ".mat": _mat}
