"""Split the text of a table into header rows and data rows, whatever separates its cells."""

import csv
import re
from dataclasses import dataclass

from riccatigen._errors import ProblemError
from riccatigen._problem.files.cells import NOT_AVAILABLE, is_missing, is_number, is_stamp, is_value
from riccatigen._problem.limits import MAX_CELLS, MAX_LINE_LENGTH, MAX_LINES
from riccatigen._problem.messages import shown

BLANKS = " "
EMPTY_CELL = '""'  # how CSV writers tell one empty cell from an empty line
_DELIMITERS = (";", "\t", ",", "|", BLANKS)
# Cells that start like a comment: #N/A, an error such as #DIV/0!, and the #### of a column that is too narrow.
_HASH_CELL = rf"(?i:{'|'.join(NOT_AVAILABLE)})\b|#[^\sa-z#,;|!?]+[!?]|#{{3,}}[,;|\t]+[-+.\d#]"
_COMMENT = re.compile(rf"\s*(?!{_HASH_CELL})(#|%|//|```)")
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: [(\[][^ ]*[)\]])?')
_DELIMITED_NUMBER = re.compile(r"\d[,;|][-+.]?\d")
_TITLE_LINES = 10
_SAMPLE_CHARACTERS = 20_000
_PREAMBLE_CHARACTERS = 100_000


@dataclass(frozen=True)
class Grid:
    """Rows of equal length from the first row of data to the end. An empty row is an empty list."""

    delimiter: str
    headers: list[list[str]]
    rows: list[list[str]]
    lines: list[int]
    width: int
    blank_lines: frozenset[int]  # empty rows that have no delimiters either


def split_lines(text: str, skip: int) -> list[str]:
    """The lines, with those to be skipped made blank so that the rest keep their numbers."""
    if text.count("\n") > MAX_LINES:
        raise ProblemError(f"the table has more lines than the limit of {MAX_LINES:,}.")
    if max(map(text.count, ",;\t|")) > MAX_CELLS:
        raise ProblemError(f"the table has more cells than the limit of {MAX_CELLS:,}. Use a .npy file.")
    lines = text.removesuffix("\n").replace("\u200b", "").replace("\ufeff", "").split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise ProblemError(f"a line is longer than the limit of {MAX_LINE_LENGTH:,} characters.")
    return [""] * min(skip, len(lines)) + lines[skip:]


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter that the file declares, or else the one that leaves the fewest cells unreadable."""
    declared = re.fullmatch(r'"?sep=([;,|\t])"?[;,]*', lines[0], re.IGNORECASE)
    if declared:
        return declared[1]
    sample, size = [], 0
    for line in reversed(lines):
        if size > _SAMPLE_CHARACTERS:
            break
        if line.strip() and not _COMMENT.match(line):
            sample.append(line)
            size += len(line)
    numeric = [line for line in sample if re.search(r"(?<![^\W\d])\d", line)] or sample
    unlabelled = [line for line in numeric if not line.lstrip('" ')[:1].isalpha()]
    if 2 * len(unlabelled) > len(numeric):  # the rest are titles, whose blanks and commas say nothing
        numeric = unlabelled
    present = [d for d in _DELIMITERS if any(d in (s.strip() if d == BLANKS else s) for s in numeric)]
    if decimal == "," and not any('"' in line for line in numeric):
        present = [delimiter for delimiter in present if delimiter != ","]
    if not present:
        return ";"

    def readable_share(delimiter: str) -> float:
        rows = [split(line, delimiter) for line in numeric]
        shares = [0 if any(map(_hides_cells, row)) else sum(map(is_value, row)) / len(row) for row in rows]
        return sum(shares) if any(len(row) > 1 for row in rows) else shares.count(1) - 0.5

    return max([*present, ";"], key=readable_share)


def _hides_cells(cell: str) -> bool:
    """Whether this is several cells, which a wrong delimiter has left together."""
    return bool(_DELIMITED_NUMBER.search(cell)) and not is_value(cell)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, unquoted and trimmed."""
    if delimiter == BLANKS:
        return [word.strip('"') for word in _WORD.findall(line)] or [""]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    if line.strip() == EMPTY_CELL:
        return [EMPTY_CELL]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def read_grid(lines: list[str], delimiter: str) -> Grid:
    """The table in the lines. Titles and comments are passed over; text among the data is not."""
    numbers = [n for n, line in enumerate(lines, 1) if not _COMMENT.match(line)]
    start = _first_data_line(lines, numbers, delimiter)
    numbers = [n for n in numbers if n >= start]
    rows, cells = [], 0
    for number in numbers:
        row = split(lines[number - 1], delimiter)
        rows.append(row if any(row) else [])
        cells += len(row)
        if cells > MAX_CELLS:
            raise ProblemError(f"the table has more cells than the limit of {MAX_CELLS:,}. Use a .npy file.")
    width = _even_out(rows, numbers)
    headers = _headers(lines[max(start - 1 - _TITLE_LINES, 0) : start - 1], start, delimiter, rows[0])
    first = start
    while first > 1 and not any(split(lines[first - 2], delimiter)):  # empty rows just above the data
        first -= 1
    if first > 1 and width > 1 and not any(split(lines[first - 2], delimiter)[1:]):  # they set off a title
        first = start
    numbers, rows = [*range(first, start), *numbers], [[] for _ in range(first, start)] + rows
    blank = frozenset(n for n, row in zip(numbers, rows, strict=True) if not row and not lines[n - 1].strip(" "))
    return Grid(delimiter, headers, rows, numbers, width, blank)


