"""A column of cells that takes little more memory than its text."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import overload

BLOCK = 4096
"""The cells that are split or joined at once."""


class Column(Sequence[str]):
    """Cells, of which each BLOCK is kept as one string. A string for each cell would take four times the room."""

    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._length = 0
        self._open = -1, list[str]()

    def add_block(self, cells: Sequence[str]) -> None:
        """Only the last block may be short."""
        self._blocks.append("\n".join(cells))
        self._length += len(cells)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\n") for block in self._blocks)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return list(islice(self, *index.indices(self._length)))
        block, place = divmod(range(self._length)[index], BLOCK)
        if self._open[0] != block:
            self._open = block, self._blocks[block].split("\n")
        return self._open[1][place]


def texts(cells: Sequence[str]) -> list[str]:
    """The cells, a line each, in one or more pieces."""
    return cells._blocks if isinstance(cells, Column) else ["\n".join(cells)]
