"""The true plant of a linear controller's loop."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from riccatigen._problem import Problem, at_stage
from riccatigen._problem.simulation import PLANT, Change, Simulation
from riccatigen._runtime.solution import Array
from riccatigen._runtime.solver import Solver


class TruePlant(NamedTuple):
    """Its matrices act on deviations from the operating point, as the model's do."""

    A: Array
    B: Array
    Bd: Array
    b: Array
    Cy: Array
    x_op: Array
    u_op: Array
    y_op: Array
    x0: Array

    def step(self, x: Array, u: Array, disturbance: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            moved = self.A @ (x - self.x_op) + self.B @ (u - self.u_op) + self.Bd @ disturbance + self.b
            return np.asarray(self.x_op + moved)

    def outputs(self, x: Array) -> Array:
        return np.asarray(self.y_op + self.Cy @ (x - self.x_op))


def true_plant(problem: Problem, changed: Mapping[str, Array] | None = None) -> TruePlant:
    """What [simulation] gives, and else the model of stage 0. States that are not the model's are deviations."""
    given = {**(problem.simulation or Simulation()).arrays, **(changed or {})}
    plant = {name: given.get(name, at_stage(problem, name)) for name in TruePlant._fields}
    if (nx := len(plant["A"])) != problem.sizes["nx"]:
        of_states = {"B", "Bd", "b", "x_op", "x0"} - given.keys()
        plant |= {name: np.zeros((nx, *plant[name].shape[1:])) for name in of_states}
    return TruePlant(**plant)


def tell_change(solver: Solver, change: Change) -> None:
    """Give the controller the plant as it now is."""
    for name in PLANT:
        if name in change.arrays and name in solver.plan.settable:
            solver.set(name, change.arrays[name])
