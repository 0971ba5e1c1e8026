"""A file with the numbers of a snapshot: as text, as the bytes that were in memory, or as NumPy's save writes them."""

import io
import re
from pathlib import Path

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.disk import decode, read_bytes
from riccatigen._values.arrays import Array
from riccatigen._values.messages import shown

_LARGEST_FORMAT = 100


def read_snapshot(path: Path) -> Array:
    content = read_bytes(path)
    if content.startswith(b"\x93NUMPY"):
        try:
            return np.ravel(np.load(io.BytesIO(content), allow_pickle=False)).astype(float, casting="safe")
        except (ValueError, TypeError, EOFError, MemoryError):
            raise ProblemError("this .npy file is damaged, or holds no real numbers.") from None
    for dtype in map(np.dtype, ("<f4", "<f8", ">f8", ">f4")):
        numbers = np.frombuffer(content, dtype, len(content) // dtype.itemsize)
        if len(numbers) and numbers[0] in range(1, _LARGEST_FORMAT):
            with np.errstate(invalid="ignore"):
                return numbers.astype(float)
    return np.array([_number(word) for word in re.findall(r"[^\s,;\[\]{}\"]+", decode(content))])


def _number(word: str) -> float:
    """As printf writes it, with %g or %a."""
    try:
        return float.fromhex(word) if "x" in word.lower() else float(re.sub(r"(?i)(?<=nan)\(.*", "", word))
    except (ValueError, OverflowError):
        raise ProblemError(f"{shown(word)} is not a number. Leave only the numbers of the snapshot.") from None
