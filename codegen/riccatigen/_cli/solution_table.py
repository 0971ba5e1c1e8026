"""The CSV file that --solve writes. NumPy prints its numbers, as Python would take seconds for each million rows."""

import csv
import io
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from riccatigen._problem import Problem
from riccatigen._runtime.solution import Array, Solution
from riccatigen._studies.run import columns, sample_times

_DIGITS = 16
_CELLS_AT_ONCE = 1 << 15  # so that the work stays in the cache
_LARGEST_EXPONENT = 290
_PLAIN = range(-4, _DIGITS - 1)  # the exponents that are written out


def solution_columns(problem: Problem, solution: Solution, deviations: Array | None) -> dict[str, Array]:
    """The time or else the stage, the states, and then an estimator's standard deviations or a controller's inputs."""
    times = sample_times(problem, problem.horizon + 1)
    table = {"step": np.arange(problem.horizon + 1.0)} if times is None else {"time": times}
    table |= columns("x", solution.x, problem.names.get("nx"))
    if solution.u is not None:
        table |= columns("u", np.vstack([solution.u, np.nan * solution.u[:1]]), problem.names.get("nu"))
    return table if deviations is None else table | columns("std", deviations, problem.names.get("nx"))


def table_text(table: Mapping[str, Array]) -> bytearray:
    """A header and the rows. An empty cell stands for a number that is not finite."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(table)
    text, step = bytearray(header.getvalue().encode()), max(_CELLS_AT_ONCE // len(table), 1)
    ends = _words([b"\0" * 7 + end for end in [b","] * (len(table) - 1) + [b"\n"]])

    def lines(first: int) -> bytes:
        rows = np.column_stack([column[first : first + step] for column in table.values()]).astype(float)
        cells = _cells(rows.ravel()).reshape(*rows.shape, -1)
        cells[..., -1] |= ends
        return cells.tobytes().translate(None, b"\0")

    with ThreadPoolExecutor(2) as pool:
        for part in pool.map(lines, range(0, len(next(iter(table.values()))), step)):
            text += part
    return text


def _words(texts: list[bytes]) -> Array:
    return np.frombuffer(b"".join(text.ljust(8, b"\0") for text in texts), np.uint64)


@cache
def _tables() -> tuple[Array, ...]:
    """The pieces of a cell. It has room for a point after every digit, and zero bytes wherever nothing stands."""
    quads = [b"%04d" % n for n in range(10_000)]
    digits = _words([b"\0".join(quad[i : i + 1] for i in range(4)) for quad in quads])
    last = np.array([len(quad.rstrip(b"0")) or -_DIGITS for quad in quads])
    exponents = range(-_LARGEST_EXPONENT - 1, _LARGEST_EXPONENT + 2)
    before = _words([b"\0" + (b"0." + b"0" * (-e - 1) if _PLAIN.start <= e < 0 else b"") for e in exponents])
    after = _words([b"" if e in _PLAIN else b"e%+03d" % e for e in exponents])
    whole = np.array([max(e + 1, 0) if e in _PLAIN else 1 for e in exponents])
    places = np.arange(2 * _DIGITS) - 2 * np.arange(_DIGITS + 1)[:, None]
    shown, points = (np.uint8(byte) * where for byte, where in ((255, places < 0), (ord("."), places == -1)))
    scales = np.longdouble(10) ** (_DIGITS - 1 - np.array(exponents))
    return digits, last, before, after, whole, shown.view(np.uint64), points.view(np.uint64), scales


def _cells(values: Array) -> Array:
    """Six words for each number: its sign and leading zeros, four groups of digits, and its exponent."""
    digits, last, before, after, whole, shown, points, scales = _tables()
    size = np.abs(values)
    usual = (size > 10.0**-_LARGEST_EXPONENT) & (size < 10.0**_LARGEST_EXPONENT)
    size = np.where(usual, size, 1)
    row = np.floor(np.log10(size)).astype(int) + _LARGEST_EXPONENT + 1
    number = (size * scales[row] + 0.5).astype(np.int64)
    if (off := np.flatnonzero((number >= 10**_DIGITS) | (number < 10 ** (_DIGITS - 1)))).size:
        row[off] += np.where(number[off] >= 10**_DIGITS, 1, -1)
        number[off] = np.minimum(size[off] * scales[row[off]] + 0.5, 10**_DIGITS - 1)
    # A number that a person or a clock has given has fewer digits, and the last one here is then an artefact.
    short = (number + 5) // 10 * 10
    number = np.where((np.abs(short - number) <= 1) & (short < 10**_DIGITS), short, number) * usual
    cells, count = np.empty((len(values), 6), np.uint64), whole[row]
    for group in range(4, 0, -1):
        number, quad = (rest := number // 10_000), number - 10_000 * rest
        cells[:, group], count = digits[quad], np.maximum(count, last[quad] + 4 * (group - 1))
    cells[:, 1:5] &= shown[count]
    cells[:, 1:5] |= points[np.where(count > whole[row], whole[row], 0)]
    cells[:, 0], cells[:, 5] = before[row] | (values < 0) * _words([b"-"]), after[row]
    for i in np.flatnonzero(~usual & (values != 0)):
        cells[i] = np.frombuffer((b"%r" % float(values[i]) if np.isfinite(values[i]) else b"").ljust(48, b"\0"), "u8")
    return cells
