"""A text table as header rows and data rows of equal length."""

from dataclasses import dataclass

from riccatigen._errors import ProblemError
from riccatigen._files.cells import is_value
from riccatigen._files.extent import MOST_ROWS, check_cells, check_rows
from riccatigen._files.lines import BLANKS, COMMENT, split
from riccatigen._files.preamble import find_start, read_headers
from riccatigen._values.limits import MAX_CELLS


@dataclass(frozen=True)
class Grid:
    """Rows of equal length from the first row of data to the end. An empty row is an empty list."""

    delimiter: str
    headers: list[list[str]]
    wider_headers: list[list[str]]  # those that name more columns than the rows have
    rows: list[list[str]]
    lines: list[int]
    width: int
    blank_lines: frozenset[int]  # empty rows that have no delimiters either
    other_lines: list[int]  # titles, headers and comments
    doubtful_title: int | None  # one of those that might be a sample


def read_grid(lines: list[str], delimiter: str, *, with_gaps: bool) -> Grid:
    """The table in the lines. Titles and comments are skipped; text among the data is not."""
    found = find_start(lines, delimiter, with_gaps=with_gaps)
    start, body = found.line, lines[found.line - 1 :]
    comments = {n for n, line in enumerate(body, start) if not line[:1].isdigit() and COMMENT.match(line)}
    if comments:
        body = [line for n, line in enumerate(body, start) if n not in comments]
    _check_extent(body, delimiter)
    numbers = [n for n in range(start, len(lines) + 1) if n not in comments]
    rows = [row if any(row := split(line, delimiter)) else [] for line in body]
    width = _even_out(rows, numbers, len(split(lines[start - 2], delimiter)) if start > 1 else 0, delimiter)
    headers = read_headers(lines, start, delimiter, rows[0])
    first = start
    while first > 1 and not any(split(lines[first - 2], delimiter)):  # empty rows just above the data
        first -= 1
    if first > 1 and width > 1 and not any(split(lines[first - 2], delimiter)[1:]):  # they set off a title
        first = start
    numbers, rows = [*range(first, start), *numbers], [[] for _ in range(first, start)] + rows
    blank = frozenset(n for n, row in zip(numbers, rows, strict=True) if not row and not lines[n - 1].strip(" "))
    others = [n for n in range(1, first) if lines[n - 1].strip()] + sorted(comments)
    doubtful = next(iter(headers.doubtful), found.doubtful)
    return Grid(delimiter, headers.rows, headers.wider, rows, numbers, width, blank, others, doubtful)


def _check_extent(body: list[str], delimiter: str) -> None:
    """Count the rows and cells without keeping any, so that a table past a limit is refused at once."""
    if len(body) > MOST_ROWS:
        empty = f' \t"{delimiter}'
        check_rows(sum(1 for line in body if line.strip(empty)))
    if sum(map(len, body)) + len(body) > MAX_CELLS:
        count = 0
        for line in body:
            if '"' in line and line.count(f'"{delimiter}"') != line.count(delimiter):  # quotes may hide delimiters
                count += len(split(line, delimiter))
            else:
                count += len(line.split()) if delimiter == BLANKS else line.count(delimiter) + 1
        check_cells(count)


def _even_out(rows: list[list[str]], numbers: list[int], named: int, delimiter: str) -> int:
    """Cut off the empty cells that only some rows end with, and remarks in the last of `named` columns.

    Any other difference in length is an error.
    """
    width = min(len(row) for row in rows if row)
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
            del row[width:]
    return width


def _is_remark(cell: str) -> bool:
    return cell[0].isalpha() and not is_value(cell)
