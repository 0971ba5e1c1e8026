"""What one cell of a text table holds, and its value."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.blocks import texts
from riccatigen._values.arrays import Array
from riccatigen._values.messages import shown

NOT_AVAILABLE = ("#n/a", "#nv", "#n/d", "#n/b", "#\u043d/\u0434")  # a spreadsheet's mark, in several languages
_MISSING = {"", '""', "nan", "-nan", "+nan", "na", "n/a", "null", "none", "<na>", *NOT_AVAILABLE}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019'", "--     ")
_TYPOGRAPHY |= {0xFEE0 + code: code for code in b"+,-.0123456789"}  # full-width forms
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = (
    r"\d{1,4}([-/.])(?:\d\d?|[a-z]{3})\1\d{1,4}"
    rf"|(?:[a-z]{{3,9}},? )?(?:\d\d?\.? {_MONTH}|{_MONTH} \d\d?),? \d{{2,4}}"
)
_CLOCK = r"\d+:\d\d(?::\d\d)?(?:[.,:]\d+)?(?: ?[ap]m)?(?:z| [a-z]{2,5})?(?: ?[+-]\d\d(?::?\d\d)?)?"
_STAMP = re.compile(rf"(?:{_DATE})(?:[ t,_]+{_CLOCK})?|(?:\d+ days?,? )?{_CLOCK}")
_TRUTHS = dict.fromkeys(("true", "on", "yes", "wahr"), 1.0) | dict.fromkeys(("false", "off", "no", "falsch"), 0.0)
_SHAPES = str.maketrans("023456789", "1" * 9)
_AS_NAN = {spelling: "nan" for mark in _MISSING for spelling in (mark, mark.upper(), mark.title())}


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d++|[1-9]\d{{0,2}}(?:[ {grouping}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:(?:{whole}(?:[{decimal}]\d*+)?|[{decimal}]\d++)(?:[ed][+-]?\d++)?|inf|infinity)", re.A)


_NUMBER = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def _normal(cell: str) -> str:
    return cell.lower().translate(_TYPOGRAPHY).replace("\u221e", "inf").strip()


def is_number(cell: str) -> bool:
    """Whether the cell is a number, with either decimal mark."""
    text = _normal(cell)
    return any(grammar.fullmatch(text) for grammar in _NUMBER.values())


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or says that it has no value."""
    return cell.lower() in _MISSING


def is_stamp(cell: str) -> bool:
    """Whether the cell is a date or a time of day."""
    return len(cell) < 64 and bool(_STAMP.fullmatch(cell.lower())) and not is_number(cell)


def is_truth(cell: str) -> bool:
    """Whether the cell is a word for true or false."""
    return cell.lower() in _TRUTHS


def is_switch(cells: Sequence[str]) -> bool:
    """Whether a column holds true and false, which count as 1 and 0."""
    return all(is_truth(cell) or is_missing(cell) for cell in cells) and any(map(is_truth, cells))


def is_value(cell: str) -> bool:
    """Whether the cell can stand in a row of data."""
    return is_missing(cell) or is_number(cell) or is_stamp(cell)


def decimal_mark(columns: Iterable[Sequence[str]], delimiter: str) -> str:
    """The decimal mark that the cells show. Only 1,234 and 1.234 show neither."""
    columns = list(columns)
    if not any("," in text for column in columns for text in texts(column)):
        return "."
    shown_by: dict[tuple[str, ...], str] = {}
    examples = [cell for column in columns for cell in _of_each_shape(column)]
    for cell in examples:
        text = _normal(cell)
        shown_by.setdefault(tuple(mark for mark in ".," if _NUMBER[mark].fullmatch(text)), cell)
    point, comma, either = (shown_by.get(marks) for marks in ((".",), (",",), (".", ",")))
    if point and comma:
        raise ProblemError(f"{shown(point)} has a decimal point and {shown(comma)} a decimal comma. Use one.")
    mark = "," if comma or (not point and delimiter == ";") else "."
    other = "." if mark == "," else ","
    grouped = next((cell for cell in examples if other in cell and mark not in cell), None)
    if either and grouped and is_number(grouped):
        raise ProblemError(
            f"in {shown(grouped)} the {shown(other)} could mark decimals or thousands. "
            'Say which is the decimal mark: { file = "...", decimal = "," } or ".".'
        )
    return mark


def _of_each_shape(cells: Sequence[str]) -> Iterable[str]:
    """The first cell with a mark for each way in which the digits and marks are arranged. A long column has few."""
    first: dict[str, str] = {}
    for text in texts(cells):
        marked = f"\n{text}"
        # A zero in front rules out a mark of thousands, so it is no digit like the others.
        for start in ("\n", "\n-", "\n+", "\n\u2212"):
            marked = marked.replace(f"{start}0", f"{start}\0")
        shapes = marked.translate(_SHAPES).split("\n")[1:]
        if not first.keys() >= set(shapes):
            for shape, cell in zip(shapes, text.split("\n"), strict=True):
                first.setdefault(shape, cell)
    return (cell for shape, cell in first.items() if "," in shape or "." in shape)


def column_values(cells: Sequence[str], lines: Sequence[int], decimal: str) -> Array:
    """The numbers in a column, with NaN for those that are missing."""
    if is_switch(cells):
        return np.array([_TRUTHS.get(cell.lower(), math.nan) for cell in cells])
    with suppress(ValueError):
        return np.concatenate([_plain_values(text, decimal) for text in texts(cells)])
    return np.array([_value(cell, line, decimal) for cell, line in zip(cells, lines, strict=True)])


def _plain_values(text: str, decimal: str) -> Array:
    """The numbers on a text's lines, all at once. NumPy would read more than a table may hold, such as 1_000."""
    if not text.isascii() or "_" in text or (decimal == "," and "." in text):
        raise ValueError("the cells have to be read one by one")
    cells = text.replace(decimal, ".").split("\n")
    try:
        return np.array(cells, np.float64)
    except ValueError:
        return np.array(list(map(_AS_NAN.get, cells, cells)), np.float64)


def _value(cell: str, line: int, decimal: str) -> float:
    if is_missing(cell):
        return math.nan
    text = _normal(cell)
    if not _NUMBER[decimal].fullmatch(text):
        raise ProblemError(
            f"line {line}: {shown(cell)} is not a number. Correct it, or if its column is no data, "
            'list those that are: { file = "...", columns = [...] }.'
        )
    digits = re.sub("[ ,]" if decimal == "." else "[ .]", "", text)
    return float(digits.replace(",", ".").replace("d", "e"))
