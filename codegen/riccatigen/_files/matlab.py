"""Read MATLAB's files up to -v7, through SciPy."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from riccatigen._files.variables import Variables, unreadable
from riccatigen._values.arrays import check_entries
from riccatigen._values.limits import MAX_NESTING

_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")
_MATRIX, _COMPRESSED, _NUMBER_CODES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}  # type codes of elements
_CHAR, _SPARSE, _UINT64 = 4, 5, 15  # classes of arrays: text, and the first and last numeric ones
_OPAQUE = 17  # the class of objects, such as ss, table and string
_TEXT_CODES = {16, 17, 18}
_HEAD_BYTES = 256


def mat_variables(content: bytes, wanted: str) -> Variables:
    """The file's variables. Structs have to be loaded to be listed, so they are only if `wanted` is no matrix."""
    from scipy.io import loadmat, whosmat

    content, objects = _without_objects(content)

    def stream() -> Any:
        return io.BytesIO(content)

    def load(name: str, shape: tuple[int, ...]) -> Any:
        check_entries(shape)
        _check_tags(content)
        return _checked(loadmat(stream(), variable_names=[name])[name])

    listing = [entry for entry in whosmat(stream()) if not entry[0].startswith("__")]
    is_matrix = any(name == wanted and kind.startswith(_NUMBERS) for name, _, kind in listing)
    variables = {name: unreadable(name, "object") for name in objects}
    for name, shape, kind in listing:
        if kind.startswith(_NUMBERS):
            variables[name] = partial(load, name, shape)
        elif kind == "struct" and shape == (1, 1) and not is_matrix:
            variables |= _members(name, load(name, shape), 0)
        else:
            variables[name] = unreadable(name, {"struct": "array of structs"}.get(kind, kind))
    return variables


def _byte_order(content: bytes) -> str | None:
    """None for version 4, which has neither tags nor objects."""
    return {b"IM": "<", b"MI": ">"}.get(content[126:128]) if all(content[:4]) else None


def _without_objects(content: bytes) -> tuple[bytes, list[str]]:
    """The file without its objects, at which SciPy's listing fails, and their names."""
    order = _byte_order(content)
    kept, names, at = [content[:128]], [], 128
    for code, data in _elements(memoryview(content)[128:], order) if order else ():
        end = at + 8 + len(data)
        head = memoryview(zlib.decompressobj().decompress(data, _HEAD_BYTES))[8:] if code == _COMPRESSED else data
        parts = [part for _, part in _elements(head[:_HEAD_BYTES], str(order))]
        if len(parts) > 1 and struct.unpack_from(f"{order}I", parts[0])[0] & 0xFF == _OPAQUE:
            names.append(bytes(parts[1]).rstrip(b"\0").decode("ascii", "replace"))
        else:
            kept.append(content[at:end])
        at = end
    return b"".join([*kept, content[at:]]) if names else content, names


def _checked(value: Any) -> Any:
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def _members(name: str, value: Any, depth: int) -> dict[str, Callable[[], Any]]:
    """A loaded value, or the fields of a struct under names such as sys.A."""
    if hasattr(value, "toarray") or value.dtype.kind in "biufc":
        return {name: partial(_checked, value)}
    if type(value) is not np.ndarray or not value.dtype.names or value.size != 1 or depth > MAX_NESTING:
        kind = "text" if value.dtype.kind in "US" else "cell, object or array of structs"
        return {name: unreadable(name, kind)}
    found: dict[str, Callable[[], Any]] = {}
    for member in value.dtype.names:
        found |= _members(f"{name}.{member}", value[member].item(), depth + 1)
    return found


def _check_tags(content: bytes) -> None:
    """SciPy crashes on a matrix with an unknown type code or a lost part. Compressed ones have a checksum."""
    if order := _byte_order(content):
        _check_matrices(memoryview(content)[128:], order)


def _check_matrices(content: memoryview, order: str) -> None:
    for matrix in (matrix for code, matrix in _elements(content, order) if code == _MATRIX and len(matrix)):
        parts = list(_elements(matrix, order))
        (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
        form, is_complex = flags & 0xFF, bool(flags & 0x800)
        codes = [code for code, _ in parts[3:]]
        known = _NUMBER_CODES | _TEXT_CODES if form == _CHAR else _NUMBER_CODES
        if not _CHAR <= form <= _UINT64:
            _check_matrices(matrix, order)
        elif len(codes) != (3 if form == _SPARSE else 1) + is_complex or not known.issuperset(codes):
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
