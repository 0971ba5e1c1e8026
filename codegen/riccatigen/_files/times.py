"""Recognise a log's time column, and check that it shows no lost, repeated or misplaced samples."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from riccatigen._files.cells import column_values, decimal_mark, is_missing, is_stamp, is_value
from riccatigen._values.arrays import Array
from riccatigen._values.messages import shown

_UNIT = r"(?:[ _/]*[(\[]?(?:[mun\u00b5]?s|sec|seconds|min|h|utc)[)\]]?)?"
_TIME = re.compile(
    r"(?:(?:elapsed|sim|date)?[ _]?time(?:[ _]?stamp)?"
    rf"|zeit|temps|tiempo|date|datum|index|sample|step|stage){_UNIT}"
)
_PERHAPS_TIME = re.compile(rf"(?:t|k|n|i|no\.?|nr\.?|#|idx|unnamed: 0){_UNIT}")
_TIME_WORD = re.compile(r"time|zeit|milli|micros|second|tick|clock|epoch|stamp|seq|x_value|^(?:x|tout|[mun]?s|sec)$")
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d{1,9})?)", re.ASCII)
_DAYS = re.compile(r"(\d{1,9}) days?,? ", re.ASCII)
_HALF_DAY = 12 * 3600

# A lost sample moves all later times by a whole step. Jitter is made up for within a few samples.
_LOST_STEP = 0.75
_JITTER_SAMPLES = 4
# A column is taken for a clock if this share of its steps is near their median.
_EVEN_SHARE = 0.7

RULE = "rows must be evenly spaced and oldest first. Give a lost sample a row with empty cells"


def is_time_name(names: Sequence[str]) -> bool:
    """Whether a column is surely a time or a sample count."""
    return any(_TIME.fullmatch(name.casefold()) for name in names)


def perhaps_time(names: Sequence[str]) -> bool:
    """Whether a column has a name, such as T, that a time and a measurement could both have."""
    return any(_PERHAPS_TIME.fullmatch(name.casefold()) for name in names)


def hints_at_time(names: Sequence[str], *, first: bool) -> bool:
    """Whether a column is a time if its values look like one."""
    named = perhaps_time(names) or any(_TIME_WORD.search(name.casefold()) for name in names)
    return named or (first and not any(names))


def looks_like_clock(values: Array) -> bool:
    """Whether most of the steps are about equal, and not zero."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        usual = _usual(steps)
        return len(steps) > 1 and bool(np.mean(np.abs(steps - usual) < 0.25 * abs(usual)) >= _EVEN_SHARE)


def is_ramp(values: Array) -> bool:
    """Whether at least three values rise in equal steps, as a clock's do."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return len(steps) > 1 and steps[0] > 0 and bool(np.all(np.abs(steps - steps[0]) < 0.05 * steps[0]))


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
    of_day: Array = parts @ [3600, 60, 1]
    if _DAYS.match(cells[-1]):  # an elapsed time
        return of_day + [2 * _HALF_DAY * int(days[1]) if days else 0 for days in map(_DAYS.match, cells)]
    steps = np.diff(of_day) % _HALF_DAY
    return np.cumsum([0, *steps]) if steps.all() else None


def uneven_step(times: Array) -> int | None:
    """The first row whose time goes back, or leaves a gap or a repeat that is more than jitter."""
    with np.errstate(all="ignore"):
        steps = np.diff(times)
        usual = _usual(steps)
        wrong = ~((steps > 0) & (steps < (1 + _LOST_STEP) * usual))
        wrong &= ~((steps >= 0) & _is_made_up_for(times, usual))
    return int(np.argmax(wrong)) + 1 if wrong.any() else None


def changed_rate(times: Array) -> int | None:
    """The first row that follows far sooner than usual, as it does where a logger samples faster for a while."""
    with np.errstate(all="ignore"):
        steps = np.diff(times)
        usual = _usual(steps)
        early = (steps <= (1 - _LOST_STEP) * usual) & ~_is_made_up_for(times, usual)
    return int(np.argmax(early)) + 1 if early.any() else None


def _usual(steps: Array) -> float:
    return float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 1.0


def _is_made_up_for(times: Array, usual: float) -> "np.typing.NDArray[np.bool_]":
    """For each step, whether some short run of steps that holds it has the length that it should have."""
    made_up = np.zeros(max(len(times) - 1, 0), bool)
    for length in range(2, min(_JITTER_SAMPLES + 2, len(times))):
        right = np.abs(times[length:] - times[:-length] - length * usual) < (1 - _LOST_STEP) * usual
        for offset in range(length):
            made_up[offset : offset + len(right)] |= right
    return made_up


def faults(cells: Sequence[str], lines: Sequence[int], delimiter: str) -> tuple[str | None, str | None]:
    """What a time column shows to be wrong with the rows: surely, and perhaps."""
    for cell, line in zip(cells, lines, strict=True):
        if not cell[:1].isdigit() and (is_missing(cell) or not is_value(cell)):
            return f"line {line} has {shown(cell)} for its time. Correct or remove the line", None
    times = seconds(cells, lines, delimiter)
    if times is None:
        return None, None

    def told(row: int | None) -> str | None:
        if row is None:
            return None
        return f"line {lines[row]}: the time goes from {shown(cells[row - 1])} to {shown(cells[row])}, but {RULE}"

    return told(uneven_step(times)), told(changed_rate(times))
