"""Dates and times of day as seconds. A date that could mean two things is never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._values.arrays import Array
from riccatigen._values.messages import shown

UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
"""The seconds in each unit of time."""

_DAY = 86400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?P<day>[^:]*?)(?:(?:^|[ t,_]+)(?P<first>\d{1,9}):(?P<second>\d\d)(?::(?P<third>\d\d))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<millis>\d{3}))?(?: ?(?P<half>[ap])m)?(?P<zone>z| [a-z]{2,5})?"
    r"(?: ?(?P<sign>[+-])(?P<ahead>\d\d):?(?P<minutes>\d\d)?)?)?",
    re.ASCII,
)
_ELAPSED_DAYS = re.compile(r"(\d{1,9}) days?", re.ASCII)
_WRITE_ISO = "Write the times as 2024-03-05 10:00:00, or as numbers."


def is_time_of_day(cell: str) -> bool:
    """Whether the cell is a clock's reading without a date."""
    stamp = _STAMP.fullmatch(cell.lower())
    return bool(stamp and stamp["first"] and not stamp["day"])


def seconds_of_objects(value: Any) -> Array | None:
    """The seconds since the first of Python's or NumPy's dates or durations. None if the value holds something else."""
    with suppress(ValueError, TypeError):
        array = np.asarray(value)
        if array.ndim and array.size and array.dtype.kind in "Mm":
            return np.asarray((array - array.flat[0]) / np.timedelta64(1, "s"))
        if array.ndim == 1 and array.size and all(isinstance(item, date | timedelta) for item in array):
            # Within one zone, Python subtracts what the clocks show, even over a change to summer time.
            return _since_first([item.astimezone(UTC) if getattr(item, "tzinfo", None) else item for item in array])
    return None


def iso_seconds(cells: Sequence[str]) -> Array | None:
    """The seconds since the first cell, if all are dates of ISO 8601."""
    with suppress(ValueError, TypeError):
        return _since_first(list(map(datetime.fromisoformat, cells)))
    return None


def _since_first(moments: Sequence[Any]) -> Array:
    return np.array([(moment - moments[0]).total_seconds() for moment in moments])


def elapsed_seconds(cells: Sequence[str], lines: Sequence[int], unit: str | None) -> Array:
    """The seconds since the first cell. `unit` is that of the last part of a time such as 10:05 without a date."""
    if (seconds := iso_seconds(cells)) is not None:
        return seconds
    days, clocks, zones = [], [], set()
    for cell, line in zip(cells, lines, strict=True):
        stamp = _STAMP.fullmatch(cell.lower())
        if not cell or not stamp:
            raise ProblemError(f"line {line}: {shown(cell)} is no date or time. {_WRITE_ISO}")
        zones.add("offset" if stamp["sign"] else stamp["zone"])
        if len(zones) > 1:
            raise ProblemError(f"line {line}: {shown(cell)} is in another time zone. Give each its offset, as +01:00.")
        days.append(stamp["day"])
        clocks.append(_clock(stamp, unit))
    elapsed: Array = np.array(clocks) - clocks[0]
    if any(days):
        elapsed += _DAY * _day_numbers(days, elapsed, lines)
    elif max(clocks) < _DAY:  # A clock that goes back by most of a day has passed midnight.
        elapsed += _DAY * np.cumsum(np.diff(elapsed, prepend=0) < -_DAY / 2)
    return elapsed


def _clock(stamp: re.Match[str], unit: str | None) -> float:
    """The seconds since midnight, in UTC if the stamp has an offset."""
    first, second, third = (int(stamp[part] or 0) for part in ("first", "second", "third"))
    fraction = stamp["fraction"] or stamp["millis"]
    if stamp["first"] and not (stamp["third"] or stamp["day"] or stamp["half"]):
        if fraction or unit == "s":
            first, second, third = 0, first, second
        elif unit != "min":
            raise ProblemError(
                f'{shown(stamp[0])} could end in minutes or in seconds. Say which: unit = "min" or unit = "s".'
            )
    if stamp["half"]:
        first = first % 12 + 12 * (stamp["half"] == "p")
    ahead = (3600 * int(stamp["ahead"] or 0) + 60 * int(stamp["minutes"] or 0)) * (-1 if stamp["sign"] == "-" else 1)
    return 3600 * first + 60 * second + third - ahead + float(f"0.{fraction or 0}")


def _day_numbers(days: Sequence[str], clock: Array, lines: Sequence[int]) -> Array:
    """The days since the first, in whichever order of day, month and year fits them all.

    Of several such orders, the one counts in which the log just runs on over each midnight.
    """
    readings = {day: _readings(day) for day in days}
    orders = set(readings[days[0]])
    for day, found in readings.items():
        orders &= found.keys()
        if not orders:
            line = lines[days.index(day)]
            raise ProblemError(f"line {line}: {shown(day)} is no date, or not one like those above. {_WRITE_ISO}")
    rivals = [
        np.array([readings[day][order] for day in days], np.float64) - readings[days[0]][order] for order in orders
    ]
    differ = np.flatnonzero(np.ptp(rivals, axis=0))
    if not differ.size:
        return rivals[0]
    unbroken = [counts for counts in rivals if _runs_over_midnight(counts, clock)]
    if not unbroken or np.ptp(unbroken, axis=0).any():
        row = differ[0]
        raise ProblemError(
            f"line {lines[row]}: in {shown(days[row])}, nothing tells the day from the month. {_WRITE_ISO}"
        )
    return unbroken[0]


def _runs_over_midnight(days: Array, clock: Array) -> bool:
    """Whether the steps from one date to the next are like those within a day."""
    steps, same_day = np.diff(_DAY * days + clock), np.diff(days) == 0
    return bool(np.all((steps[~same_day] >= 0) & (steps[~same_day] <= 2 * steps[same_day].max(initial=0))))


def _readings(day: str) -> dict[str, int]:
    """The number of a day, for each order of its parts in which it is a date."""
    if elapsed := _ELAPSED_DAYS.fullmatch(day or "0 days"):
        return {"elapsed": int(elapsed[1])}
    parts = re.findall(r"[0-9]{1,4}", day)
    months = [_MONTHS.index(word[:3]) + 1 for word in re.findall(r"[a-z]+", day) if word[:3] in _MONTHS]
    if months:
        parts.insert(1, str(months[-1]))
    orders = ["dmy"] if months or "." in day else ["dmy", "mdy", "ymd"]
    found = {}
    for order in ["ymd"] if parts and len(parts[0]) == 4 else orders:
        with suppress(ValueError):
            named = dict(zip(order, map(int, parts), strict=True))
            found[order] = date(named["y"] + 2000 * (named["y"] < 100), named["m"], named["d"]).toordinal()
    return found
