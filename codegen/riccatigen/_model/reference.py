"""A model's step and functions in NumPy, with derivatives by complex steps: nothing of it is in the C."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riccatigen._model.evaluate import evaluate
from riccatigen._model.graph import Graph
from riccatigen._model.model import Model
from riccatigen._model.tableaus import IMPLICIT, tableau

Array = NDArray[Any]
#: The model's vectors by role, each with a row per stage.
Points = Mapping[str, Array]

_TINY = 1e-100
_NEWTON_LIMIT = 60


def linearise(function: Callable[[Points], Array], at: Points, roles: str) -> tuple[Array, list[Array]]:
    """A function's value at each point, and its Jacobian in each of these vectors."""
    value = function(at)
    jacobians = [np.empty((*value.shape, at[role].shape[-1])) for role in roles]
    for role, jacobian in zip(roles, jacobians, strict=True):
        for j, direction in enumerate(np.eye(at[role].shape[-1])):
            jacobian[..., j] = function({**at, role: at[role] + 1j * _TINY * direction}).imag / _TINY
    return value, jacobians


class Reference:
    """Evaluates a model at many points at once."""

    def __init__(self, model: Model) -> None:
        self.model, self.graph = model, Graph(model._equations.nodes)

    def values(self, groups: Sequence[str], at: Points) -> Array:
        """These groups of expressions, with algebraic states that agree with the rest; at["z"] is a guess."""
        if any(self.model._equations.reads(group, "z") for group in groups):
            at = {**at, "z": _root(lambda p: self._evaluate(["algebraic"], p), at, "z")}
        return self._evaluate(groups, at)

    def jacobians(self, group: str, point: Mapping[str, Array], roles: str) -> list[Array]:
        """A group's Jacobian in each of these vectors at a single point, with all directions in one pass."""
        ends = np.cumsum([len(point[role]) for role in roles])
        at = {role: np.tile(value, (ends[-1], 1)) for role, value in point.items()}
        for role, directions in zip(roles, np.hsplit(np.eye(ends[-1]), ends[:-1]), strict=True):
            at[role] = at[role] + 1j * _TINY * directions
        return np.hsplit(self.values([group], at).imag.T / _TINY, ends[:-1])

    def advance(self, at: Points) -> Array:
        """The state after one interval, whose length is at["dt"] or else the model's first.

        Where the model lists its steps, point k is in interval k.
        """
        model = self.model
        if model.integrator is None:
            return self._evaluate(["next_state"], at)
        at = {"dt": np.full((len(at["x"]), 1), model._intervals[0]), **at}
        steps = np.resize(model.steps, (len(at["x"]), 1))
        a, b = tableau(model.integrator)
        at["dt"] = at["dt"] / steps
        slopes = self._implicit_slopes if model.integrator in IMPLICIT else self._explicit_slopes
        for step in range(steps.max()):
            at = {**at, "x": np.where(step < steps, at["x"] + b @ slopes(a, at), at["x"])}
        return at["x"]

    def _evaluate(self, groups: Sequence[str], at: Points) -> Array:
        return evaluate(self.graph, [root for g in groups for root in self.model._equations.roots[g]], at)

    def _explicit_slopes(self, a: Array, at: Points) -> Array:
        slopes: list[Array] = []
        for row in a:
            x = at["x"] + sum(weight * slope for weight, slope in zip(row, slopes, strict=False))
            slopes.append(at["dt"] * self._evaluate(["ode"], {**at, "x": x}))
        return np.stack(slopes, axis=-2)

    def _implicit_slopes(self, a: Array, at: Points) -> Array:
        count, nx = at["x"].shape

        def residual(point: Points) -> Array:
            k, z = np.split(point["unknown"].reshape(count, len(a), -1), [nx], axis=-1)
            held = {role: value[:, None] for role, value in point.items()}
            value = self._evaluate(["ode", "algebraic"], {**held, "x": held["x"] + a @ k, "z": z})
            value = np.where(np.arange(value.shape[-1]) < nx, held["dt"] * value, value)
            return np.reshape(value - np.pad(k, ((0, 0), (0, 0), (0, z.shape[-1]))), (count, -1))

        guess = np.tile(np.pad(at["z"], ((0, 0), (nx, 0))), len(a))
        return _root(residual, {**at, "unknown": guess}, "unknown").reshape(count, len(a), -1)[..., :nx]


def _root(function: Callable[[Points], Array], at: Points, role: str) -> Array:
    """Newton's method in the real parts; one more step then gives the imaginary ones."""
    real = {name: value.real for name, value in at.items()}
    for _ in range(_NEWTON_LIMIT):
        value, (jacobian,) = linearise(lambda p: function({**real, role: p["r"]}), {"r": real[role]}, "r")
        step = _solve(jacobian, value)
        if not np.abs(step).max() > 1e-11 * (1 + np.abs(real[role]).max()):
            break
        real[role] = real[role] - _damped(lambda r: function({**real, role: r}), real[role], jacobian, step)
    return np.asarray(real[role] - _solve(jacobian, function({**at, role: real[role]})))


def _damped(function: Callable[[Array], Array], origin: Array, jacobian: Array, step: Array) -> Array:
    """Each point's step, halved until the one after it would be shorter."""
    longest = np.abs(step).max(axis=-1) + 1e-9 * (1 + np.abs(origin).max(axis=-1))
    for _ in range(_NEWTON_LIMIT):
        shorter = np.abs(_solve(jacobian, function(origin - step))).max(axis=-1) < longest
        if shorter.all():
            break
        step = np.where(shorter[..., None], step, step / 2)
    return step


def _solve(matrices: Array, vectors: Array) -> Array:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]
