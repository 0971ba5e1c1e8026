"""What was read from a data file, for the command to print and for warnings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riccatigen._values.arrays import Array
from riccatigen._values.messages import listed

_MOST_LISTED = 8


class DataWarning(UserWarning):
    """A data file was read, but perhaps not as its author meant."""


@dataclass(frozen=True)
class Account:
    """Which part of a file the values came from."""

    part: str = ""  # the variable or the sheet
    columns: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    skipped_lines: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class FileRead:
    """One field's values, as they were read from a file."""

    path: Path
    shape: tuple[int, ...]
    missing: int
    account: Account

    @staticmethod
    def of(path: Path, values: Array, account: Account) -> "FileRead":
        return FileRead(path, values.shape, int(np.isnan(values).sum()), account)

    def __str__(self) -> str:
        account = self.account
        if len(self.shape) in (1, 2):
            rows, columns = (*self.shape, 1)[:2]
            size = f"{_counted(rows, 'row')}, {_counted(columns, 'column')}"
        else:
            size = " by ".join(map(str, self.shape)) or "one number"
        facts = [size + (f" ({_some(account.columns)})" if account.columns else "")]
        if self.missing:
            facts.append(f"{_counted(self.missing, 'value')} missing")
        if account.left_out:
            facts.append(f"left out {_some(account.left_out)}")
        if account.skipped_lines:
            facts.append(f"passed over line{'s' * (len(account.skipped_lines) > 1)} {_ranges(account.skipped_lines)}")
        return f"{self.path}{', ' if account.part else ''}{account.part}: {'; '.join(facts)}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _some(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return listed([*items[:_MOST_LISTED], f"{more:,} more"] if more > 0 else items)


def _ranges(numbers: Sequence[int]) -> str:
    """'1-3 and 7'."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    return _some([f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])
