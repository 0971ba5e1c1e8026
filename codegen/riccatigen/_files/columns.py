"""Find a table's columns by their names, and tell its data from its labels."""

import re
from collections.abc import Sequence

from riccatigen._errors import ProblemError
from riccatigen._files.cells import is_missing, is_value
from riccatigen._values.messages import listed, shown, suggestion

_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average", "mittelwert")
_STATISTICS = ("min", "max", "minimum", "maximum", "avg", "median", "std", "stdev", "count")
LIST_COLUMNS = 'list the data columns, by name or by number from 1: { file = "...", columns = [...] }'


def chosen(wanted: Sequence[str | int], headers: list[list[str]], width: int) -> list[int]:
    """The positions of the columns that the problem asks for."""
    return [_position(column, headers, width) for column in wanted]


def _position(column: str | int, headers: list[list[str]], width: int) -> int:
    if isinstance(column, int):
        if column > width:
            raise ProblemError(f"there is no column {column}: the table has {width}.")
        return column - 1
    if not headers:
        raise ProblemError(f"no header row names the column {shown(column)}. Give its number, from 1.")
    exact = {i for header in headers for i, name in enumerate(header) if name == column}
    named = [(i, _suffix(name)) for header in headers for i, name in enumerate(header) if _same_stem(name, column)]
    wanted = _suffix(column)
    same = {i for i, suffix in named if _same_suffix(suffix, wanted)}
    # A name may leave the unit out. Where the header does, a row of units may have it.
    loose = {i for i, suffix in named if not wanted or (not suffix and _has_unit(headers, i, wanted))}
    remarked = {i for header in headers for i, name in enumerate(header) if _is_with_remark(name, column)}
    for found in (exact, same, loose, remarked):
        if len(found) > 1:
            numbers = listed(str(i + 1) for i in sorted(found))
            raise ProblemError(f"columns {numbers} are all named {shown(column)}. Give a number instead.")
        if found:
            return found.pop()
    names = [shown(name)[1:-1] for header in headers for name in header[:50] if name]
    raise ProblemError(f"there is no column {shown(column)}. {suggestion(column, names)}")


def _is_with_remark(name: str, wanted: str) -> bool:
    """Whether a header is the wanted name and then a unit or remark. A further word would name another signal."""
    return bool(re.match(rf"{re.escape(wanted.strip())}(?:\s*[,;:\u00b0%]|\s+/)", name, re.IGNORECASE))


def _same_stem(name: str, other: str) -> bool:
    return _without_unit(name) == _without_unit(other)


def _suffix(name: str) -> str:
    """The unit or index after a name, without its brackets and blanks."""
    return re.sub(r"[][()\s]", "", "".join(re.split(r"[(\[]", name, maxsplit=1)[1:]))


def _same_suffix(one: str, other: str) -> bool:
    """Letter case is ignored, unless it is all that tells milli from mega."""
    milli_and_mega = {one[:1], other[:1]} == {"m", "M"} and one[1:] == other[1:] != ""
    return one.casefold() == other.casefold() and not milli_and_mega


def _has_unit(headers: list[list[str]], column: int, unit: str) -> bool:
    """Whether a column whose name has no unit may have this one. A number in brackets is an index, not a unit."""
    others = [_suffix(f"({header[column]}") for header in headers if header[column]]
    return not unit.isdigit() and (len(others) < 2 or any(_same_suffix(other, unit) for other in others))


def by_name(names: Sequence[str], header: Sequence[str]) -> list[int]:
    """The positions of the model's names in a header that has each of them once; otherwise none."""

    def normal(name: str) -> str:  # t is not T
        return name[0] if len(_without_unit(name)) == 1 else _without_unit(name)

    cells = list(map(normal, header))
    positions = [cells.index(name) for name in map(normal, names) if cells.count(name) == 1]
    return positions if len(set(positions)) == len(names) else []


def _without_unit(name: str) -> str:
    return re.split(r"[(\[]", name)[0].strip().casefold()


def is_count(cells: Sequence[str]) -> bool:
    """Whether a column numbers the rows, from 0 or from 1."""
    return all(cell == str(number) for number, cell in enumerate(cells, cells[0] == "1"))


def is_labels(cells: Sequence[str]) -> bool:
    """Whether a column holds only words: the names of the rows, or remarks. Among them may be marks such as (boot)."""
    if not any(cell[:1].isalpha() and not is_missing(cell) for cell in cells):
        return False
    texts = (cell for cell in cells if not is_missing(cell))
    return all(not is_value(cell) and (cell[0].isalpha() or not any(map(str.isdigit, cell))) for cell in texts)


def check_no_total(labels: Sequence[str], lines: Sequence[int]) -> None:
    """Refuse a last row that sums up the others. Where every row has a name, max may be one of them."""
    word, named = labels[-1].casefold().rstrip(":"), not is_value(labels[0])
    if word in _TOTALS or (word in _STATISTICS and not named):
        raise ProblemError(f"line {lines[-1]}, {shown(labels[-1])}, is a summary and no data. Remove it.")


def check_order(names: Sequence[str]) -> None:
    """Refuse columns such as y2, y1, which could be meant by name or by position."""
    parts = [re.fullmatch(r"(\D+)(\d{1,4})\W?", name, re.ASCII) for name in names]
    numbers = [int(part[2]) for part in parts if part]
    if len({part and part[1] for part in parts}) == 1 and numbers != sorted(numbers):
        raise ProblemError(f"the columns {shown(list(names))} are out of order. To fix their order, {LIST_COLUMNS}.")
