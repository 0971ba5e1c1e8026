"""The ways in which a text table can be read as an array."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files import columns, dates, times
from riccatigen._files.account import Account
from riccatigen._files.cells import column_values, decimal_mark, is_stamp, is_switch
from riccatigen._files.grid import Sheet
from riccatigen._files.lines import find_delimiter
from riccatigen._files.reference import Candidate, Reference, Target
from riccatigen._values.messages import listed, shown

_HAS_CELLS = re.compile(r'^[\s"]*[-+.,\d]')
_COMMA_DECIMAL = re.compile(r"\s*[+-]?\d+(,\d+)?([eE][+-]?\d+)?\s*")
_NOT_TWO_INTEGERS = re.compile(r",0\d|-0,|,\d{11}|,\d+[eE]")
_REMARKS = re.compile(r"comment|note|remark|kommentar|bemerkung", re.IGNORECASE)
_LONG_INTEGER = re.compile(r"[0-9]{16,20}")
_LOGGED = ("measurement", "input")


def read_table(sheet: Sheet, reference: Reference, field: Target, delimiter: str | None = None) -> list[Candidate]:
    """Every reading of a table for a field, the plainest first."""
    lines = sheet.lines(reference.skip_lines or 0, field.axes)
    delimiter = delimiter or find_delimiter(lines, reference.decimal)
    if delimiter != "," or reference.decimal:
        return _Table(sheet, delimiter, reference, field).readings()
    return _comma_readings(sheet, lines, reference, field)


def _comma_readings(sheet: Sheet, lines: list[str], reference: Reference, field: Target) -> list[Candidate]:
    """A line such as 1,5 is two cells, or one number from a spreadsheet with decimal commas."""

    def table(delimiter: str) -> _Table:
        return _Table(sheet, delimiter, reference, field)

    def body() -> Iterator[str]:
        return filter(_HAS_CELLS.search, lines)

    if not any(body()) or not all(map(_COMMA_DECIMAL.fullmatch, body())):
        return table(",").readings()
    if reference.columns:
        try:
            return table(",").readings()
        except ProblemError:
            with suppress(ProblemError):  # the name may head a single column
                return table(";").readings()
            raise
    if not all("," in line for line in body()) or any(map(_NOT_TWO_INTEGERS.search, body())):
        return table(";").readings()
    try:
        two = table(",")
    except ProblemError:
        return table(";").readings()
    as_two = two.readings()
    if two.grid.headers and all(two.grid.headers[0]):
        return as_two
    try:
        one = table(";")
        as_one = one.readings()
    except ProblemError:
        return as_two
    doubtful = field.role in _LOGGED and not one.grid.headers
    return [
        *(replace(c, meaning=c.meaning or 'as two columns (decimal = ".")') for c in as_two),
        *(replace(c, meaning=c.meaning or 'as one column (decimal = ",")', doubtful=doubtful) for c in as_one),
    ]


def _setting(kept: Sequence[int]) -> str:
    return f"(columns = {shown([i + 1 for i in kept])})"


def _warned(candidate: Candidate, warning: str) -> Candidate:
    return replace(candidate, account=replace(candidate.account, warnings=(*candidate.account.warnings, warning)))


class _Table:
    """A grid, seen as the value of one field."""

    def __init__(self, sheet: Sheet, delimiter: str, reference: Reference, field: Target) -> None:
        grid = sheet.grid(reference.skip_lines or 0, field.axes, delimiter)
        self.sheet, self.grid, self.reference, self.field = sheet, grid, reference, field
        self.headers, self.lines, self.columns = grid.headers, grid.lines, grid.columns
        self.is_series = field.is_series
        self.warnings: list[str] = []
        if grid.doubtful_title and field.role in _LOGGED and reference.skip_lines is None:
            self.warnings.append(
                f"line {grid.doubtful_title} was taken for a title. If it is a sample, give it the cells that the "
                f"others have, below a header row. If not, say so with skip_lines = {grid.doubtful_title}."
            )

    def readings(self) -> list[Candidate]:
        """Every reading. A first row of 0, 1, 2 may be data, or the header that pandas gives unnamed columns."""
        first, line = [column[0] for column in self.columns], self.lines[0]
        indexed = first == ["", "0"] and len(self.lines) > 1 and columns.is_count(self.columns[0][1:])
        numbered = indexed or first == [str(i) for i in range(len(first))]
        if not numbered or len(self.lines) < 2 or self.reference.skip_lines is not None or self.grid.headers:
            return list(self._candidates())
        say_which = f'Say which: {{ file = "...", skip_lines = {line} }} or skip_lines = 0.'
        doubt = f"line {line} could be data or the numbers of the columns"
        first_rows = [column[1:4] for column in self.columns[indexed:]]
        has_decimals = any("." in cell for cell in first_rows[0])
        if has_decimals and self.field.role == "measurement" and len(first) > 1 and not indexed:
            raise ProblemError(f"{doubt}. {say_which}")
        found = list(self._candidates())
        if has_decimals and all("." in cell or not cell for cells in first_rows for cell in cells):
            found = [_warned(candidate, f"{doubt}, and was read as data. {say_which}") for candidate in found]
        # Only a field's shape can confirm the header, and a log has no length to tell by.
        if indexed or (has_decimals and len(first) > 1 and self.field.role not in _LOGGED):
            reference = replace(self.reference, skip_lines=line)
            if indexed and not reference.columns:
                reference = replace(reference, columns=(2,))
            with suppress(ProblemError):
                rest = _Table(self.sheet, self.grid.delimiter, reference, self.field)
                found += [replace(candidate, fallback=True) for candidate in rest.readings()]
        return found

    def _candidates(self) -> Iterator[Candidate]:
        """The readings of the columns, and for each those of the empty rows."""
        columns.check_no_total(self.columns[0], self.lines)
        if self.field.name == "time" and (clock := self._clock_columns()):
            yield from self._with_empty_rows(self._clock(clock), timed=True)
            return
        if self.reference.columns:
            kept = self._listed(self.reference.columns)
            timed = any(self._is_time(i) for i in range(self.grid.width) if i not in kept)
            self._warn_of_times(kept)
            yield from self._with_empty_rows(self._reading(kept), timed=timed)
            return
        clocks = [i for i in range(self.grid.width) if self._is_time(i)]
        self._check_times(clocks)
        kept = [i for i in range(self._has_index_before_time(), self.grid.width) if i not in clocks]
        labels = [i for i in kept if columns.is_labels(self.columns[i])]
        kept = [i for i in kept if i not in labels] or [i for i in labels if is_switch(self.columns[i])]
        for i in labels:
            columns.check_no_total(self.columns[i], self.lines)
        for header in self.headers:
            named = columns.by_name(self.reference.names, header)
            if named:
                if not clocks and 0 not in named and times.perhaps_time(self._names(0)):
                    self._check_times([0])
                elif not clocks:
                    self._warn_of_times(named)
                yield from self._with_empty_rows(self._reading(named), timed=bool(clocks))
                return
            columns.check_order([header[i] for i in kept])
        used = [i for i in kept if any(self.columns[i]) or any(self._names(i))]
        if not used:
            raise ProblemError(f"the table has only times and words. If that is wrong, {columns.LIST_COLUMNS}.")
        yield from self._with_or_without_first(used, timed=bool(clocks))
        if self.field.may_lack and used != kept:
            whole = self._reading(kept, f"with empty columns as missing {_setting(kept)}")
            yield from self._with_empty_rows(whole, timed=bool(clocks))

    def _clock_columns(self) -> list[int]:
        """The columns that the field time takes: those listed, or the table's clock. A time of day brings its date."""
        stamped = [i for i, cells in enumerate(self.columns) if is_stamp(cells[0])]
        days = [i for i in stamped if ":" not in self.columns[i][0]]
        if self.reference.columns:
            kept = self._listed(self.reference.columns)
        else:
            named = [i for i in range(self.grid.width) if times.names_a_clock(self._names(i))]
            kept = [i for i in dict.fromkeys([*stamped, *named]) if i not in days] or days
            if len(kept) > 1:
                raise ProblemError(f"several columns could be the time. To name one, {columns.LIST_COLUMNS}.")
        if len(kept) == len(days) == 1 and dates.is_time_of_day(self.columns[kept[0]][0]):
            return days + kept
        return kept

    def _clock(self, kept: list[int]) -> Candidate:
        """The times of the samples. Dates become seconds, and long integers lose no digits."""
        cells = self.columns[kept[0]]
        if all(is_stamp(next(filter(None, self.columns[i]), "")) for i in kept):
            if len(kept) > 1:
                parts = sorted((self.columns[i] for i in kept), key=lambda part: ":" in part[0])
                cells = list(map(" ".join, zip(*parts, strict=True)))
            values, unit = dates.elapsed_seconds(cells, self.lines, self.reference.unit), "s"
        elif len(kept) == 1 and _LONG_INTEGER.fullmatch(cells[0]) and all(map(_LONG_INTEGER.fullmatch, cells)):
            start = int(cells[0])
            values, unit = np.array([count - start for count in map(int, cells)], np.float64), None
        else:
            return self._reading(kept)
        return Candidate(values[:, None], account=self._account(kept), lines=self.lines, unit=unit)

    def _listed(self, wanted: Sequence[str | int]) -> list[int]:
        """The columns that the problem lists. Names beyond the rows' ends are taken for empty last columns."""
        grid, width = self.grid, self.grid.width
        try:
            return columns.chosen(wanted, grid.headers, width)
        except ProblemError:
            if not grid.wider_headers:
                raise
        self.headers = [*grid.headers, *(header[:width] for header in grid.wider_headers)]
        kept = columns.chosen(wanted, self.headers, width)
        beyond = [name for name in grid.wider_headers[0][width:] if name and not _REMARKS.search(name)]
        if beyond and any(self.columns[-1]):
            self.warnings.append(
                f"the header has more names than the rows have cells, and {listed(map(shown, beyond[:5]))} at its "
                "end was taken to be empty. If other columns are the missing ones, give numbers in columns."
            )
        return kept

    def _check_times(self, clocks: list[int], *, refuse: bool = True) -> None:
        """Of several time columns, one that repeats itself is the date beside a time of day."""
        for i in clocks if self.is_series and not self.reference.irregular else ():
            if len(clocks) == 1 or len(set(self.columns[i])) == len(self.lines):
                fault, doubt = self.grid.time_faults(i)
                if fault and refuse:
                    raise ProblemError(f"{fault} or, to read the rows as they are, {columns.LIST_COLUMNS}.")
                if fault or doubt:
                    self.warnings.append(f"{fault or doubt}.")

    def _warn_of_times(self, kept: list[int]) -> None:
        """Listing the columns reads the rows as they are, so what their times show is only a warning."""

        def is_clock(i: int) -> bool:
            if not times.hints_at_time(self._names(i), first=i == 0):
                return False
            values = times.seconds(self.columns[i], self.lines, self.grid.delimiter)
            return "t" in self._names(i) or (values is not None and times.looks_like_clock(values))

        if not self.is_series or self.reference.irregular:
            return
        others = [i for i in range(self.grid.width) if i not in kept]
        self._check_times([i for i in others if self._is_time(i) or is_clock(i)], refuse=False)

    def _has_index_before_time(self) -> bool:
        """Whether a time column follows the unnamed row numbers that pandas and R write."""
        if self.grid.width < 3 or not self.is_series or set(self._names(0)) != {""}:
            return False
        return (self._is_time(1) or times.perhaps_time(self._names(1))) and columns.is_count(self.columns[0])

    def _with_or_without_first(self, kept: list[int], *, timed: bool) -> Iterator[Candidate]:
        """The first column may be a time or an index although no name says so for sure."""
        whole, names = self._reading(kept), self._names(kept[0])
        values, first = whole.values, whole.values[:, 0]
        hinted = times.perhaps_time(names) or (bool(names) and not any(names))
        if hinted and len(kept) > 1 and not timed and np.all(first[1:] > first[:-1]):
            self._check_times(kept[:1])
            meaning = f"without its first column {_setting(kept[1:])}"
            yield Candidate(values[:, 1:], meaning, account=self._account(kept[1:]), lines=self.lines)
            meaning = f"with its first column, which looks like a time, as data {_setting(kept)}"
            yield replace(whole, meaning=meaning, doubtful=True)
            return
        yield from self._with_empty_rows(whole, timed=timed)
        if len(kept) > 1 and self.is_series and not timed and times.uneven_step(first) is None:
            sure = times.is_ramp(first) and not times.is_ramp(values[:, 1])
            meaning = f"with a first column that is a time {_setting(kept[1:])}"
            yield Candidate(
                values[:, 1:], meaning, doubtful=not sure, account=self._account(kept[1:]), lines=self.lines
            )

    def _with_empty_rows(self, candidate: Candidate, *, timed: bool) -> Iterator[Candidate]:
        """Where no time column tells, an empty row is a spacer or a sample whose values are all missing."""
        grid, choice = self.grid, self.reference.empty_rows
        inner = range(self.lines[0], self.lines[-1]) if grid.width == 1 else ()
        empty = [line for line in grid.empty_lines if line not in grid.blank_lines or line in inner]
        if not empty:
            yield candidate
            return
        skipped = tuple(sorted([*candidate.account.skipped_lines, *empty]))
        without = replace(candidate, account=replace(candidate.account, skipped_lines=skipped))
        if choice == "skip" or (not choice and (timed or not self.field.may_lack)):
            yield without
            return
        lines = sorted([*self.lines, *empty])
        full = np.full((len(lines), candidate.values.shape[1]), np.nan)
        full[np.searchsorted(lines, self.lines)] = candidate.values
        candidate = replace(candidate, values=full, lines=lines)
        if choice:
            yield candidate
        elif empty[0] < self.lines[-1]:
            yield replace(without, meaning=f'with line {empty[0]} as a spacer (empty_rows = "skip")')
            yield replace(candidate, meaning='with empty rows as missing values (empty_rows = "missing")')
        else:
            yield without
            yield replace(candidate, meaning="")

    def _names(self, column: int) -> list[str]:
        return [header[column] for header in self.headers]

    def _is_time(self, column: int) -> bool:
        cells = self.columns[column]
        return is_stamp(cells[0]) or (self.is_series and any(cells) and times.is_time_name(self._names(column)))

    def _reading(self, kept: Sequence[int], meaning: str = "") -> Candidate:
        cells = [self.columns[i] for i in kept]
        decimal = self.reference.decimal or decimal_mark(cells, self.grid.delimiter)
        values = np.column_stack([column_values(column, self.lines, decimal) for column in cells])
        return Candidate(values, meaning, account=self._account(kept), lines=self.lines)

    def _account(self, kept: Sequence[int]) -> Account:
        # Of a title, a header and a row of units, the header is the topmost that names the most columns.
        header = max(reversed(self.headers), key=lambda names: sum(map(bool, names)), default=None)

        def label(i: int) -> str:
            return shown(header[i]) if header and header[i] else f"column {i + 1}"

        left_out = tuple(label(i) for i in range(self.grid.width) if i not in kept and any(self.columns[i]))
        skipped = (*range(1, (self.reference.skip_lines or 0) + 1), *self.grid.other_lines)
        taken = tuple(map(label, kept)) if header or left_out else ()
        return Account("", taken, left_out, skipped, tuple(dict.fromkeys(self.warnings)))
