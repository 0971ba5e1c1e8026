"""From a solution to the gradients of a loss, and the problems for which there are none."""

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._errors import ProblemError, RiccatigenError
from riccatigen._problem import Problem
from riccatigen._problem.fields import ESTIMATORS
from riccatigen._runtime.gradients.adjoint import Adjoint
from riccatigen._runtime.gradients.controller import ControlStatement
from riccatigen._runtime.gradients.data import Data
from riccatigen._runtime.gradients.estimator import EstimationStatement
from riccatigen._runtime.solution import Array, Solution
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import about

_AGREEMENT = {"double": 1e-3, "single": 2e-2}
"""How far a solution may be from the exact optimum, relative to the larger of 1 and its largest entry."""


class Sensitivity:
    """The optimality conditions of one solution, factored."""

    def __init__(self, data: Data, solution: Solution) -> None:
        problem = data.problem
        if feature := _unsupported(problem):
            raise ProblemError(f"gradients are not available for a problem with {feature}.")
        if data.streaming:
            raise ProblemError("gradients are for a window whose y was set as a whole, not for one that moves.")
        if not solution.solved:
            raise RiccatigenError(f"there is no gradient, as the solve ended with the status {solution.status}.")
        self._data = data
        last = {name: _last(data.values[leader], problem.shape(name)) for name, leader in data.leaders.items()}
        kind = EstimationStatement if problem.kind in ESTIMATORS else ControlStatement
        self._statement = statement = kind(problem, data.values | last, solution)
        self._variables = np.append(statement.x, statement.u)
        reported = statement.values[self._variables]
        self._adjoint = Adjoint(statement)
        distance = np.abs(statement.values[self._variables] - reported).max()
        if not distance <= _AGREEMENT[problem.options.precision] * max(np.abs(reported).max(), 1):
            raise RiccatigenError(
                f"there is no gradient: the solution is {distance:.2g} from the exact optimum. Tighten the tolerance."
            )

    def backward(self, x: Array, u: Array) -> dict[str, Array]:
        """A loss's derivatives in each settable field, from those in x and u."""
        statement, problem = self._statement, self._data.problem
        gradient = self._adjoint.gradient(np.bincount(self._variables, np.append(x, u), len(statement.values)))
        found = {name: gradient[indices] for name, indices in statement.indices.items()}
        for name, leader in self._data.leaders.items():
            _last(found[leader], problem.shape(name))[...] += found[name]
        return {
            name: (found[name] + found[name].swapaxes(-1, -2)) / 2 if problem.fields[name].symmetric else found[name]
            for name in self._data.settable
        }

    def gain(self) -> Array:
        """du_0/dx0."""
        x, u = np.zeros(self._statement.x.shape), self._statement.u
        return np.array([self.backward(x, np.eye(1, u.size, row))["x0"] for row in range(u.shape[1])])


def seeds(problem: Problem, x: ArrayLike | None, u: ArrayLike | None, *runs: int) -> tuple[Array, Array]:
    """A loss's derivatives in the states and in the inputs or noises, checked, with zeros for one left out."""
    if x is None and u is None:
        raise ProblemError("backward needs the loss's derivatives in x, in u or in both.")
    count = problem.sizes["nw" if problem.kind in ESTIMATORS else "nu"]
    in_x = _seed("x", x, (*runs, problem.horizon + 1, problem.sizes["nx"]))
    return in_x, _seed("u", u, (*runs, problem.horizon, count))


def _seed(name: str, value: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    with about(name):
        array = np.zeros(shape) if value is None else as_array(value)
    if array.shape != shape:
        raise ProblemError(f"{name} has the shape {array.shape}. Give a derivative for each entry, {shape}.")
    if not np.isfinite(array).all():
        raise ProblemError(f"{name} has a derivative that is not finite.")
    return array


def _last(values: Array, shape: tuple[int, ...]) -> Array:
    """A view of a field's last stage."""
    return values if values.ndim == len(shape) else np.asarray(values[-1])


def _unsupported(problem: Problem) -> str | None:
    """A feature that the Lagrangians do not state."""
    fields, controller, model = problem.fields, problem.controller, problem.model
    features = {
        'observer_gain = "online"': controller.online,
        "cones": "cone_radius" in fields or getattr(controller, "cones", None),
        'method = "explicit"': problem.options.method == "explicit",
        "huber beside info_v": "huber" in fields and "info_v" in fields,
        "dt or time in kind mhe": problem.kind == "mhe" and "dt" in fields,
        "cov_wv beside info_w or info_v": "cov_wv" in fields and ("info_w" in fields or "info_v" in fields),
        "a model in C": model and (model.ode_function or model.next_state_function),
        "settable_tables": model and model._equations.settable.tables,
        "a delay and a list of steps": model and controller.delay and np.size(model.steps) > 1,
    }
    return next((name for name, present in features.items() if present), None)
