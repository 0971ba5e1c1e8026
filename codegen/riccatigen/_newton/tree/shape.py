"""The shape of the tree: each worker's share of the horizon, its batches, and how they are merged.

A worker merges its own batches, `fan_in` at a time, down to one block. The workers' blocks then merge in pairs.
"""

from dataclasses import dataclass
from itertools import groupby, pairwise

from riccatigen._plan.frame import even_boundaries


@dataclass(frozen=True)
class Shape:
    boundaries: tuple[int, ...]
    batch_length: int
    """Of every batch but a worker's last, which has what is left of its share."""
    fan_in: int

    @property
    def workers(self) -> int:
        return len(self.boundaries) - 1

    @property
    def shares(self) -> list[int]:
        return [end - first for first, end in pairwise(self.boundaries)]

    @property
    def batch_lengths(self) -> list[int]:
        step = self.batch_length
        return [min(step, share - first) for share in self.shares for first in range(0, share, step)]

    @property
    def batches_per_worker(self) -> int:
        """The most that any worker has."""
        return _ceiling(max(self.shares), self.batch_length)

    @property
    def worker_levels(self) -> int:
        return _levels(self.workers, 2)

    @property
    def depth(self) -> int:
        return _levels(self.batches_per_worker, self.fan_in) + self.worker_levels

    def __str__(self) -> str:
        lengths, local = self.batch_lengths, self.depth - self.worker_levels
        levels = [f"{local} of fan-in {self.fan_in} within a worker"] if local else []
        levels += [f"{self.worker_levels} between {self.workers} workers"] if self.worker_levels else []
        batches = f"{len(lengths)} batch{'es' if len(lengths) > 1 else ''}"
        return f"{batches} of {_runs(lengths)} stages, depth {self.depth}" + (
            f" ({', '.join(levels)})" if levels else ""
        )


def shape_of(boundaries: tuple[int, ...], batch_length: int | None, depth: int | None) -> Shape:
    """The tree nearest to what was asked for. By default a worker has one batch, and a lone worker two."""
    workers = len(boundaries) - 1
    longest = max(end - first for first, end in pairwise(boundaries))
    local = None if depth is None else max(0, depth - _levels(workers, 2))
    if batch_length is None:
        batch_length = _ceiling(longest, 2 ** (int(workers == 1) if local is None else local))
    batch_length = min(batch_length, longest)
    batches = _ceiling(longest, batch_length)
    fan_in = 2
    if local is not None:
        fan_in = max(2, int(batches ** (1 / max(1, local))))
        while _levels(batches, fan_in) > max(1, local):
            fan_in += 1
    return Shape(boundaries, batch_length, fan_in)


def whole_batches(horizon: int, workers: int, batch_length: int) -> tuple[int, ...]:
    """Shares with equal numbers of batches. If there are too few batches for that, they are cut shorter."""
    batches = _ceiling(horizon, batch_length)
    if batches < workers:
        return even_boundaries(horizon, workers)
    return tuple(min(horizon, batch * batch_length) for batch in even_boundaries(batches, workers))


def _ceiling(total: int, size: int) -> int:
    return -(-total // size)


def _levels(count: int, fan_in: int) -> int:
    """How many rounds of merging leave one block."""
    return 0 if count <= 1 else 1 + _levels(_ceiling(count, fan_in), fan_in)


def _runs(lengths: list[int]) -> str:
    """A few lengths in full, and many as their range."""
    if len(set(lengths)) == 1:
        return str(lengths[0])
    runs = [(length, len(list(group))) for length, group in groupby(lengths)]
    if len(runs) > 4:
        return f"{min(lengths)} to {max(lengths)}"
    return " + ".join(f"{count} x {length}" if count > 1 else str(length) for length, count in runs)