def _first_data_line(lines: list[str], numbers: list[int], delimiter: str) -> int:
    """The first line that starts with a value or, if all rows have labels, that has a number."""
    labelled, passed = None, 0
    for number in (number for number in numbers if lines[number - 1]):
        if passed > _PREAMBLE_CHARACTERS:
            break
        passed += len(lines[number - 1])
        row = split(lines[number - 1], delimiter)
        filled = [cell for cell in row if cell]
        if not filled or _numbers_its_columns(row):
            continue
        has_number = any(map(is_number, filled))
        if is_value(filled[0]) and (has_number or all(map(is_missing, filled))):
            if delimiter != BLANKS or 2 * sum(map(is_value, filled)) >= len(filled):
                return number
        elif is_stamp(filled[0]) and len(row) > 1 and all(map(is_value, row)):
            return number
        elif has_number:
            labelled = labelled or number
        elif number < _TITLE_LINES:  # a header, so the numbers above it were part of a title
            labelled = None
    if labelled is None:
        raise ProblemError("the file has no rows of numbers. Write one on each line, with one delimiter and no [ ].")
    return labelled


def _numbers_its_columns(row: list[str]) -> bool:
    """Whether this is the header that pandas writes above an index and unnamed columns."""
    return len(row) > 2 and row == ["", *map(str, range(len(row) - 1))]


def _even_out(rows: list[list[str]], numbers: list[int]) -> int:
    """Cut off the empty cells that only some rows end with; any other difference in length is an error."""
    width = min(len(row) for row in rows if row)
    for row, number in zip(rows, numbers, strict=True):
        if len(row) > width:
            if any(row[width:]):
                short = next(n for n, other in zip(numbers, rows, strict=True) if len(other) == width)
                raise ProblemError(
                    f"line {short} has {width} cells but line {number} has {len(row)}. Give every row the "
                    "same cells, and start any note below the header with #."
                )
            del row[width:]
    return width


def _headers(above: list[str], start: int, delimiter: str, first_row: list[str]) -> list[list[str]]:
    """The lines above the data that have a cell for each column, nearest first."""
    width, headers, nearest = len(first_row), [], True
    for number, line in zip(range(start - 1, 0, -1), reversed(above), strict=False):
        comment = _COMMENT.match(line)
        row = split(line[comment.end() :] if comment else line, delimiter)
        if not any(row):
            continue
        if nearest and not comment and _could_be_data(row, first_row, delimiter):
            raise ProblemError(
                f"line {number}, {shown(line)}, is neither a header nor a row of numbers. Correct it, or "
                f'pass over it with {{ file = "...", skip_lines = {number} }}.'
            )
        nearest = nearest and bool(comment)
        if not any(row[width:]) and not any(first_row[len(row) :]):
            headers.append((row + [""] * width)[:width])
    return headers


def _could_be_data(row: list[str], first_row: list[str], delimiter: str) -> bool:
    """Whether a line that was taken for a title might be a first row with a slip in it."""
    if _numbers_its_columns(row) or (len(row) != len(first_row) and any(map(str.isalpha, row))):
        return False
    wordy = re.search(r"[^\W\d_]{3}", " ".join(row)) and delimiter == BLANKS and len(row) != len(first_row)
    slip = r"#[A-Z/0]+[!?]|[^\w]*[\dOl][\d.,]*\d.{0,4}|[^\w]*\d.{0,2}"
    return not wordy and any(is_number(cell) or re.fullmatch(slip, cell[:99]) for cell in row)
