"""What can change from one sample to the next, as a vector of signals, and the stages as linear functions of it.

The signals are the QP's first state, then those that all stages share, which end in a 1 if any data is constant, and
then each stage's own. A stage sees the shared ones and its own. A *map* is a matrix over what a stage sees, behind a
stage axis if it differs by stage.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from riccatigen._problem import Array, Problem
from riccatigen._problem.design.lqr import terminal_gradient, terminal_lqr
from riccatigen._problem.design.observer import disturbance_count, disturbance_model
from riccatigen._problem.design.plant import Stage, extended_stage
from riccatigen._problem.design.targets import design_targets, has_targets

ESTIMATE = "disturbance_estimate"
LAST_X_REF = "last x_ref"
_VECTORS = ("b", "disturbance", "u_ref", "x_ref", "y_ref", "yN_ref", "q", "r", "qN", "x_op", "u_op", "y_op")


class Signal(NamedTuple):
    """A field that can be set, or the observer's disturbance. `first` is its place among those that a stage sees."""

    name: str
    size: int
    first: int
    staged: bool


class Terms(NamedTuple):
    """A cost, as the sum of e (weight e / 2 + price) over the entries of e = on_z [u; x] + offset.

    `offset` and `price` are maps. Any of the four may have a stage axis.
    """

    on_z: Array
    offset: Array
    weight: Array
    price: Array


@dataclass(frozen=True, eq=False)
class Signals:
    """The layout of the signals, and the maps that make the QP's vectors of them."""

    fields: tuple[Signal, ...]
    start: int
    shared: int
    own: int
    horizon: int
    has_one: bool
    offset: Array
    """The map to the offset of the dynamics."""
    output_offset: Array
    """The map to y - Cy x."""
    stage_cost: Terms
    last_cost: Terms

    @property
    def count(self) -> int:
        return self.start + self.shared + self.own * self.horizon

    @property
    def start_alone(self) -> "Signals":
        """As if all signals but the first state were zero."""
        stage, last = (
            cost._replace(offset=cost.offset[..., :0], price=cost.price[..., :0])
            for cost in (self.stage_cost, self.last_cost)
        )
        unmoved = replace(self, offset=self.offset[..., :0], output_offset=self.output_offset[..., :0])
        return replace(unmoved, shared=0, own=0, stage_cost=stage, last_cost=last)

    def spread(self, local: Array, node: int) -> Array:
        """A map at one node, as a matrix over all signals. The last node sees the signals of the last stage."""
        stage = min(node, self.horizon - 1)
        local = local[stage] if local.ndim == 3 else local
        wide = np.zeros((len(local), self.count))
        first_own = self.start + self.shared + self.own * stage
        wide[:, self.start : self.start + self.shared] = local[:, : self.shared]
        wide[:, first_own : first_own + self.own] = local[:, self.shared :]
        return wide


def signals_of(problem: Problem) -> Signals:
    """For a controller whose matrices are constant."""
    sizes = {name: problem.shape(name)[0] for name in _VECTORS if name in problem.fields.keys() - problem.constant}
    staged = {name: size for name, size in sizes.items() if name in problem.varying}
    shared = {name: size for name, size in sizes.items() if name not in staged}
    shared |= {LAST_X_REF: staged["x_ref"]} if "x_ref" in staged else {}
    shared |= {ESTIMATE: count} if (count := disturbance_count(problem)) else {}
    has_one = any(problem.value(name).any() for name in _VECTORS if name not in sizes)
    fields, seen = [], 0
    for name, size in (shared | {"1": int(has_one)} | staged).items():
        fields.append(Signal(name, size, seen, name in staged))
        seen += size
    maps = _Maps(problem, {signal.name: np.eye(signal.size, seen, signal.first) for signal in fields})
    own = sum(staged.values())
    return Signals(
        tuple(signal for signal in fields if signal.name != "1"),
        len(maps.plant.at(0).A),
        seen - own,
        own,
        problem.horizon,
        has_one,
        maps.extended(maps.offset),
        maps.output_offset,
        maps.stage_cost(),
        maps.last_cost(),
    )


