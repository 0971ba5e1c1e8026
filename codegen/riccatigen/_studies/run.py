"""The record of a simulation, and its CSV form."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from riccatigen._runtime.solution import Array

MANUAL = "manual"
"""In place of a status, for a step in which an operator chose the input."""

_T = TypeVar("_T")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Run:
    """One entry per step in each of the columns, the statuses and the solve times."""

    columns: dict[str, Array]
    statuses: list[str]
    seconds: Array

    def matrix(self, stem: str) -> Array:
        """The columns of one vector, such as x_0 and x_1 or x_level and x_flow, side by side. There may be none."""
        found = [v for name, v in self.columns.items() if name.startswith(f"{stem}_")]
        return np.column_stack(found) if found else np.empty((len(self.statuses), 0))


def columns(stem: str, matrix: Array, names: Sequence[str] | None = None) -> dict[str, Array]:
    """A matrix with a row per step as columns, called stem_0, stem_1, ... or by the entries' names."""
    values = np.asarray(matrix).T
    return {f"{stem}_{name}": column for name, column in zip(names or range(len(values)), values, strict=True)}


def progress(steps: Iterable[_T], label: str) -> Iterable[_T]:
    """The same items, with a progress bar on a terminal once they take over a second."""
    from tqdm import tqdm

    return tqdm(steps, desc=label, delay=1, disable=None, leave=False)


def csv_text(run: Run) -> str:
    """A header and a row per step. Numbers read back exactly, and an empty cell is a missing value."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = [f"'{name}" if name.startswith(_FORMULA_STARTS) else name for name in run.columns]
    writer.writerow(["step", *names, "status", "solve_seconds"])
    cells = [np.where(np.isnan(column), "", column.astype(str)) for column in run.columns.values()]
    seconds = [f"{value:.3g}" for value in run.seconds]
    writer.writerows(zip(range(len(seconds)), *cells, run.statuses, seconds, strict=True))
    return text.getvalue()


def is_run_file(path: Path) -> bool:
    """Whether the file has the header that csv_text writes."""
    try:
        with path.open("rb") as stream:
            header = stream.readline(1 << 20).rstrip()
    except OSError:
        return False
    return header.startswith(b"step,") and header.endswith(b",status,solve_seconds")
