"""Read an array from a NumPy or MATLAB file. Nothing is ever unpickled."""

import io
import struct
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import IO, Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.arrays import as_array, check_entries
from riccatigen._problem.fields import Array
from riccatigen._problem.messages import listed, shown

Chooser = Callable[[Collection[str]], str]

_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")
_MATRIX, _COMPRESSED, _NUMBER_CODES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}  # type codes of elements
_SPARSE, _UINT64 = 5, 15  # the first and last classes of numeric arrays


def read_binary(content: bytes, suffix: str, choose: Chooser) -> Array:
    """The array in a .npy file, or the one that `choose` names in a .npz or .mat file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return as_array(READERS[suffix](io.BytesIO(content), choose))
    except ProblemError:
        raise
    except Exception as error:  # NumPy, SciPy, zipfile and zlib each fail in many ways on a damaged file
        raise ProblemError(f"this is not a sound {suffix} file: {shown(str(error))}. Save it again.") from None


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
        raise ProblemError("the array holds pickled objects, which are never loaded. Save an array of numbers.")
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
    _check_tags(stream.getvalue())
    stream.seek(0)
    value = loadmat(stream, variable_names=[name])[name]
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def _check_tags(content: bytes) -> None:
    """SciPy crashes on a matrix with an unknown type code or a lost part. Compressed ones have a checksum."""
    order = {b"IM": "<", b"MI": ">"}.get(content[126:128]) if all(content[:4]) else None
    for code, matrix in _elements(memoryview(content)[128:], order) if order else ():
        if code == _MATRIX and order:
            parts = list(_elements(matrix, order))
            (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
            form, is_complex = flags & 0xFF, bool(flags & 0x800)
            codes = [code for code, _ in parts[3:]]
            expected = (3 if form == _SPARSE else 1) + is_complex
            if _SPARSE <= form <= _UINT64 and (len(codes) != expected or not _NUMBER_CODES.issuperset(codes)):
                raise ValueError("a matrix is damaged")


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type code and the bytes of each data element of a MAT-file."""
    at = 0
    while at + 8 <= len(content):
        code, size = struct.unpack_from(f"{order}II", content, at)
        if code >> 16:  # a small element, packed into its tag
            yield code & 0xFFFF, content[at + 4 : at + 8]
            at += 8
        else:
            yield code, content[at + 8 : at + 8 + size]
            at += 8 + size + (0 if code == _COMPRESSED else -size % 8)


READERS: Mapping[str, Callable[[IO[bytes], Chooser], Any]] = {".npy": _npy, ".npz": _npz, ".mat": _mat}
