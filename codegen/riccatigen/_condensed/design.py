"""What a controller's condensed form consists of, and whether there is one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from riccatigen._condensed.constants import SMALL_PIVOT
from riccatigen._condensed.rows import RowTable, holds_are_infeasible, row_table
from riccatigen._condensed.shapes import Shape, shape_of
from riccatigen._condensed.signals import Signals, signals_of
from riccatigen._condensed.tables import Tables, condense
from riccatigen._condensed.work import Work
from riccatigen._kernels import Isa, select_isa
from riccatigen._plan.riccati import has_start_values
from riccatigen._problem import Problem

_MATRICES = frozenset(("A", "B", "Bd", "Q", "S", "R", "QN", "Cy", "W", "WN", "R_du", "C", "D", "CN"))
_MOST_ROWS = 30_000
_MOST_NUMBERS = 4_000_000
"""In the tables. An `int` indexes them, and the generator holds them dense."""
_MOST_CHARACTERS = 1_600_000
"""Of the tables as text, which leaves a generated file under 2 MB."""
_GRAM_ROUNDINGS = 4
"""Refinement converges if the least eigenvalue of the working set's Gram matrix exceeds so many rounding errors."""


@dataclass(frozen=True, eq=False)
class Design:
    """The condensed form of a linear controller on one target."""

    problem: Problem
    isa: Isa

    @cached_property
    def rows(self) -> RowTable:
        return row_table(self.problem)

    @cached_property
    def signals(self) -> Signals:
        """By the start values of the matrices."""
        return signals_of(self.problem)

    @cached_property
    def tables(self) -> Tables:
        """By the start values of the matrices."""
        with np.errstate(all="ignore"):
            return condense(
                self.problem, self.rows, self.signals if self.tabulates_signals else self.signals.start_alone
            )

    @property
    def settable_matrices(self) -> list[str]:
        return [name for name in self.problem.fields if name in _MATRICES - self.problem.constant]

    @cached_property
    def at_generation(self) -> bool:
        """Whether the tables are constant data. Otherwise C computes them, in `init` and after a matrix is set."""
        numbers = self.across.numbers + (len(self.rows) + self.rows.decisions) * (self._work(0).nx + self._work(0).nu)
        return not self.settable_matrices and self._fits_in_text(numbers)

    @cached_property
    def tabulates_signals(self) -> bool:
        """Whether D has a column for every signal. Otherwise it has those of x_0, and sweeps add the rest."""
        whole, start = self._work(self.signals.count), self._work(self.signals.start)
        numbers = self.across.numbers + (len(self.rows) + self.rows.decisions) * self.signals.count
        return self.at_generation and whole.start <= start.start + start.sweeps / 2 and self._fits_in_text(numbers)

    @cached_property
    def across(self) -> Shape:
        """Of M."""
        return shape_of(self.isa, self.rows.decisions, self.rows.reach)

    @cached_property
    def along(self) -> Shape:
        """Of D."""
        columns = self.signals.count if self.tabulates_signals else self.signals.start
        return shape_of(self.isa, columns, np.full(len(self.rows), columns))

    @cached_property
    def work(self) -> Work:
        return self._work(self.along.size)

    @property
    def refines(self) -> bool:
        """Whether a solve can refine its result by sweeps. Offsets that are set later could be of any size."""
        offsets = {"b", "x_op", "u_op"} & self.problem.fields.keys() - self.problem.constant
        return not self.tabulates_signals or bool(offsets)

    @property
    def shifts(self) -> bool:
        """Whether a warm start takes each row's multiplier from the next stage."""
        return not self.problem.controller.block_starts and bool((self.rows.later != np.arange(len(self.rows))).any())

    @property
    def table_bytes(self) -> int:
        return (self.across.numbers + self.along.numbers) * self.isa.real_bytes

    def obstacle(self, drawback: Callable[["Design"], str | None] = lambda design: None) -> str | None:
        """Why the controller cannot be condensed, or else the `drawback`, which is asked before any table is made."""
        problem = self.problem
        options = problem.options
        tree = options.batch_length or options.tree_depth is not None or options.reduction != "riccati"
        if options.parallel != "none" or options.algorithm not in ("auto", "riccati") or tree:
            return "it has neither workers nor a choice of algorithm"
        if problem.controller.free_start:
            return "it has no free start"
        nu, blocks = problem.sizes["nu"], problem.controller.block_starts
        decisions = nu * (len(blocks) or problem.horizon)
        if decisions**2 > _MOST_NUMBERS or len(self.rows) > _MOST_ROWS or self.across.numbers > _MOST_NUMBERS:
            return f"its tables would be too large, with {decisions:,} decisions"
        if holds_are_infeasible(problem):
            return "the limits on the moves allow no input to be held"
        if not has_start_values(problem):
            return "the plant or the weights have no start values to judge it by"
        if self.settable_matrices and not problem.fields.keys().isdisjoint(("q", "r", "qN")):
            return (
                f"it has linear costs and {self.settable_matrices[0]} can be set, so it may become a linear programme"
            )
        return drawback(self) or self._numerical_obstacle()

    def _numerical_obstacle(self) -> str | None:
        """By the start values. Errors grow with the gain from the inputs back to v, as on an unstable plant."""
        precision = self.isa.precision
        try:
            tables = self.tables
        except np.linalg.LinAlgError:
            return "the cost leaves some inputs undetermined, or overflows"
        if not tables.least_pivot > SMALL_PIVOT["double" if self.at_generation else precision]:
            return f"the cost leaves some inputs undetermined in {precision} precision"
        largest = max(np.abs(table).max(initial=0) for table in (tables.D, tables.M, tables.policy))
        if not largest < np.sqrt(np.finfo(np.float32 if self.isa.single else np.float64).max):
            return f"its tables would overflow in {precision} precision"
        inputs, nu = tables.inputs, self.problem.sizes["nu"]
        held = {"inputs": inputs}
        if self.rows.group("du"):
            held["moves"] = np.vstack([inputs[:nu], inputs[nu:] - inputs[:-nu]])
        for name, rows in held.items():
            least = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True), compute_uv=False)[-1]
            if not least**2 > _GRAM_ROUNDINGS * self.isa.epsilon:
                return f"with all {name} on their limits, rounding errors would be too large in {precision} precision"
        return None

    def _fits_in_text(self, numbers: int) -> bool:
        return numbers * (15 if self.isa.single else 23) <= _MOST_CHARACTERS

    def _work(self, columns: int) -> Work:
        return Work(self.rows, self.problem.horizon, self.signals.start, self.problem.sizes["nu"], columns)


@lru_cache(maxsize=1)
def design_of(problem: Problem) -> Design:
    """The planner asks for it twice: to choose, and to build."""
    return Design(problem, select_isa(problem.options.target, problem.options.precision, problem.sizes["nx"]))