class _Maps:
    """The vectors of a controller's QP, each as a map."""

    def __init__(self, problem: Problem, settable: dict[str, Array]) -> None:
        self._problem, self._settable, self._one = problem, settable, settable["1"].sum(axis=0)
        self.plant: Stage = extended_stage(problem)
        self._nx, self._nu = problem.sizes["nx"], problem.sizes["nu"]
        self._z = np.eye(self._nu + len(self.plant.at(0).A))
        A, B, Bd, Cy = map(problem.value, ("A", "B", "Bd", "Cy"))
        in_dynamics, in_outputs = disturbance_model(problem)
        estimate, x_op = settable.get(ESTIMATE, np.zeros((0, len(self._one)))), self._field("x_op")
        self.offset = self._field("b") + Bd @ self._field("disturbance") + in_dynamics @ estimate
        self.offset = self.offset + x_op - A @ x_op - B @ self._field("u_op")
        self._output_disturbance = in_outputs @ estimate
        self.output_offset = self._output_disturbance + self._field("y_op") - Cy @ x_op

    def _field(self, name: str) -> Array:
        if name in self._settable:
            return self._settable[name]
        return np.asarray(self._problem.value(name)[..., None] * self._one)

    def extended(self, on_x: Array) -> Array:
        """A map to the plant's state, with rows of zeros for the last input."""
        more = len(self._z) - self._nu - self._nx
        return np.pad(on_x, [*[(0, 0)] * (on_x.ndim - 2), (0, more), (0, 0)])

    def _set_point(self, name: str) -> Array:
        """The reference for Cy x."""
        if "y_ref" not in self._problem.fields:
            return -self._output_disturbance
        given = self._field(name) if name in self._problem.fields else _last(self._field("y_ref"))
        return np.asarray(given - self.output_offset)

    def _reference(self, u_ref: Array, x_ref: Array, offset: Array, set_point: Array) -> Array:
        """What the weights on [u; x] pull towards: the references, or under an observer a steady state."""
        given = _joined([u_ref, x_ref])
        if not has_targets(self._problem):
            return given
        of_reference, of_offset, of_set_point = design_targets(self._problem)
        return np.asarray(of_reference @ given + of_offset @ offset + of_set_point @ set_point)

    def stage_cost(self) -> Terms:
        value, nu, z = self._problem.value, self._nu, self._z
        x_ref, set_point = self._field("x_ref"), self._set_point("y_ref")
        reference = self._reference(
            self._field("u_ref"), x_ref[:-1] if x_ref.ndim == 3 else x_ref, self.offset, set_point
        )
        own, x, S = z[: nu + self._nx], z[nu : nu + self._nx], value("S")
        weight = _joined([_joined([value("R"), S], -1), _joined([S.swapaxes(-1, -2), value("Q")], -1)])
        return _together(
            _quadratic(own, -reference, weight),
            _quadratic(value("Cy") @ x, -set_point, value("W")),
            _quadratic(z[:nu] - z[-nu:], np.zeros((nu, len(self._one))), value("R_du")),
            _linear(own, _joined([self._field("r"), self._field("q")])),
        )

    def last_cost(self) -> Terms:
        if self._problem.controller.lqr:
            return self._infinite_horizon()
        value, x = self._problem.value, self._z[self._nu : self._nu + self._nx]
        x_ref = self._settable.get(LAST_X_REF, _last(self._field("x_ref")))
        set_point = _last(self._set_point("yN_ref"))
        reference = self._reference(_last(self._field("u_ref")), x_ref, _last(self.offset), set_point)
        return _together(
            _quadratic(x, -reference[self._nu :], value("QN")),
            _quadratic(value("Cy") @ x, -set_point, value("WN")),
            _linear(x, self._field("qN")),
        )

    def _infinite_horizon(self) -> Terms:
        """Its cost-to-go, less the value that this has at its steady state."""
        lqr, cost, nu = terminal_lqr(self._problem), self.stage_cost(), self._nu
        gradient = _last(cost.on_z).T @ _last(cost.weight[..., None] * cost.offset + cost.price)
        offset, x = _last(self.extended(self.offset)), self._z[nu:]
        slope, steady = terminal_gradient(self.plant.at(-1), lqr, gradient[:nu], gradient[nu:], offset)
        linear = _linear(x, slope + lqr.P @ steady)
        return _together(_quadratic(x, -steady, lqr.P), linear._replace(offset=-steady))


def _last(matrix: Array) -> Array:
    return np.asarray(matrix[-1] if matrix.ndim == 3 else matrix)


def _joined(matrices: list[Array], axis: int = -2) -> Array:
    """The matrices below or beside each other, with a stage axis if any has one."""
    stages = np.broadcast_shapes(*(matrix.shape[:-2] for matrix in matrices))
    return np.concatenate([np.broadcast_to(matrix, stages + matrix.shape[-2:]) for matrix in matrices], axis)


def _quadratic(on_z: Array, offset: Array, weight: Array) -> Terms:
    """|on_z z + offset|^2_weight / 2, along the eigenvectors of the weight unless that is diagonal."""
    diagonal, identity = np.diagonal(weight, 0, -2, -1), np.eye(weight.shape[-1])
    if (weight != diagonal[..., None] * identity).any():
        unit = np.sqrt(np.where(diagonal > 0, diagonal, 1))
        diagonal, vectors = np.linalg.eigh(weight / unit[..., None] / unit[..., None, :])
        axes = vectors.swapaxes(-1, -2) * unit[..., None, :]
        on_z, offset = axes @ on_z, axes @ offset
    return Terms(on_z, offset, diagonal, np.zeros(offset.shape[-2:]))


def _linear(on_z: Array, price: Array) -> Terms:
    return Terms(on_z, np.zeros(price.shape[-2:]), np.zeros(len(on_z)), price)


def _together(*parts: Terms) -> Terms:
    """The sum of these costs, without the terms that are always zero."""
    on_z, offset, price = (_joined([part[index] for part in parts]) for index in (0, 1, 3))
    weight = _joined([part.weight[..., None] for part in parts])
    used = _joined([weight, price], -1) != 0
    used = used.any(axis=-1).reshape(-1, used.shape[-2]).any(axis=0)
    return Terms(on_z[..., used, :], offset[..., used, :], weight[..., used, 0], price[..., used, :])
