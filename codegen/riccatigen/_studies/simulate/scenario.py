"""What happens around a controller in closed loop: set points, dead time, disturbances and noise."""

from collections import deque
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import NO_BOUND, Problem
from riccatigen._problem.simulation import TOLD, Simulation
from riccatigen._runtime.solution import Array
from riccatigen._runtime.solver import Solver
from riccatigen._studies.kkt import value_or

USABLE = ("solved", "max_iterations", "inaccurate", "unobserved")


def run_length(problem: Problem, steps: int | None) -> int:
    """The steps that were asked for, or else those of [simulation]."""
    steps = steps or (problem.simulation or Simulation()).steps
    if not steps:
        raise ProblemError(
            "a controller's simulation needs its length, as in --simulate 100, or steps in [simulation]."
        )
    return steps


def bound(problem: Problem, name: str) -> Array:
    """A bound with a row per stage, NaN where there is none."""
    value = value_or(problem, name, np.nan)
    shape = (len(problem.stages(name) or [0]), *problem.shape(name))
    return np.broadcast_to(np.where(np.abs(value) < NO_BOUND, value, np.nan), shape)


class Scenario:
    """The surroundings of one run. A field that is given by stage is a trajectory in time, whose last row holds."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.table = problem, problem.simulation or Simulation()
        self.delay = problem.controller.delay if self.table.delay is None else self.table.delay
        self._rng = np.random.default_rng(self.table.seed)
        self._signals = dict(self.table.signals)
        if problem.kind == "mpc" and "y_ref" in self._signals and "yN_ref" in problem.fields.keys() - problem.constant:
            self._signals.setdefault("yN_ref", self._signals["y_ref"])
        self.sent = np.array(np.atleast_2d(problem.value("u_prev")))
        """The last inputs, as u_prev holds them."""
        self._on_the_way = deque(self.sent[max(n, -len(self.sent))] for n in range(-self.delay, 0))

    def value(self, name: str, steps: Any) -> Array:
        """A reference, a measured disturbance or the true parameters at these steps."""
        if name in self._signals:
            return self._signals[name].at(steps)
        if name in self.problem.constant:
            steps = np.zeros_like(steps)
        return self._row(name, np.asarray(steps) - self.problem.controller.delay)

    def tell(self, solver: Solver, step: int) -> None:
        """Set the fields that change with time to what the controller knows at this step."""
        problem = self.problem
        for name in (problem.fields.keys() - problem.constant) & {*TOLD, "p"}:
            stages = np.array(problem.stages(name) or problem.horizon)
            if name in self._signals and name != "p":
                ahead = self.table.preview and (name in problem.varying or not stages.ndim)
                solver.set(name, self._signals[name].at(step + problem.controller.delay + stages if ahead else step))
            elif problem.value(name).ndim == 2:
                solver.set(name, self._row(name, step + stages))

    def within_limits(self, u: Array | None) -> Array:
        """What `control` would send: this input or else the last one, inside the limits of stage 0."""
        last = self.sent[-1]
        u = last if u is None else u
        for stem, base in (("du", last), ("u", 0.0)):
            lower, upper = (base + bound(self.problem, f"{stem}_{side}")[0] for side in ("min", "max"))
            u = np.fmin(np.fmax(u, lower), upper)
        return u

    def remember(self, solver: Solver, u: Array) -> Array:
        """Tell a controller that is not run through `control` which input was sent. Returns the one it takes to act."""
        inputs = np.vstack([self.sent, u])
        self.sent = inputs[1:]
        if "u_prev" in solver.plan.settable:
            solver.set("u_prev", self.sent)
        return np.asarray(inputs[-1 - self.problem.controller.delay])

    def acting(self, u: Array, step: int) -> Array:
        """The input that acts on the plant in the step in which u is sent."""
        self._on_the_way.append(u)
        gain = self.table.arrays.get("input_gain", 1.0)
        return np.asarray(gain * self._on_the_way.popleft() + self.disturbance("input", step))

    def disturbance(self, where: str, step: int) -> Array | float:
        """The disturbance at the input or at the output, which the controller is not told."""
        signal = self._signals.get(f"{where}_disturbance")
        return 0.0 if signal is None else signal.at(step)

    def readings(self, values: Array, step: int) -> Array:
        """What the sensors give for these true values: with noise and outliers, and NaN where they drop out."""
        read = self.noisy(values, "measurement") + self.table.outliers.get(step, 0.0)
        return np.where(self._signals["dropout"].at(step), np.nan, read) if "dropout" in self._signals else read

    def manual_input(self, step: int) -> Array | None:
        """The operator's input, if the loop is in manual."""
        u = self._signals["manual"].at(step) if "manual" in self._signals else None
        return None if u is None or np.isnan(u).all() else u

    def noisy(self, values: Array, noise: str) -> Array:
        """The values with the measurement or the process noise."""
        spread = self.table.arrays.get(f"{noise}_noise")
        return values if spread is None else np.asarray(values + spread * self._rng.standard_normal(len(spread)))

    def _row(self, name: str, index: Any) -> Array:
        rows = np.atleast_2d(self.problem.value(name))
        return np.asarray(rows[np.clip(index, 0, len(rows) - 1)])
