"""What each piece of a solve costs, in about the instructions of a scalar processor."""

from dataclasses import dataclass

from riccatigen._condensed.rows import RowTable
from riccatigen._plan.work import cost_literal

_LOOPED = 5
"""A multiply-add in a plain loop."""


@dataclass(frozen=True)
class Work:
    """The costs for one controller. `columns` are those of D."""

    rows: RowTable
    horizon: int
    nx: int
    nu: int
    columns: int

    @property
    def product(self) -> float:
        """Of one row with v."""
        n = self.rows.decisions
        reach = float(self.rows.reach.mean()) + 2 if n > 8 else n
        return 12 + 2.2 * reach if n <= 24 else 25 + 4 * reach

    @property
    def start(self) -> float:
        """Of a solve in which no row is violated, with all that `control` adds."""
        per_signal = 2.1 if self.columns <= 24 else 4
        return 250 + 12 * (self.nx + self.nu) + len(self.rows) * (20 + per_signal * self.columns)

    @property
    def sweeps(self) -> float:
        nz = self.nx + self.nu
        return self.horizon * (400 + (_LOOPED + 1) * nz * (7 * nz + 20)) + len(self.rows) * (60 + _LOOPED * self.nx)

    @property
    def condensing(self) -> float:
        nz, rows = self.nx + self.nu, self.rows
        riccati = self.horizon * (_LOOPED + 1) * (nz + 3) * (self.nx * (self.nx + nz) + self.nu * nz)
        response = self.horizon * (100 + _LOOPED * nz * (nz + 3)) + len(rows) * (60 + _LOOPED * self.nx / 2)
        return riccati + response * (self.nx + rows.decisions * (1 - float(rows.reach.mean()) / rows.decisions / 2))

    def in_c(self) -> dict[str, str]:
        """C expressions, in which w->held is the size of the working set."""
        n, m, product = self.rows.decisions, len(self.rows), self.product
        soft = 1.5 if self.rows.soft else 1
        exact = 30 + _LOOPED * float(self.rows.reach.mean())
        beyond = {"w->beyond": exact + 20} if self.rows.beyond else {}
        folded = {"w->folded": 2 * exact + 30} if self.rows.folds else {}
        metric = {"(long)(w->folded > 0)": 2 * _LOOPED * n * n} if self.rows.folds else {}
        projection = {"w->held": 2 * product + 60 * soft, "w->held * w->held": 5.5}
        step = {"w->held": 2 * product + 130 * soft, "w->held * w->held": 8}
        return {
            "start": cost_literal(self.start),
            "sweeps": cost_literal(self.sweeps),
            "condense": cost_literal(self.condensing),
            "restart": _sum(30 * m, beyond),
            "search": _sum(150 + 4 * n + m * (product + 8), {"w->held": 30 * soft}),
            "suspects": _sum(100 + 4 * n, {"w->suspected": product + 25 * soft}),
            "test": cost_literal(60 + 2 * exact),
            "projection": _sum(120 + 18 * n, projection | metric),
            "step": _sum(250 + 24 * n, step | folded | metric),
            "settle": _sum(120 + 6 * n, {"w->held": product + 80 * soft, "w->held * w->held": 8} | beyond | folded),
            "reach": _sum(100 + 10 * self.horizon + n * (exact + 40), {"w->held": exact + 30}),
            "fold": cost_literal(100 + 30 * n + 4 * n * n),
            "conflict": _sum(m * 6 + m / self.rows.width * (exact + _LOOPED * self.columns), {"w->held": 3 * exact}),
            "accuracy": _sum(m * 40, {"w->held": 6 * exact, "w->held * w->held": 10}),
        }


def _sum(fixed: float, rates: dict[str, float]) -> str:
    return " + ".join([cost_literal(fixed), *(f"({cost_literal(rate)} * {count})" for count, rate in rates.items())])
