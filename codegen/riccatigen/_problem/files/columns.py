"""Tell a table's data columns from its times and labels."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import Array
from riccatigen._problem.files.cells import column_values, decimal_mark, is_missing, is_stamp, is_value
from riccatigen._problem.messages import listed, shown, suggestion

_UNIT = r"(?:[ _/]*[(\[]?(?:[mun\u00b5]?s|sec|seconds|min|h|utc)[)\]]?)?"
_TIME = re.compile(
    r"(?:(?:elapsed|sim|date)?[ _]?time(?:[ _]?stamp)?"
    rf"|zeit|temps|tiempo|date|datum|index|sample|step|stage){_UNIT}"
)
_PERHAPS_TIME = re.compile(rf"(?:t|k|n|i|no\.?|nr\.?|#|idx|unnamed: 0){_UNIT}")
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d{1,9})?)", re.ASCII)
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average", "mittelwert")
_STATISTICS = ("min", "max", "minimum", "maximum", "avg", "median", "std", "stdev", "count")
_HALF_DAY = 12 * 3600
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
    for normal in (str, str.casefold, _without_unit):
        found = {i for header in headers for i, name in enumerate(header) if normal(name) == normal(column)}
        if len(found) > 1:
            numbers = listed(str(i + 1) for i in sorted(found))
            raise ProblemError(f"columns {numbers} are all named {shown(column)}. Give a number instead.")
        if found:
            return found.pop()
    names = [shown(name)[1:-1] for header in headers for name in header[:50] if name]
    raise ProblemError(f"there is no column {shown(column)}. {suggestion(column, names)}")


def by_name(names: Sequence[str], header: Sequence[str]) -> list[int]:
    """The positions of the model's names in a header that has each of them once; otherwise none."""

    def normal(name: str) -> str:  # t is not T
        return name[0] if len(_without_unit(name)) == 1 else _without_unit(name)

    cells = list(map(normal, header))
    positions = [cells.index(name) for name in map(normal, names) if cells.count(name) == 1]
    return positions if len(set(positions)) == len(names) else []


def _without_unit(name: str) -> str:
    return re.split(r"[(\[]", name)[0].strip().casefold()


def is_time(names: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a column is surely a time or a sample count: by its name, or because it holds dates."""
    return is_stamp(cells[0]) or any(_TIME.fullmatch(name.casefold()) for name in names)


def perhaps_time(names: Sequence[str]) -> bool:
    """Whether a column has a name, such as T, that a time and a measurement could both have."""
    return any(_PERHAPS_TIME.fullmatch(name.casefold()) for name in names)


def is_count(cells: Sequence[str]) -> bool:
    """Whether a column numbers the rows, from 0 or from 1."""
    return all(cell == str(number) for number, cell in enumerate(cells, cells[0] == "1"))


def is_labels(cells: Sequence[str]) -> bool:
    """Whether a column holds only words: the names of the rows, or remarks."""
    return any(cells) and all(not cell or (cell[0].isalpha() and not is_value(cell)) for cell in cells)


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


def seconds(cells: Sequence[str], lines: Sequence[int], delimiter: str) -> Array | None:
    """A time column as numbers, or None if it is written in a way that does not show the order."""
    try:
        if not is_stamp(cells[0]):
            return column_values(cells, lines, decimal_mark([cells], delimiter))
        stamps = [datetime.fromisoformat(cell) for cell in cells]
        return np.array([(stamp - stamps[0]).total_seconds() for stamp in stamps])
    except (ValueError, TypeError):
        return _clock_seconds(cells)


def _clock_seconds(cells: Sequence[str]) -> Array | None:
    """Local dates can be read in several ways, but their times of day show the steps if those are short."""
    clocks = [_CLOCK.search(cell) for cell in cells]
    if not all(clocks):
        return None
    parts = np.array([[float(part.replace(",", ".")) for part in clock.groups()] for clock in clocks if clock])
    steps = np.diff(parts @ [3600, 60, 1]) % _HALF_DAY
    return np.cumsum([0, *steps]) if steps.all() else None


def uneven_step(times: Array) -> int | None:
    """The first row whose time does not follow by about the usual step."""
    with np.errstate(all="ignore"):
        steps = np.diff(times)
        usual = np.sort(steps)[(len(steps) - 1) // 2] if len(steps) else 1.0
        wrong = ~((steps > 0) & (steps < 1.75 * usual))
    return int(np.argmax(wrong)) + 1 if wrong.any() else None


def is_ramp(values: Array) -> bool:
    """Whether at least three values rise in equal steps, as a clock's do."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return len(steps) > 1 and steps[0] > 0 and bool(np.all(np.abs(steps - steps[0]) < 0.05 * steps[0]))


def check_sampling(cells: Sequence[str], lines: Sequence[int], delimiter: str) -> None:
    """Refuse a time column that shows rows to be missing, repeated or out of order."""
    for cell, line in zip(cells, lines, strict=True):
        if is_missing(cell) or not (cell[0].isdigit() or is_value(cell)):
            raise ProblemError(f"line {line} has {shown(cell)} for its time. Correct or remove the line.")
    times = seconds(cells, lines, delimiter)
    row = None if times is None else uneven_step(times)
    if row is not None:
        raise ProblemError(
            f"line {lines[row]}: the time goes from {shown(cells[row - 1])} to {shown(cells[row])}, but rows "
            "must be evenly spaced and oldest first. Give a lost sample a row with empty cells or, to "
            f"ignore the time, {LIST_COLUMNS}."
        )
