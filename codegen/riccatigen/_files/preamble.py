"""Find where the data of a text table starts, and which of the lines above it name its columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from riccatigen._errors import ProblemError
from riccatigen._files.cells import is_missing, is_number, is_stamp, is_truth, is_value
from riccatigen._files.lines import BLANKS, COMMENT, split, uncommented
from riccatigen._values.messages import shown

_TITLE_LINES = 10
_PREAMBLE_CHARACTERS = 100_000
_SAMPLE_ROWS = 200

Row = list[str]


@dataclass(frozen=True)
class Start:
    """The first line of data. `doubtful` is a line above it that may be a title or a sample without values."""

    line: int
    doubtful: int | None = None


def find_start(lines: Sequence[str], delimiter: str, *, with_gaps: bool) -> Start:
    """Where the data starts. `with_gaps` says that a row may have no number at all, as in a log."""
    anchor = _first_row_of_numbers(lines, delimiter)
    return _with_earlier_rows(lines, anchor, delimiter) if with_gaps else Start(anchor)


def _rows(lines: Sequence[str], numbers: range, delimiter: str) -> Iterator[tuple[int, Row]]:
    """The rows on these lines, but for empty ones and comments."""
    for number in numbers:
        line = lines[number - 1]
        if line and not COMMENT.match(line) and any(row := split(line, delimiter)):
            yield number, row


def _first_row_of_numbers(lines: Sequence[str], delimiter: str) -> int:
    """The first line that starts with a value or, if all rows have labels, that has a number."""
    labelled, truths, passed = None, None, 0
    for number, row in _rows(lines, range(1, len(lines) + 1), delimiter):
        if passed > _PREAMBLE_CHARACTERS:
            break
        passed += len(lines[number - 1])
        filled = [cell for cell in row if cell]
        if numbers_its_columns(row):
            continue
        has_number = any(map(is_number, filled))
        if is_value(filled[0]) and (has_number or all(map(is_missing, filled))):
            if delimiter != BLANKS or 2 * sum(map(is_value, filled)) >= len(filled):
                return number
        elif is_stamp(filled[0]) and len(row) > 1 and all(map(is_value, row)):
            return number
        elif has_number:
            labelled = labelled or number
        elif any(map(is_truth, filled)) and all(is_truth(cell) or is_value(cell) for cell in filled):
            truths = truths or number
        elif number < _TITLE_LINES:  # a header, so the numbers above it were part of a title
            labelled = None
    found = labelled or truths or _last_resort(lines, delimiter)
    if found is None:
        raise ProblemError("the file has no rows of numbers. Write one on each line, with one delimiter.")
    return found


def _last_resort(lines: Sequence[str], delimiter: str) -> int | None:
    """A row with a number among the first few lines, though a row without one follows it."""
    rows = list(_rows(lines, range(1, min(len(lines), _TITLE_LINES) + 1), delimiter))
    same_width = (number for number, row in rows if len(row) == len(rows[-1][1]) > 1 and any(map(is_number, row)))
    return next(same_width, None)


def numbers_its_columns(row: Row) -> bool:
    """Whether this is the header that pandas writes above an index and unnamed columns."""
    return len(row) > 2 and row == ["", *map(str, range(len(row) - 1))]


def _is_datum(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or is_truth(cell)


class _Pattern:
    """Which columns hold values and which hold words, going by the first rows of data."""

    def __init__(self, rows: list[Row]) -> None:
        self.width = min(map(len, rows))
        columns = list(zip(*rows, strict=False))
        self.numeric = [i for i, cells in enumerate(columns) if any(map(_is_datum, cells))]
        worded = sorted({*range(self.width)} - {*self.numeric})
        self.words = {i: {cell for cell in columns[i] if not is_missing(cell)} for i in worded}
        self.labels = {label for row in rows for label in self.labels_of(row)}

    def labels_of(self, row: Row) -> set[str]:
        """The row's words, with what tells 'run 7' from 'run 12' taken out."""
        numeric = set(self.numeric)
        return {re.sub(r"\d+", "0", cell) for i, cell in enumerate(row) if i not in numeric and not is_missing(cell)}

    def admits(self, row: Row) -> bool:
        """Whether the row has no word where the data has values."""
        cells = [row[i] for i in self.numeric if i < len(row)]
        fits = not any(row[self.width :]) and not numbers_its_columns(row)
        return fits and all(is_missing(cell) or _is_datum(cell) for cell in cells)

    def has_known_label(self, row: Row) -> bool:
        """Whether a row is data, whatever else is wrong with it, because a row below has the same label."""
        return len(row) >= self.width and any(row[i] in words for i, words in self.words.items())

    def is_header(self, row: Row) -> bool:
        """Whether the row names the columns of values. The first, an index, may go without a name."""
        names = [row[i] if i < len(row) else "" for i in self.numeric if i]
        named = all(name and not is_value(name) for name in names) and any(row[1:])
        return numbers_its_columns(row) or (named and len(row) >= self.width)

    def shows_data(self, row: Row) -> bool:
        """Whether an admitted row is surely no title, even with no header above it."""
        has_value = any(row[i] for i in self.numeric if i < len(row))
        return not self.labels.isdisjoint(self.labels_of(row)) or (has_value and bool(self.labels))


