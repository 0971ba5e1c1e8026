"""How a problem names a data file, and what a reader hands back."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._files.account import Account
from riccatigen._files.dates import UNITS
from riccatigen._values import scalars
from riccatigen._values.arrays import Array
from riccatigen._values.limits import MAX_LINES
from riccatigen._values.messages import shown, suggestion


@dataclass(frozen=True)
class Reference:
    """A file, with the settings that say how to read it where the file itself cannot."""

    file: str
    variable: str | None = None
    sheet: str | None = None
    stage_axis: str | None = None
    columns: tuple[str | int, ...] | None = None
    decimal: str | None = None
    skip_lines: int | None = None
    empty_rows: str | None = None
    unit: str | None = None
    names: tuple[str, ...] = ()  # not a setting: what a model calls the field's entries
    irregular: bool = False  # not a setting: the problem has the times of its samples


@dataclass(frozen=True)
class Target:
    """What a reader has to know of the field that it reads for."""

    name: str
    axes: int  # at one stage
    staged: bool = False
    role: str = "matrix"
    may_lack: bool = False

    @property
    def is_series(self) -> bool:
        """Whether a table of it has a row for each stage."""
        return self.staged and self.axes == 1


@dataclass(frozen=True)
class Candidate:
    """One way to read a file. `meaning` says how, and which setting asks for it.

    The field's shape chooses among candidates. One that is `doubtful` is never chosen by shape alone, and a
    `fallback` only if no other fits.
    """

    values: Array
    meaning: str = ""
    doubtful: bool = False
    fallback: bool = False
    account: Account = field(default_factory=Account)
    lines: Sequence[int] = ()  # of each row, if it is from a table
    unit: str | None = None  # of times that show it themselves, as dates do


_KEYS = [setting.name for setting in fields(Reference) if setting.name not in ("names", "irregular")]
_CHOICES = {
    "stage_axis": ("first", "last"),
    "decimal": (".", ","),
    "empty_rows": ("skip", "missing"),
    "unit": (*UNITS,),
}


def as_reference(value: object) -> Reference | None:
    """The reference that a value of [data] is, or None if it is not one."""
    if isinstance(value, str | os.PathLike):
        value = {"file": value}
    if not isinstance(value, Mapping) or hasattr(value, "toarray"):
        return None
    settings = {key: _checked(key, setting) for key, setting in value.items()}
    if "file" not in settings:
        raise ProblemError('a table in [data] needs a file, such as { file = "log.csv" }.')
    return Reference(**settings)


def _checked(key: str, value: Any) -> Any:
    if key not in _KEYS:
        raise ProblemError(f"unknown key {shown(key)}. {suggestion(key, _KEYS)}")
    if key in _CHOICES:
        return scalars.choice(key, value, _CHOICES[key])
    if key == "skip_lines":
        return scalars.count(key, value, 0, MAX_LINES)
    if key == "columns":
        if not isinstance(value, list | tuple) or not value:
            raise ProblemError(f"columns must be a list of names, or of numbers from 1, not {shown(value)}.")
        return tuple(c if isinstance(c, str) else scalars.count("a column", c, 1, MAX_LINES) for c in value)
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip() or not text.isprintable():
        raise ProblemError(f"{key} must be a name, not {shown(value)}.")
    return text
