"""Recognise a log's time column, and check that it shows no lost, repeated or misplaced samples."""

import re
from collections.abc import Sequence

import numpy as np

from riccatigen._files.blocks import texts
from riccatigen._files.cells import column_values, decimal_mark, is_missing, is_stamp, is_value
from riccatigen._files.dates import iso_seconds
from riccatigen._values.arrays import Array
from riccatigen._values.messages import shown

_UNIT = r"(?:[ _/]*[(\[]?(?:[mun\u00b5]?s|sec|seconds|min|h|utc)[)\]]?)?"
_TIME = re.compile(
    r"(?:(?:elapsed|sim|date)?[ _]?time(?:[ _]?stamp)?"
    rf"|zeit|temps|tiempo|date|datum|index|sample|step|stage){_UNIT}"
)
_PERHAPS_TIME = re.compile(rf"(?:t|k|n|i|no\.?|nr\.?|#|idx|unnamed: 0){_UNIT}")
_TIME_WORD = re.compile(r"time|zeit|milli|micros|second|tick|clock|epoch|stamp|seq|x_value|^(?:x|tout|[mun]?s|sec)$")
_CLOCK_NAME = re.compile(rf"(?i:time|zeit|^temps\b|tiempo|^dat(?:e|um)\b)|^t(?:out)?{_UNIT}$")
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:\.\d{1,9})?).*", re.ASCII)
_DAYS = re.compile(r"(\d{1,9}) days?,? ", re.ASCII)
_NO_DIGIT_FIRST = re.compile(r"\n(?!\d)")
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


def names_a_clock(names: Sequence[str]) -> bool:
    """Whether a column is the one that the field time would mean, which no count of samples is."""
    return any(_CLOCK_NAME.search(name) for name in names)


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
    if is_stamp(cells[0]):
        exact = iso_seconds(cells)
        return _clock_seconds(cells) if exact is None else exact
    try:
        return column_values(cells, lines, decimal_mark([cells], delimiter))
    except ValueError:
        return _clock_seconds(cells)


def _clock_seconds(cells: Sequence[str]) -> Array | None:
    """Local dates can be read in several ways, but their times of day show the steps if those are short."""
    blocks = [np.array(_CLOCK.findall(text.replace(",", ".")), np.float64).reshape(-1, 3) for text in texts(cells)]
    of_day: Array = np.concatenate(blocks) @ [3600, 60, 1]
    if len(of_day) != len(cells):
        return None
    if _DAYS.match(cells[-1]):  # an elapsed time
        return of_day + [2 * _HALF_DAY * int(days[1]) if days else 0 for days in map(_DAYS.match, cells)]
    steps = np.diff(of_day) % _HALF_DAY
    return np.cumsum(np.append(0, steps)) if steps.all() else None


def uneven_step(times: Array) -> int | None:
    """The first row whose time goes back, or leaves a gap or a repeat that is more than jitter."""
    with np.errstate(all="ignore"):
        steps = np.diff(times)
        usual = _usual(steps)
        wrong = ~((steps > 0) & (steps < (1 + _LOST_STEP) * usual))
        wrong &= ~((steps >= 0) & _is_made_up_for(times, usual))
    return int(np.argmax(wrong)) + 1 if wrong.any() else None


def first_uneven(times: Array) -> int | None:
    """If any row comes far too late or too soon, the first one whose step is unlike those before it.

    A logger that samples faster for a while makes rows come too soon. What is usual is judged by the whole log, so a
    start at another rate is all unusual, and the fault is then where that rate ends.
    """
    with np.errstate(all="ignore"):
        steps = np.diff(times)
        usual = _usual(steps)
        made_up = _is_made_up_for(times, usual)
        wrong = ~(np.abs(steps - usual) < _LOST_STEP * usual) & ~(made_up & (steps >= 0))
        if not wrong.any():
            return None
        first = int(np.argmax(wrong))
        unlike_start = ~(np.abs(steps - steps[0]) < (1 - _LOST_STEP) * steps[0])
    leading = int(np.argmax(unlike_start))
    return (leading if first == 0 and leading > 1 else first) + 1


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
    if any(_NO_DIGIT_FIRST.search(f"\n{text}") for text in texts(cells)):
        for cell, line in zip(cells, lines, strict=True):
            if not cell[:1].isdigit() and (is_missing(cell) or not is_value(cell)):
                return f"line {line} has {shown(cell)} for its time. Correct or remove the line", None
    times = seconds(cells, lines, delimiter)
    if times is None:
        return None, None
    if (row := first_uneven(times)) is None:
        return None, None
    told = f"line {lines[row]}: the time goes from {shown(cells[row - 1])} to {shown(cells[row])}, but {RULE}"
    return (None, told) if uneven_step(times) is None else (told, None)
