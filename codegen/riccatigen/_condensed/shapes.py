"""How the rows of a table are stored, and so how C sums over them."""

from dataclasses import dataclass, replace

import numpy as np

from riccatigen._condensed.rows import Indices
from riccatigen._kernels import Isa
from riccatigen._plan.storage import Array, Buffer

_CHUNK = 4
_REGISTERS = 24
"""The longest vector that a scalar processor keeps in registers. Longer sums are loops, so code stays bounded."""
_RAGGED_SHARE = 0.75
"""Rows get lengths of their own where that leaves at most this share of the numbers."""


@dataclass(frozen=True, eq=False)
class Shape:
    """Rows over a vector of `size` numbers. Short sums are written out, and long ones are loops over whole vectors."""

    size: int
    written_out: bool
    stride: int
    lengths: Indices
    """What is stored of each row. It is `stride` unless the shape is ragged."""
    ragged: bool

    @property
    def chunks(self) -> list[tuple[int, int]]:
        return [(first, min(first + _CHUNK, self.size)) for first in range(0, self.size, _CHUNK)]

    @property
    def short(self) -> bool:
        """Whether a sum is so short that it is written out wherever it is used, and not only where that pays most."""
        return self.size <= 2 * _CHUNK

    @property
    def numbers(self) -> int:
        return int(self.lengths.sum())

    def packed(self, matrix: Array) -> Array:
        padded = np.pad(matrix, ((0, 0), (0, self.stride - self.size)))
        return padded[np.arange(self.stride) < self.lengths[:, None]]


def shape_of(isa: Isa, size: int, reach: Indices) -> Shape:
    """For rows of which only the first `reach` entries can differ from zero."""
    written_out = size <= (_REGISTERS if isa.width == 1 else 2 * _CHUNK)
    chunk = _CHUNK if written_out else max(_CHUNK, isa.width)
    stride = size if written_out else -(-size // chunk) * chunk
    lengths = np.clip(-(-reach // chunk) * chunk, chunk, stride)
    ragged = size > 2 * _CHUNK and bool(lengths.mean() <= _RAGGED_SHARE * stride)
    return Shape(size, written_out, stride, lengths if ragged else np.full(len(reach), stride), ragged)


def table(name: str, doc: str, values: Array, staged: bool = False, in_flash: bool = False) -> Buffer:
    """Numbers in constant memory, in one run or in one for each entry of the leading axis."""
    runs = values.reshape(len(values) if staged else 1, -1) if values.size else np.zeros((1, 1))
    return Buffer(name, runs.shape[1], doc, len(runs) if staged and values.size else None, runs, in_flash=in_flash)


def index_type(largest: int) -> str:
    """The smallest C type for integers from 0 to this one."""
    return "unsigned char" if largest < 2**8 else "unsigned short" if largest < 2**16 else "unsigned long"


def index_table(name: str, doc: str, values: Indices) -> Buffer:
    return replace(table(name, doc, values.astype(float), in_flash=True), item=index_type(int(values.max())))
