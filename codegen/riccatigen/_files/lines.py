"""Split the text of a table into lines and cells, whatever separates them."""

import csv
import re
from contextlib import suppress
from itertools import chain, repeat

from riccatigen._errors import ProblemError
from riccatigen._files.cells import NOT_AVAILABLE, is_number, is_value
from riccatigen._files.extent import check_cells
from riccatigen._values.limits import MAX_LINE_LENGTH, MAX_LINES

BLANKS = " "
EMPTY_CELL = '""'  # how CSV writers tell one empty cell from an empty line
_DELIMITERS = (";", "\t", ",", "|", BLANKS)
# Cells that start like a comment: #N/A, an error such as #DIV/0!, and the #### of a column that is too narrow.
_HASH_CELL = rf"(?i:{'|'.join(NOT_AVAILABLE)})\b|#[^\sa-z#,;|!?]+[!?]|#{{3,}}[,;|\t]+[-+.\d#]"
COMMENT = re.compile(rf"\s*(?!{_HASH_CELL})(#|%|//|```)")
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: [(\[][^ ]*[)\]])?')
_DELIMITED_NUMBER = re.compile(r"\d[,;|][-+.]?\d|[;|\t][-+]?\d+$|^\d+[;|\t]")
_BROKEN_CELL = re.compile(r'"(?<![^,;|\t\n]")(?:[^"\n]|""){0,999}\n(?:[^"]|""){0,999}"(?![^,;|\t\n])')
_ROW_OF_NUMBERS = re.compile(r'[,;|\t\n] *[-+]?[\d.]+ *[,;|\t\n"]')
_SAMPLE_CHARACTERS = 20_000


def split_lines(text: str, skip: int) -> list[str]:
    """The lines, with those to be skipped made blank so that the rest keep their numbers."""
    if text.count("\n") > MAX_LINES:
        raise ProblemError(f"the table has more lines than the limit of {MAX_LINES:,}.")
    check_cells(max(map(text.count, ",;\t|")))
    lines = text.replace("\u200b", "").replace("\ufeff", "").split("\n")
    if text.endswith("\n"):
        lines.pop()
    if '"' in text and any(line.count('"') % 2 for line in lines):
        _join_broken_cells(text, lines)
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise ProblemError(f"a line is longer than the limit of {MAX_LINE_LENGTH:,} characters.")
    lines[:skip] = [""] * min(skip, len(lines))
    return lines


def _join_broken_cells(text: str, lines: list[str]) -> None:
    """Put a row with line breaks in its quoted cells on its last line. Stray quotes around rows join nothing."""
    line = position = 0
    for cell in _BROKEN_CELL.finditer(text):
        line += text.count("\n", position, cell.start())
        position = cell.start()
        if not _ROW_OF_NUMBERS.search(cell[0]):
            for broken in range(line, line + cell[0].count("\n")):
                lines[broken : broken + 2] = "", f"{lines[broken]} {lines[broken + 1]}"


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter that the file declares, or else the one that leaves the fewest cells unreadable."""
    declared = re.fullmatch(r'"?sep=([;,|\t])"?[;,]*', lines[0], re.IGNORECASE)
    if declared:
        return declared[1]
    sample, size = [], 0
    for line in reversed(lines):
        if size > _SAMPLE_CHARACTERS:
            break
        if line.strip() and not COMMENT.match(line):
            sample.append(line)
            size += len(line)
    numeric = [line for line in sample if re.search(r"(?<![^\W\d])\d", line)] or sample
    unlabelled = [line for line in numeric if not line.lstrip('" ')[:1].isalpha()]
    if 2 * len(unlabelled) > len(numeric):  # the rest are titles, whose blanks and commas say nothing
        numeric = unlabelled
    present = [d for d in _DELIMITERS if any(d in (s.strip() if d == BLANKS else s) for s in numeric)]
    if decimal == "," and not any('"' in line for line in numeric):
        present = [delimiter for delimiter in present if delimiter != ","]
    if all("\t" in s.strip() and not any(map(_holds_numbers, split(s, "\t"))) for s in numeric):
        present = [delimiter for delimiter in present if delimiter != BLANKS]
    if not present:
        return ";"

    def readable_share(delimiter: str) -> float:
        rows = [split(line, delimiter) for line in numeric]
        shares = [0 if any(map(_hides_cells, row)) else sum(map(is_value, row)) / len(row) for row in rows]
        return sum(shares) if any(len(row) > 1 for row in rows) else shares.count(1) - 0.5

    return max([*present, ";"], key=readable_share)


def _holds_numbers(cell: str) -> bool:
    """Whether blanks in this cell separate numbers, rather than a date from its time or the words of a label."""
    words = cell.split()
    numbers = [word for word in words if is_number(word)]
    return not is_value(cell) and (all(map(is_value, words)) or not all(map(str.isdigit, numbers)))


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


def split_alike(lines: list[str], delimiter: str, width: int) -> list[str]:
    """The cells of many lines in one list, as `split` gives them, or none unless each line has `width`."""
    joined = delimiter.join(lines)
    if delimiter != BLANKS and '"' not in joined:
        alike = set(map(str.count, lines, repeat(delimiter))) == {width - 1}
        return list(map(str.strip, joined.split(delimiter))) if alike else []
    if delimiter == BLANKS and joined.isascii() and not any(mark in joined for mark in '"([\v\f\x1c\x1d\x1e\x1f'):
        return joined.split() if set(map(len, map(str.split, lines))) == {width} else []
    rows: list[list[str]] = []
    if delimiter != BLANKS and width > 1:
        with suppress(csv.Error):
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    if len(rows) != len(lines):  # A stray quote has joined lines, or they have not been split yet.
        rows = [split(line, delimiter) for line in lines]
    return list(map(str.strip, chain.from_iterable(rows))) if set(map(len, rows)) == {width} else []


def uncommented(line: str) -> str:
    """The line without the mark that makes it a comment, if it is one."""
    comment = COMMENT.match(line)
    return line[comment.end() :] if comment else line
