"""A text table as header rows and columns of equal length."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, count, repeat

from riccatigen._errors import ProblemError
from riccatigen._files import times
from riccatigen._files.blocks import BLOCK, Column
from riccatigen._files.cells import is_value
from riccatigen._files.extent import check_cells, check_rows
from riccatigen._files.lines import BLANKS, COMMENT, EMPTY_CELL, split, split_alike, split_lines
from riccatigen._files.preamble import find_start, read_headers
from riccatigen._values.limits import MAX_CELLS

# Every comment and every empty row starts so, and few rows of data do. Only those lines are looked at one by one.
_MAY_HOLD_NOTHING = re.compile(r'[\s",;|]*+(?:$|[#%/`])')


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, from the first row of data to the end."""

    delimiter: str
    headers: list[list[str]]
    wider_headers: list[list[str]]  # those that name more columns than the rows have
    columns: Sequence[Sequence[str]]
    lines: Sequence[int]  # of each row
    empty_lines: list[int]  # the rows that hold nothing
    blank_lines: frozenset[int]  # those of them that have no delimiters either
    other_lines: list[int]  # titles, headers and comments
    doubtful_title: int | None  # one of those that might be a sample
    _faults: dict[int, tuple[str | None, str | None]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.columns)

    def time_faults(self, column: int) -> tuple[str | None, str | None]:
        """What a column of times shows to be wrong with the rows: surely, and perhaps."""
        if column not in self._faults:
            self._faults[column] = times.faults(self.columns[column], self.lines, self.delimiter)
        return self._faults[column]


class Sheet:
    """A text, which is split once however many fields read it."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._lines: dict[tuple[int, bool], list[str]] = {}
        self._grids: dict[tuple[int, int, str], Grid] = {}

    def lines(self, skip: int, axes: int) -> list[str]:
        """The lines for a field with so many axes. A matrix has no gaps, and its shape shows a lost row."""
        key = skip, axes == 2
        if key not in self._lines:
            lines = split_lines(self.text, skip)
            self._lines[key] = ["" if line == EMPTY_CELL else line for line in lines] if axes == 2 else lines
        return self._lines[key]

    def grid(self, skip: int, axes: int, delimiter: str) -> Grid:
        key = skip, axes, delimiter
        if key not in self._grids:
            self._grids[key] = _read_grid(self.lines(skip, axes), delimiter, with_gaps=axes == 1)
        return self._grids[key]


def _read_grid(lines: list[str], delimiter: str, *, with_gaps: bool) -> Grid:
    """The table in the lines. Titles and comments are skipped; text among the data is not."""
    found = find_start(lines, delimiter, with_gaps=with_gaps)
    start, body = found.line, lines[found.line - 1 :]
    suspects = list(compress(count(start), map(_MAY_HOLD_NOTHING.match, body)))
    comments = {n for n in suspects if COMMENT.match(lines[n - 1])}
    empty = [n for n in suspects if n not in comments and not any(split(lines[n - 1], delimiter))]
    numbers: Sequence[int] = range(start, len(lines) + 1)
    if passed := comments.union(empty):
        numbers = [n for n in numbers if n not in passed]
        body = [lines[n - 1] for n in numbers]
    _check_extent(body, delimiter)
    named = len(split(lines[start - 2], delimiter)) if start > 1 else 0
    columns = _plain_columns(body, delimiter) or _ragged_columns(body, numbers, named, delimiter)
    headers = read_headers(lines, start, delimiter, [column[0] for column in columns])
    first = start
    while first > 1 and not any(split(lines[first - 2], delimiter)):  # empty rows just above the data
        first -= 1
    if first > 1 and len(columns) > 1 and not any(split(lines[first - 2], delimiter)[1:]):  # they set off a title
        first = start
    empty = [*range(first, start), *empty]
    blank = frozenset(n for n in empty if not lines[n - 1].strip(" "))
    others = [n for n in range(1, first) if lines[n - 1].strip()] + sorted(comments)
    doubtful = next(iter(headers.doubtful), found.doubtful)
    return Grid(delimiter, headers.rows, headers.wider, columns, numbers, empty, blank, others, doubtful)


def _check_extent(body: list[str], delimiter: str) -> None:
    """Count the rows and cells without keeping any, so that a table past a limit is refused at once."""
    check_rows(len(body))
    marks = " \t" if delimiter == BLANKS else delimiter
    if sum(sum(map(str.count, body, repeat(mark))) for mark in marks) + len(body) > MAX_CELLS:
        cells = 0
        for line in body:
            if '"' in line and line.count(f'"{delimiter}"') != line.count(delimiter):  # quotes may hide delimiters
                cells += len(split(line, delimiter))
            else:
                cells += len(line.split()) if delimiter == BLANKS else line.count(delimiter) + 1
        check_cells(cells)


def _plain_columns(body: list[str], delimiter: str) -> Sequence[Sequence[str]]:
    """The columns, if all rows have as many cells; otherwise none."""
    width = len(split(body[0], delimiter))
    columns = [Column() for _ in range(width)]
    for at in range(0, len(body), BLOCK):
        cells = split_alike(body[at : at + BLOCK], delimiter, width)
        if not cells:
            return []
        for i, column in enumerate(columns):
            column.add_block(cells[i::width])
    return columns


def _ragged_columns(body: list[str], numbers: Sequence[int], named: int, delimiter: str) -> list[list[str]]:
    """Cut off the empty cells that only some rows end with, and remarks in the last of `named` columns.

    Any other difference in length is an error.
    """
    rows = [split(line, delimiter) for line in body]
    width = min(map(len, rows))
    for row, number in zip(rows, numbers, strict=True):
        if len(row) > width:
            rest = [cell for cell in row[width:] if cell]
            remarks = delimiter != BLANKS and len(row) <= named and all(_is_remark(cell) for cell in rest)
            if rest and not remarks:
                short = next(n for n, other in zip(numbers, rows, strict=True) if len(other) == width)
                raise ProblemError(
                    f"line {short} has {width} cells but line {number} has {len(row)}. Give every row the "
                    "same cells, and start any note below the header with #."
                )
    return [[row[i] for row in rows] for i in range(width)]


def _is_remark(cell: str) -> bool:
    return cell[0].isalpha() and not is_value(cell)
