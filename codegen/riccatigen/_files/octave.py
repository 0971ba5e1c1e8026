"""Read the text format that Octave's `save` writes by default."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.variables import Variables, unreadable
from riccatigen._values.arrays import Array, check_entries

_START = re.compile(r"^[#%] name: .+\n[#%] type: ", re.MULTILINE)
_KEYWORD = re.compile(r"[#%] (\w+): ?(.*)")
_QUALIFIERS = re.compile(r"\b(?:global|float|bool|u?int\d+|null)[ _]|double_")
_CONTAINERS = ("scalar struct", "struct", "cell", "class")


def is_octave(text: str) -> bool:
    return bool(_START.search(text, 0, 2000))


@dataclass
class Entry:
    """One variable: its keywords, and its numbers with the line that each row of them is on."""

    keywords: dict[str, str] = field(default_factory=dict)
    lines: dict[int, str] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        kind = self.keywords.get("type", "")
        return "scalar" if kind == "bool" else _QUALIFIERS.sub("", kind)

    @property
    def table(self) -> str | None:
        """A plain matrix as a text table, with its rows on their own lines."""
        if self.kind != "matrix" or "rows" not in self.keywords or not self.lines:
            return None
        self.values()
        return "\n".join(self.lines.get(number, "") for number in range(1, max(self.lines) + 1))

    def values(self) -> Array:
        words = " ".join(self.lines.values()).split()
        numbers = np.array(["nan" if word == "NA" else word for word in words], dtype=np.float64)
        if self.kind == "scalar":
            return numbers.reshape(())
        if self.kind == "range":
            return _range(*numbers[:3])
        if self.kind == "permutation matrix":
            check_entries((len(numbers), len(numbers)))
            matrix: Array = np.eye(len(numbers))[numbers.astype(int) - 1]
            return matrix.T if self.keywords["orient"] == "c" else matrix
        if "ndims" in self.keywords:
            axes = int(self.keywords["ndims"])
            return numbers[axes:].reshape(numbers[:axes].astype(int), order="F")
        shape = int(self.keywords["rows"]), int(self.keywords["columns"])
        check_entries(shape)
        if self.kind == "matrix":
            return numbers.reshape(shape)
        matrix = np.zeros(shape)
        if self.kind == "diagonal matrix":
            np.fill_diagonal(matrix, numbers.reshape(min(shape)))
        else:
            rows, columns, entries = numbers.reshape(int(self.keywords["nnz"]), 3).T
            matrix.flat[np.ravel_multi_index((rows.astype(int) - 1, columns.astype(int) - 1), shape)] = entries
        return matrix


def _range(base: float, limit: float, increment: float) -> Array:
    """As in Octave, a last element that rounding has put just past the limit counts, and becomes the limit."""
    steps = (limit - base) / increment
    slack = 4 * np.finfo(float).eps * max(abs(base), abs(limit)) / abs(increment)
    count = max(math.floor(steps + slack) + 1, 0)
    check_entries((count,))
    return np.clip(base + increment * np.arange(count), min(base, limit), max(base, limit))[None]


def read_entries(text: str) -> dict[str, Entry]:
    """The variables by name. A struct's fields go by names such as sys.A, and what a cell holds is left out."""
    entries: list[Entry] = []
    for number, (line, following) in enumerate(pairwise([*text.split("\n"), ""]), 1):
        keyword = _KEYWORD.fullmatch(line)
        if keyword and _START.match(f"{line}\n{following}"):  # A line of a string may look like a name too.
            entries.append(Entry())
        if keyword and entries:
            entries[-1].keywords.setdefault(keyword[1], keyword[2].strip())
        elif entries and line.strip() and line[0] not in "#%":
            entries[-1].lines[number] = line
    named: dict[str, Entry] = {}
    remaining = iter(entries)

    def take(entry: Entry, prefix: str | None) -> None:
        name = f"{prefix}{entry.keywords['name']}"
        if entry.kind == "lazy_index":  # What `find` returns is a wrapper around its matrix.
            entry = next(remaining)
        is_struct = entry.kind == "scalar struct"
        if prefix is not None and not is_struct:
            named[name] = entry
        for _ in range(_children(entry)):
            take(next(remaining), f"{name}." if is_struct and prefix is not None else None)

    for entry in remaining:
        take(entry, "")
    return named


def _children(entry: Entry) -> int:
    """How many of the entries that follow belong to this one."""
    keywords = entry.keywords
    if entry.kind == "function handle":  # Its entries are the variables that it captured, if any.
        return int(keywords.get("length", 0))
    if entry.kind not in _CONTAINERS:
        return 0
    if entry.kind != "cell":
        return int(keywords["length"])
    sizes = " ".join(entry.lines.values()).split() if "ndims" in keywords else (keywords["rows"], keywords["columns"])
    return math.prod(map(int, sizes))


def octave_variables(entries: dict[str, Entry]) -> Variables:
    def loader(name: str, entry: Entry) -> Callable[[], Any]:
        if "complex" in entry.kind:
            return partial(_refuse, "the values are complex. Give real numbers.")
        if entry.kind in ("scalar", "range", "matrix", "diagonal matrix", "sparse matrix", "permutation matrix"):
            return entry.values
        return unreadable(name, re.sub(r"[^\w ]", "", entry.kind)[:30])

    return {name: loader(name, entry) for name, entry in entries.items()}


def _refuse(message: str) -> None:
    raise ProblemError(message)
