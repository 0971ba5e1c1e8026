"""What the Lagrangians of all kinds share: the fields, a model's functions and the rows."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._model.reference import Reference
from riccatigen._problem import HARD_WEIGHT, NO_BOUND, Problem, RowGroup
from riccatigen._runtime.gradients.lagrangian import DATA, DUAL, PRIMAL, Call, Lagrangian, Sum, Term, negated, product
from riccatigen._runtime.solution import Array, Solution

Stages = int | slice | Array


class Statement(Lagrangian):
    """A problem with these values of its fields, at one of its solutions. `u` is an estimator's w."""

    x: Array
    u: Array

    def __init__(self, problem: Problem, data: Mapping[str, Array], solution: Solution) -> None:
        super().__init__()
        self.problem, self.data, self.solution = problem, data, solution
        self.indices = {
            name: self.new(DATA, np.where(np.abs(value) < HARD_WEIGHT, value, 0.0)) for name, value in data.items()
        }

    def field(self, name: str | None, stages: Stages = slice(None)) -> Array | None:
        """A field's indices at these of its stages, which count from its first. It is None if there is none."""
        if name is None or name not in self.indices:
            return None
        own = self.problem.stages(name) if name in self.problem.fields else None
        if own is None:
            return self.indices[name]
        return np.asarray(np.broadcast_to(self.indices[name], (len(own), *self.problem.shape(name)))[stages])

    def weigh(self, weight: Array | None, variables: Array) -> None:
        """Add variables' weight variables / 2."""
        self.add(variables, product(weight, variables, 0.5))

    def defines(self, group: str | None) -> bool:
        """Whether there is a model with this list of expressions."""
        return bool(self.problem.model and group and self.problem.model._equations.roots[group])

    def call(self, group: str, stages: Array, x: Array, u: Array) -> Sum:
        """One of the model's lists of expressions, or its "dynamics", at these stages."""
        model, intervals = self.problem.model, np.minimum(stages, self.problem.horizon - 1)
        known = self.field("u")
        arguments = {"x": x, "u": u} if self.problem.kind == "nmpc" else {"x": x, "v": u[:, : model.sizes["nw"]]}
        if known is not None:
            arguments["u"] = known[np.minimum(stages, len(known) - 1)]
        if "z" in self.solution.extras:
            arguments["z"] = self.new(DATA, np.asarray(self.solution.extras["z"][intervals], float))
        for name, indices in (("p", self.field("p", stages)), ("dt", self.field("dt", intervals))):
            arguments |= {} if indices is None else {name: indices}
        reference = Reference(model)
        function = reference.advance if group == "dynamics" else partial(reference.values, [group])
        return [Call(1, function, dict.fromkeys("uvzp", x[:, :0]) | arguments)]

    def wrapped(self, group: str, difference: Sum, shape: tuple[int, ...]) -> Sum:
        """A difference of the model's states or outputs, with its angles brought to within half a turn."""
        places = self.problem.model._equations.angles_in(group) if self.problem.model else []
        if not len(places):
            return difference
        turns = np.zeros(shape)
        turns[:, places] = 2 * np.pi * np.round(self.value(difference, shape)[:, places] / (2 * np.pi))
        return [*difference, Term(-1, self.new(DATA, turns))]

    def operand(self, group: RowGroup, nodes: Array) -> Sum:
        """The value of a group whose rows are states, inputs, its own matrices times those, or the model's."""
        x, u = self.x[nodes], self.u[np.minimum(nodes, len(self.u) - 1)]
        if group.variable:
            return [Term(1, x if group.on_states else u)]
        if group.function and self.defines(group.function):
            return self.call(group.function, nodes, x, u)
        return [*product(self.field(group.on_x), x), *product(self.field(group.on_u), u)]

    def bound(self, group: RowGroup, value: Sum, shape: tuple[int, ...], where: ArrayLike = True) -> None:
        """The hard or soft bounds of a group, at the rows to which they apply."""
        prices = [self.data.get(name, np.zeros(())) for name in group.weights]
        soft = any(name in self.data for name in group.weights) and np.maximum(*prices) < HARD_WEIGHT
        l1, l2 = map(self.field, group.weights or (None, None))
        for sign, name in zip((-1, 1), group.bounds, strict=True):
            if name in self.data:
                present = np.logical_and(np.abs(self.data[name]) < NO_BOUND, where)
                self.side(group, sign, value, np.full(shape, present), soft, self.field(name), l1, l2)

    def side(
        self, group: RowGroup, sign: int, value: Sum, present: Array, soft: ArrayLike, *fields: Array | None
    ) -> None:
        """sign * (value - limit) <= s, where s is 0 or on a soft row costs l1 s + l2 s^2 / 2."""
        shape, (limit, l1, l2), soft = present.shape, fields, present & np.asarray(soft)
        excess = [*value, Term(-1, limit)]
        reported = self.solution.multipliers.get(f"mu_{group.name}", np.zeros(shape))
        force = np.maximum(sign * np.reshape(reported, (shape[0], -1))[:, : shape[1]], 0)
        beyond = sign * self.value(excess, shape)
        violated = soft & (beyond > np.maximum(self.value([Term(1, l1)], shape) - force, 0))
        active = violated | (present & (force > np.maximum(-beyond, 0)))
        multipliers = self.new(DUAL, np.where(active, force, 0.0), active, present)
        self.widths[multipliers] = np.abs(self.value(value, shape)).max(axis=0)
        self.add(multipliers, excess if sign > 0 else negated(excess))
        if soft.any():
            violations = self.new(PRIMAL, np.where(violated, beyond, 0.0), violated, soft)
            self.add(violations, [Term(1, l1), Term(-1, multipliers)])
            self.weigh(None if l2 is None else l2[..., None, None], violations[..., None])

    def end_equalities(self) -> None:
        last, shape = np.array([self.problem.horizon]), (1, self.problem.sizes["nd"])
        if self.defines("terminal_equalities"):
            self.require(self.call("terminal_equalities", last, self.x[last], self.u[-1:]), shape)
        elif "DN" in self.data:
            self.require([*product(self.field("DN"), self.x[last]), Term(-1, self.field("dN"))], shape)
