"""What the pieces of a solve cost, for `rg_spend`: about their instructions on a Cortex-M4F, from the sizes alone."""

from dataclasses import dataclass

from riccatigen._methods.rows import RowLayout
from riccatigen._plan.frame import Frame
from riccatigen._plan.qp import Layout

_MULTIPLY_ADD = 3


def newton_work(frame: Frame, layout: Layout) -> tuple[float, float]:
    """A sweep and a factorisation, without rows."""
    nx, nz = layout.nx, layout.nx + layout.nu
    sweep = _MULTIPLY_ADD * (2 * nz * nz + 2 * nx * nx) + 12 * nz + 100
    factorisation = _MULTIPLY_ADD * (nx * nx * nz + nz**3 / 2) + 60 * layout.nu + 100
    return frame.horizon * sweep, frame.horizon * factorisation


@dataclass(frozen=True)
class Work:
    """Each cost is for the whole horizon."""

    sweep: float
    """A backward and a forward sweep with the factors at hand."""
    factorisation: float
    measurement: float
    row_pass: float
    """A look at the value of every row."""
    cone_pass: float
    """One of the interior point's passes over its slacks and multipliers."""

    @staticmethod
    def of(rows: RowLayout) -> "Work":
        horizon, nx, nu = rows.frame.horizon, rows.qp.layout.nx, rows.qp.layout.nu
        groups, nz = [group.rows for group in rows.groups], nx + nu
        count = sum(one.count * len(one.nodes) for one in groups)
        products = _MULTIPLY_ADD * nz * sum(one.count * len(one.nodes) for one in groups if one.matrix)
        sweep, factorisation = newton_work(rows.frame, rows.qp.layout)
        return Work(
            sweep=sweep,
            factorisation=factorisation + products * nz / 2,
            measurement=horizon * (_MULTIPLY_ADD * nz * (nz + 2 * nx) + 90 * nz + 200) + 4 * products + 60 * count,
            row_pass=products + 20 * count,
            cone_pass=products + (90 if rows.soft else 45) * count,
        )

    @property
    def refinement(self) -> float:
        return self.sweep + self.measurement

    @property
    def certificate(self) -> float:
        return 2 * self.measurement + 2 * self.row_pass

    @property
    def start(self) -> float:
        """Of the interior point."""
        return 2 * self.measurement + 3 * self.cone_pass

    @property
    def iteration(self) -> float:
        """Of the interior point, without a measurement."""
        return self.factorisation + 2 * self.sweep + 6 * self.cone_pass