def _with_earlier_rows(lines: Sequence[str], anchor: int, delimiter: str) -> Start:
    """Rows with a label and no values look like titles. They are data if they go on from the header or the rest."""
    below = _rows(lines, range(anchor, len(lines) + 1), delimiter)
    pattern = _Pattern([row for _, row in islice(below, _SAMPLE_ROWS)])
    earlier: list[tuple[int, Row]] = []
    top = anchor
    for number, row in _rows(lines, range(anchor - 1, 0, -1), delimiter):
        if not pattern.admits(row) and not pattern.has_known_label(row):
            break
        earlier.append((number, row))
        top = number

    above = (row for line in reversed(lines[: top - 1]) if any(row := split(uncommented(line), delimiter)))
    under_header = pattern.is_header(next(above, [""]))
    start, labels = anchor, set[str]()
    for number, row in earlier:
        labels |= pattern.labels_of(row)
        if pattern.shows_data(row) or (len(row) >= pattern.width and under_header):
            start = number
            pattern.labels |= labels
    doubtful = next((number for number, row in earlier if number < start and len(row) >= pattern.width), None)
    return Start(start, doubtful if pattern.labels and pattern.width > 1 else None)


@dataclass(frozen=True)
class Headers:
    """The lines above the data that name its columns, nearest first."""

    rows: list[Row]
    wider: list[Row]
    """Those with names for more columns than the data has."""
    doubtful: list[int]
    """Lines just above the data that have as many numbers as a row of it, such as 'about 0.5' in one column."""


def read_headers(lines: Sequence[str], start: int, delimiter: str, first_row: Row) -> Headers:
    """The header and unit rows. A row that is neither these nor a title is refused."""
    width, headers, nearest = len(first_row), Headers([], [], []), True
    for number in range(start - 1, max(start - 1 - _TITLE_LINES, 0), -1):
        line = lines[number - 1]
        comment, row = COMMENT.match(line), split(uncommented(line), delimiter)
        if not any(row):
            continue
        if nearest and not comment and _could_be_data(row, first_row, delimiter):
            raise ProblemError(
                f"line {number}, {shown(line)}, is neither a header nor a row of numbers. Correct it, or "
                f'skip it with {{ file = "...", skip_lines = {number} }}.'
            )
        if nearest and not comment and not numbers_its_columns(row):
            below_header = number > 1 and bool(lines[number - 2].strip())
            noted_value = below_header and len(row) == width == 1 and any(map(is_number, row[0].split()))
            if noted_value or _count(row) >= max(_count(first_row), 2):
                headers.doubtful.append(number)
        if nearest and _lacks_row_names(line, row, lines[start - 1], first_row):
            row = ["", *row]
        nearest = nearest and bool(comment)
        if any(row[width:]):
            if delimiter != BLANKS:
                headers.wider.append(row)
        elif not any(first_row[len(row) :]):
            headers.rows.append((row + [""] * width)[:width])
    return headers


def _lacks_row_names(line: str, row: Row, first_line: str, first_row: Row) -> bool:
    """Whether this is the header of R's write.table, which quotes names and has none above those of the rows."""
    one_short = len(row) == len(first_row) - 1 and all(row) and bool(first_row[-1])
    only_names_quoted = first_line.startswith('"') and first_line.count('"') < 2 * len(first_row)
    return one_short and only_names_quoted and line.count('"') >= 2 * len(row) and not is_stamp(first_row[0])


def _count(row: Row) -> int:
    return sum(map(is_number, row))


def _could_be_data(row: Row, first_row: Row, delimiter: str) -> bool:
    """Whether a line that was taken for a title might be a first row with a typing error in it."""
    if numbers_its_columns(row) or (len(row) != len(first_row) and any(map(str.isalpha, row))):
        return False
    wordy = re.search(r"[^\W\d_]{3}", " ".join(row)) and delimiter == BLANKS and len(row) != len(first_row)
    mistyped = r"#[A-Z/0]+[!?]|[^\w]*[\dOl][\d.,]*\d.{0,4}|[^\w]*\d.{0,2}"
    return not wordy and any(is_number(cell) or re.fullmatch(mistyped, cell[:99]) for cell in row)
