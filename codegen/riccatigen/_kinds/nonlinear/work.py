"""What each piece of a nonlinear solve counts as work: about its instructions on a scalar processor."""

from dataclasses import dataclass

from riccatigen._kinds.nonlinear.model import ModelCode
from riccatigen._plan.qp import Qp

_MULTIPLY_ADD = 4  # in a loop
_PER_CALL = 20
_USUAL_NEWTON_STEPS = 3  # in a step of an implicit integrator
_PER_SIDE = 90  # of one pass of the barrier over a bound
_JACOBI_SWEEPS = 4


@dataclass(frozen=True, eq=False)
class Costs:
    """Each is over the whole horizon, unless it says otherwise."""

    model: ModelCode
    qp: Qp

    @property
    def _nodes(self) -> int:
        return self.model.frame.horizon + 1

    @property
    def _nz(self) -> int:
        return self.qp.layout.nx + self.qp.layout.nu

    @property
    def _rows(self) -> int:
        """Of a node."""
        return sum(rows.count for rows in self.qp.rows.values())

    def _evaluation(self, name: str) -> int:
        """Of one function at one point, with the chain rule."""
        function = self.model.functions[name]
        own = function.body.cost if function.body else _PER_CALL * len(function.column)
        return own + _PER_CALL * function.rows + _MULTIPLY_ADD * (len(function.column) + function.rows) * self._nz

    @property
    def newton_step(self) -> int:
        """Of an implicit integrator at one point: its residuals, a solve, and half of a factorisation."""
        model, n = self.model, self.model.unknowns
        return (
            model.stages * self._evaluation("dynamics")
            + _PER_CALL * (8 + 4 * n)
            + _MULTIPLY_ADD * (3 * n * n + n**3 // 6)
        )

    @property
    def usual_newton_steps(self) -> int:
        return _USUAL_NEWTON_STEPS * (self.model.total_steps + self._nodes * bool(self.model.na))

    @property
    def _integration(self) -> int:
        model = self.model
        stage = self._evaluation("dynamics") + 4 * _PER_CALL + 3 * _MULTIPLY_ADD * model.nx * self._nz
        cost = model.total_steps * model.stages * stage
        if model.implicit:
            cost += self.usual_newton_steps * self.newton_step
            cost += model.total_steps * _MULTIPLY_ADD * model.unknowns**2 * self._nz
        return cost

    @property
    def linearisation(self) -> int:
        """With all that brings the QP up to date."""
        model, nz = self.model, self._nz
        functions = [name for name in model.functions if name != "dynamics" and not name.startswith("terminal")]
        ny = model.functions["outputs"].rows if "outputs" in functions else 0
        stored = (model.nx + sum(model.functions[name].rows for name in functions)) * (
            4 * _PER_CALL + 2 * _MULTIPLY_ADD * nz
        )
        node = sum(map(self._evaluation, functions)) + stored + _MULTIPLY_ADD * ny * nz * (ny + nz)
        return self._integration + self._nodes * node

    @property
    def curvature(self) -> int:
        model, nz = self.model, self._nz
        sparse = {
            name: function.body.cost + 2 * _MULTIPLY_ADD * nz * (len(function.column) + nz) if function.body else 0
            for name, function in model.curvatures.items()
        }
        interval = (nz + 1) * self._integration
        if "dynamics" in sparse:
            interval = 2 * self._integration + model.total_steps * model.stages * sparse.pop("dynamics")
        return interval + self._nodes * (sum(sparse.values()) + 2 * _MULTIPLY_ADD * nz * nz)

    @property
    def convexification(self) -> int:
        return self._nodes * _JACOBI_SWEEPS * 6 * _MULTIPLY_ADD * self._nz**3

    @property
    def objective(self) -> int:
        nz = self._nz
        return self._nodes * (
            5 * _PER_CALL + _MULTIPLY_ADD * nz * (nz + 6 + self.model.source.sizes["ny"] + self._rows)
        )

    @property
    def merit(self) -> int:
        nx, nz = self.qp.layout.nx, self._nz
        return self.objective + self._nodes * (nx + self._rows) * (2 * _PER_CALL + _MULTIPLY_ADD * nz)

    @property
    def sides(self) -> int:
        """Of one pass of the barrier over its bounds and its nodes."""
        return self._nodes * (2 * _PER_SIDE * self._rows + 2 * _MULTIPLY_ADD * self._nz**2)

    @property
    def factorisation(self) -> int:
        """Of the barrier's backward sweep."""
        nx, nz = self.qp.layout.nx, self._nz
        general = sum(rows.count for rows in self.qp.rows.values() if rows.matrix)
        return self.sides + self._nodes * _MULTIPLY_ADD * nz * (nx * nx + nz * nx // 2 + nz * general)
