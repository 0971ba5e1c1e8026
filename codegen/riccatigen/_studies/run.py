"""The record of a simulation, and its CSV form."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from riccatigen._problem import Problem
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


@contextmanager
def counter(label: str, unit: str) -> Iterator[Callable[[], object]]:
    """A function that counts one step of a task of unknown length, on such a bar."""
    from tqdm import tqdm

    with tqdm(desc=label, unit=f" {unit}", delay=1, disable=None, leave=False) as bar:
        yield bar.update


def sample_times(problem: Problem, count: int) -> Array | None:
    """The times of the first samples or nodes: a log's own, or else from 0. None if the problem has no time."""
    log = problem.record or problem
    if log._times is not None and len(log._times) == log.horizon + 1 >= count:
        return log._times[:count]
    lengths = log.data["dt"].ravel() if "dt" in log.data else np.array(log.model._intervals if log.model else [])
    if len(lengths) > 1:
        return np.round(np.cumsum([0, *lengths[np.minimum(np.arange(count - 1), len(lengths) - 1)]]), 12)
    length = lengths[0] if len(lengths) else problem.sample_time
    return np.round(length * np.arange(count), 12) if length else None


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
