"""Estimated cycles of one iteration with each algorithm, good enough to rank them.

A stage costs multiply-adds in register tiles, multiply-adds with a vector (which wait for memory), pivots
(which wait for a division) and a fixed overhead. The rates are those of an x86-64 core with two 256-bit
multiply-add units; `python -m tools.benchmarks.choice` shows how well they choose.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from riccatigen._kernels import Isa, Matrix, Pattern
from riccatigen._planner.outline import isa_of, outline
from riccatigen._problem import Problem

_TILE_CYCLES = 0.6
_MATVEC_CYCLES = 1.0
_PIVOT_CYCLES = 30
_STAGE_CYCLES = 60
_HANDOVER_CYCLES = 4000
"""For waking the workers and hearing back from them."""
_MIGRATION_CYCLES = 10
"""For each number that one core writes and another reads."""
_RESPONSE_FACTOR = 1.4
"""Measured over counted cycles, for what a batch of the tree adds to a stage."""
_SPARSE_FACTOR = 1.3
"""The cycles of a multiply-add in a tile that skips known zeros, over those in a dense tile."""
_REFACTORED_SHARE = 0.52
"""Of the horizon, in an average iteration of the active-set method: it starts at the last stage that changed."""
_ACTIVE_SHARE = 0.3
"""Active rows over inputs, in the hard step of a loop."""
_SWEEPS_PER_ROW = 2
"""The time in which the dual active-set method adds each of them, in sweeps."""
_HARD_ITERATIONS = {"interior-point": 12, "active-set": 4}
"""The iterations of that step, in those of the interior-point method."""


@dataclass(frozen=True)
class Workload:
    """The sizes that the cost depends on."""

    isa: Isa
    horizon: int
    nx: int
    nu: int
    rows: int
    """General constraints per stage."""
    method: str
    density: float
    """The time of a product with [B A], as a share of that for a dense plant."""

    @staticmethod
    def of(problem: Problem, method: str) -> "Workload":
        sizes, isa, pattern = outline(problem), isa_of(problem), _plant_pattern(problem)
        plant = Matrix("Z", pattern.shape[0], pattern.shape[1], 0).with_pattern(pattern)
        density = min(1, _SPARSE_FACTOR * plant.density(isa.width))
        return Workload(isa, problem.horizon, sizes.nx, sizes.nu, sizes.rows, method, density)

    @property
    def iterative(self) -> bool:
        """Whether an interior-point method drives the step: two solves and its own vector work per factorisation."""
        return self.method == "interior-point"

    @property
    def refactored(self) -> float:
        """The share of a serial factorisation that an iteration needs."""
        return _REFACTORED_SHARE if self.method == "active-set" else 1

    @property
    def solves(self) -> int:
        return 2 if self.iterative else 1

    @property
    def nz(self) -> int:
        return self.isa.pad(self.nu) + self.nx

    def product(self, rows: int, cols: int, depth: float) -> float:
        return _TILE_CYCLES * self._vectors(rows) * cols * depth

    def triangle(self, size: int, depth: float) -> float:
        """The lower half of a product, in whole vectors."""
        return self.product(size, size + self.isa.width, depth) / 2

    def matvec(self, rows: int, cols: float) -> float:
        return _MATVEC_CYCLES * self._vectors(rows) * cols

    def _vectors(self, rows: int) -> int:
        """In 256-bit units: a wider vector takes two."""
        return self.isa.vectors(rows) * max(1, self.isa.width * self.isa.real_bytes // 32)


def _plant_pattern(problem: Problem) -> Pattern:
    """The entries of [B A]' that are not known to be zero: in constant matrices, and for a remembered input."""
    nx, estimates = problem.sizes["nx"], problem.kind.endswith("mhe")
    nu = problem.sizes["nw" if estimates else "nu"]
    B, A = (
        problem.value(name).reshape(-1, nx, cols).any(axis=0) if name in problem.constant else np.ones((nx, cols), bool)
        for name, cols in (("G" if estimates else "B", nu), ("A", nx))
    )
    added = outline(problem).nx - nx
    copies = np.eye(added, nu + nx + added, dtype=bool)
    return np.vstack([np.hstack([B, A, np.zeros((nx, added), bool)]), copies]).T


def riccati(work: Workload, workers: int, factored: bool = False) -> float:
    """`factored` leaves out a factorisation that is done once."""
    return _iteration(
        work, workers, serial=_riccati_solves(work) + (0 if factored else work.refactored * _riccati_factor(work))
    )


