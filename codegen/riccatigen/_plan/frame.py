"""What is settled before any layer is planned."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from riccatigen._kernels import Isa
from riccatigen._problem import Problem


@dataclass(frozen=True, eq=False)
class Frame:
    """The problem, the instruction set, the algorithms and each worker's share of the horizon."""

    problem: Problem
    isa: Isa
    algorithm: str
    method: str
    parallel: str
    boundaries: tuple[int, ...]
    """Worker p has the stages from boundaries[p] up to boundaries[p + 1]; the last also has node N."""
    hosted: bool = False
    """Whether Python runs the solver, and so can load long data that would be slow to compile."""
    form: Literal["stage-wise", "condensed", "explicit"] = "stage-wise"
    """The last two are libraries of their own, for linear controllers."""

    @property
    def horizon(self) -> int:
        return self.boundaries[-1]

    @property
    def distributed(self) -> bool:
        """Whether each worker is a process that holds only its own stages."""
        return self.parallel == "mpi"

    @property
    def parts(self) -> int:
        """The workers that share one workspace: how many copies of scratch memory it needs."""
        return 1 if self.distributed else len(self.boundaries) - 1

    @property
    def stages(self) -> int:
        """The stages that one workspace has room for."""
        return max(b - a for a, b in pairwise(self.boundaries)) if self.distributed else self.horizon

    @property
    def nodes(self) -> int:
        return self.stages + 1


def even_boundaries(horizon: int, workers: int) -> tuple[int, ...]:
    """Equal shares of the horizon, none of them empty."""
    workers = min(workers, horizon)
    return tuple(horizon * worker // workers for worker in range(workers + 1))
