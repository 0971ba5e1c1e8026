"""The ways in which a text table can be read as an array."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import Array, Field
from riccatigen._problem.files import columns
from riccatigen._problem.files.cells import column_values, decimal_mark, is_stamp
from riccatigen._problem.files.grid import EMPTY_CELL, Grid, find_delimiter, read_grid, split_lines
from riccatigen._problem.files.reference import Candidate, Reference
from riccatigen._problem.messages import shown

_HAS_CELLS = re.compile(r'^[\s"]*[-+.,\d]')
_COMMA_DECIMAL = re.compile(r"\s*[+-]?\d+(,\d+)?([eE][+-]?\d+)?\s*")
_NOT_TWO_INTEGERS = re.compile(r",0\d|-0,|,\d{11}|,\d+[eE]")


def read_table(text: str, reference: Reference, field: Field) -> list[Candidate]:
    """Every reading of a table for a field, the plainest first."""
    lines = split_lines(text, reference.skip_lines or 0)
    if len(field.shape) == 2:  # a matrix has no gaps, and its shape shows a lost row
        lines = ["" if line == EMPTY_CELL else line for line in lines]
    delimiter = find_delimiter(lines, reference.decimal)
    if delimiter != "," or reference.decimal:
        return list(_Table(read_grid(lines, delimiter), reference, field).candidates())
    return _comma_readings(lines, reference, field)


def _comma_readings(lines: list[str], reference: Reference, field: Field) -> list[Candidate]:
    """A line such as 1,5 is two cells, or one number from a spreadsheet with decimal commas."""

    def read(delimiter: str) -> tuple[Grid, list[Candidate]]:
        grid = read_grid(lines, delimiter)
        return grid, list(_Table(grid, reference, field).candidates())

    body = [line for line in lines if _HAS_CELLS.search(line)]
    if not body or not all(map(_COMMA_DECIMAL.fullmatch, body)):
        return read(",")[1]
    if reference.columns:
        try:
            return read(",")[1]
        except ProblemError:
            with suppress(ProblemError):  # the name may head a single column
                return read(";")[1]
            raise
    if not all("," in line for line in body) or any(map(_NOT_TWO_INTEGERS.search, body)):
        return read(";")[1]
    try:
        two = read_grid(lines, ",")
    except ProblemError:
        return read(";")[1]
    as_two = list(_Table(two, reference, field).candidates())
    if two.headers and all(two.headers[0]):
        return as_two
    try:
        one, as_one = read(";")
    except ProblemError:
        return as_two
    doubtful = field.role in ("measurement", "input") and not one.headers
    return [
        *(Candidate(c.values, c.meaning or 'as two columns (decimal = ".")', c.doubtful) for c in as_two),
        *(Candidate(c.values, c.meaning or 'as one column (decimal = ",")', doubtful) for c in as_one),
    ]


def _setting(kept: Sequence[int]) -> str:
    return f"(columns = {shown([i + 1 for i in kept])})"


class _Table:
    """A grid, seen as the value of one field."""

    def __init__(self, grid: Grid, reference: Reference, field: Field) -> None:
        self.grid, self.reference, self.field = grid, reference, field
        self.lines = [line for line, row in zip(grid.lines, grid.rows, strict=True) if row]
        self.columns: list[Sequence[str]] = list(zip(*filter(None, grid.rows), strict=True))
        self.is_series = len(field.shape) == 1 and field.stages is not None

    def candidates(self) -> Iterator[Candidate]:
        """The readings of the columns, and for each those of the empty rows."""
        self._check_first_row()
        columns.check_no_total(self.columns[0], self.lines)
        if self.reference.columns:
            kept = columns.chosen(self.reference.columns, self.grid.headers, self.grid.width)
            timed = any(self._is_time(i) for i in range(self.grid.width) if i not in kept)
            yield from self._with_empty_rows(Candidate(self._values(kept)), timed=timed)
            return
        times = [i for i in range(self.grid.width) if self._is_time(i)]
        self._check_times(times)
        kept = [i for i in range(self._has_index_before_time(), self.grid.width) if i not in times]
        labels = [i for i in kept if columns.is_labels(self.columns[i])]
        kept = [i for i in kept if i not in labels]
        for i in labels:
            columns.check_no_total(self.columns[i], self.lines)
        for header in self.grid.headers:
            named = columns.by_name(self.reference.names, header)
            if named:
                self._check_hinted_time(named, timed=bool(times))
                yield from self._with_empty_rows(Candidate(self._values(named)), timed=bool(times))
                return
            columns.check_order([header[i] for i in kept])
        used = [i for i in kept if any(self.columns[i]) or any(self._names(i))]
        if not used:
            raise ProblemError(f"the table has only times and words. If that is wrong, {columns.LIST_COLUMNS}.")
        yield from self._with_or_without_first(used, timed=bool(times))
        if self.field.may_lack and used != kept:
            whole = Candidate(self._values(kept), f"with empty columns as missing {_setting(kept)}")
            yield from self._with_empty_rows(whole, timed=bool(times))

    def _check_times(self, times: list[int]) -> None:
        """Of several time columns, one that repeats itself is the date beside a time of day."""
        for cells in (self.columns[i] for i in times if self.is_series):
            if len(times) == 1 or len(set(cells)) == len(cells):
                columns.check_sampling(cells, self.lines, self.grid.delimiter)

    def _has_index_before_time(self) -> bool:
        """Whether a time column follows the unnamed row numbers that pandas and R write."""
        if self.grid.width < 3 or not self.is_series or set(self._names(0)) != {""}:
            return False
        return (self._is_time(1) or columns.perhaps_time(self._names(1))) and columns.is_count(self.columns[0])

    def _check_hinted_time(self, kept: list[int], *, timed: bool) -> None:
        if self.is_series and not timed and 0 not in kept and columns.perhaps_time(self._names(0)):
            columns.check_sampling(self.columns[0], self.lines, self.grid.delimiter)

    def _with_or_without_first(self, kept: list[int], *, timed: bool) -> Iterator[Candidate]:
        """The first column may be a time or an index although no name says so for sure."""
        values, names = self._values(kept), self._names(kept[0])
        first = values[:, 0]
        hinted = columns.perhaps_time(names) or (bool(names) and not any(names))
        if hinted and len(kept) > 1 and not timed and np.all(first[1:] > first[:-1]):
            if self.is_series:
                columns.check_sampling(self.columns[kept[0]], self.lines, self.grid.delimiter)
            yield Candidate(values[:, 1:], f"without its first column {_setting(kept[1:])}")
            meaning = f"with its first column, which looks like a time, as data {_setting(kept)}"
            yield Candidate(values, meaning, doubtful=True)
            return
        yield from self._with_empty_rows(Candidate(values), timed=timed)
        if len(kept) > 1 and self.is_series and not timed and columns.uneven_step(first) is None:
            sure = columns.is_ramp(first) and not columns.is_ramp(values[:, 1])
            meaning = f"with a first column that is a time {_setting(kept[1:])}"
            yield Candidate(values[:, 1:], meaning, doubtful=not sure)

    def _with_empty_rows(self, candidate: Candidate, *, timed: bool) -> Iterator[Candidate]:
        """Where no time column tells, an empty row is a spacer or a sample whose values are all missing."""
        grid, choice = self.grid, self.reference.empty_rows
        rows = [
            (line, bool(row))
            for line, row in zip(grid.lines, grid.rows, strict=True)
            if row or line not in grid.blank_lines or (grid.width == 1 and self.lines[0] < line < self.lines[-1])
        ]
        if len(rows) == len(self.lines) or choice == "skip" or (not choice and (timed or not self.field.may_lack)):
            yield candidate
            return
        full = np.full((len(rows), candidate.values.shape[1]), np.nan)
        full[[filled for _, filled in rows]] = candidate.values
        if choice:
            yield Candidate(full, candidate.meaning)
            return
        inner = [line for line, filled in rows if not filled and line < self.lines[-1]]
        if inner:
            yield Candidate(candidate.values, f'with line {inner[0]} as a spacer (empty_rows = "skip")')
        else:
            yield candidate
        yield Candidate(full, 'with empty rows as missing values (empty_rows = "missing")' if inner else "")

    def _check_first_row(self) -> None:
        """A log has no row count to show that 0,1,2 is the header that pandas writes."""
        first, rest = [column[0] for column in self.columns], self.columns[0][1:4]
        numbered = len(first) > 1 and first == [str(i) for i in range(len(first))]
        stated = self.reference.skip_lines is not None or self.grid.headers
        if numbered and self.field.role == "measurement" and not stated and any("." in cell for cell in rest):
            raise ProblemError(
                f"line {self.lines[0]} could be a sample or the numbers of the columns. "
                f'Say which: {{ file = "...", skip_lines = {self.lines[0]} }} or skip_lines = 0.'
            )

    def _names(self, column: int) -> list[str]:
        return [header[column] for header in self.grid.headers]

    def _is_time(self, column: int) -> bool:
        cells = self.columns[column]
        by_name = self.is_series and any(cells) and columns.is_time(self._names(column), cells)
        return by_name or is_stamp(cells[0])

    def _values(self, kept: Sequence[int]) -> Array:
        cells = [self.columns[i] for i in kept]
        decimal = self.reference.decimal or decimal_mark(cells, self.grid.delimiter)
        return np.column_stack([column_values(column, self.lines, decimal) for column in cells])