def hard_solve(work: Workload, method: str) -> float:
    """A whole cold solve with many active rows, over the Riccati recursion on one core."""
    if method == "dual-active-set":
        sweeps = _SWEEPS_PER_ROW * _ACTIVE_SHARE * work.horizon * work.nu
        return sweeps * riccati(replace(work, method=method), 1, factored=True)
    return _HARD_ITERATIONS[method] * riccati(replace(work, method="interior-point"), 1)


def information_filter(work: Workload, workers: int) -> float:
    nx, nw = work.nx, work.nu
    factor = work.triangle(nx, 7 * nx / 3 + nw) + work.product(nx, nx, nx / 2 + nw / 2)
    factor += _PIVOT_CYCLES * (2 * nx + nw)
    return _iteration(work, workers, serial=factor + 1.3 * _riccati_solves(work))


def tree(work: Workload, workers: int) -> float:
    """One batch for each worker; all but the last also track the response of their end state."""
    nx, nu, workers = work.nx, work.nu, min(workers, work.horizon)
    stage = _riccati_factor(work) + _riccati_solves(work)
    response = work.product(nx, nx, work.density * (nx + nu) + nu) + work.triangle(nx, nu)
    response += work.solves * work.matvec(nx, 2 * nx)
    response *= _RESPONSE_FACTOR
    batches = max(2, workers)
    share = (stage + response) / ((batches - 1) + (stage + response) / stage)
    merges = math.ceil(math.log2(batches)) * (3 * stage + 2 * work.solves * _HANDOVER_CYCLES * (workers > 1))
    merges += (workers > 1) * _MIGRATION_CYCLES * 2 * nx * nx
    return _iteration(work, workers, serial=share * batches / workers, shared=True) + merges


def brunovsky(work: Workload, workers: int, heads: int, bounded_states: int, new_weights: bool) -> float:
    """`new_weights` says that each stage's Q has to be transformed for each solve."""
    nx, nu, nz = work.nx, work.nu, work.nz
    factor = work.product(nz, heads, heads + 2.5 * nu) + work.product(nz, nu, work.rows)
    factor += work.triangle(nx, 2 * heads + work.rows + bounded_states + 6) + _PIVOT_CYCLES * nu
    sweeps = work.matvec(nx, 2 * nx) + work.solves * (work.matvec(nz, 2 * (heads + nu)) + 2 * _STAGE_CYCLES)
    spread = work.product(nx, nx, 3 + work.solves) + (0 if work.iterative else work.matvec(nz, 3 * nx))
    if new_weights:
        spread += (work.product(nx, nx, nx) + work.triangle(nx, nx)) / (8 if work.iterative else 1)
    return _iteration(work, workers, work.refactored * factor + sweeps, spread, tasks=2 + 2 * work.solves)


def _riccati_factor(work: Workload) -> float:
    nx, nu, nz = work.nx, work.nu, work.nz
    shared = work.product(nz, nu, nu / 2 + work.rows) + work.triangle(nx, nu + work.rows)
    first, second = work.product(nz, nx, nx), work.product(nz, nu, nx) + work.triangle(nx, nx)
    classical = work.density * (first + second)
    square_root = work.density * first / 2 + second + work.triangle(nx, nx / 3) + _PIVOT_CYCLES * nx
    return shared + min(classical, square_root) + _PIVOT_CYCLES * nu


def _riccati_solves(work: Workload) -> float:
    through_plant = work.matvec(work.nz, 2 * work.density * work.nx + 2 * work.nu)
    return work.solves * (through_plant + work.matvec(work.nx, 1.5 * work.nx))


def _iteration(
    work: Workload, workers: int, serial: float, spread: float = 0, tasks: int = 0, shared: bool = False
) -> float:
    """The whole horizon, from a stage's serial cycles and those that `tasks` rounds spread over the workers.

    Unless the serial work is `shared` among the same workers, each round moves a stage vector between cores.
    """
    if work.iterative:
        spread += work.matvec(work.nz, 3 * work.nx + 4 * work.rows + 40)
    tasks += 6 if work.iterative else 1
    handovers = tasks * _HANDOVER_CYCLES if workers > 1 else 0
    if workers > 1 and not shared:
        serial += tasks * _MIGRATION_CYCLES * work.nz
    return work.horizon * (serial + _STAGE_CYCLES + spread / min(workers, work.horizon)) + handovers
