"""The Lagrangian of a controller, in the user's own fields."""

import copy
import math
from collections.abc import Mapping

import numpy as np

from riccatigen._errors import RiccatigenError
from riccatigen._problem import Problem, RowGroup, bounded_groups
from riccatigen._problem.cautions import rows_without_inputs
from riccatigen._problem.design.lqr import terminal_lqr
from riccatigen._problem.design.observer import sensors
from riccatigen._problem.design.plant import extended_stage
from riccatigen._problem.design.targets import design_targets, has_targets
from riccatigen._problem.groups import node_range
from riccatigen._problem.norms import norm_groups
from riccatigen._runtime.gradients.lagrangian import DATA, ONE, PRIMAL, Sum, Term, negated, product
from riccatigen._runtime.gradients.statement import Statement
from riccatigen._runtime.solution import Array, Solution

_FORGOTTEN = 1e-12
_LONGEST_TAIL = 50_000


class ControlStatement(Statement):
    """The infinite horizon is written out: further stages repeat the last, until the closed loop has died away."""

    def __init__(self, problem: Problem, data: Mapping[str, Array], solution: Solution) -> None:
        super().__init__(problem, data, solution)
        horizon, controller = problem.horizon, problem.controller
        self._current = copy.copy(problem)
        self._current._keep(data=data)
        starts = np.array(controller.block_starts or range(horizon))
        self.x = self.new(PRIMAL, np.asarray(solution.x, float))
        decisions = self.new(PRIMAL, np.asarray(solution.u, float)[starts])
        self.u = np.repeat(decisions, np.diff(starts, append=horizon), axis=0)
        self._free_start = np.isin(range(problem.sizes["nx"]), controller.free_start)

        tail = self._tail() if controller.lqr else 0
        stages = np.minimum(np.arange(horizon + tail), horizon - 1)
        x, u = (np.vstack([z, self.new(PRIMAL, np.zeros((tail, z.shape[1])))]) for z in (self.x, self.u))
        self._u_ref, self._x_ref = self._references()
        self._start()
        self._dynamics(stages, x, u)
        self._stage_cost(stages, x[:-1], u)
        if not controller.lqr:
            self._end_cost()
        self._rows()
        self.end_equalities()

    def _tail(self) -> int:
        stage = extended_stage(self._current).at(-1)
        pole = np.abs(np.linalg.eigvals(stage.A + stage.B @ terminal_lqr(self._current).K)).max()
        count = 2 * len(stage.A) + math.ceil(math.log(_FORGOTTEN) / math.log(max(pole, _FORGOTTEN)))
        if count > _LONGEST_TAIL:
            raise RiccatigenError('gradients are not available: the loop of terminal_weight = "lqr" is too slow.')
        return count

    def _references(self) -> tuple[Array | None, Array | None]:
        """What R and Q pull towards: the references, or under an observer the steady states that follow from them."""
        problem, nu, nx = self.problem, self.u.shape[1], self.x.shape[1]
        if not has_targets(problem):
            return self.field("u_ref"), self.field("x_ref")
        design, last = design_targets(problem), np.minimum(np.arange(len(self.x)), len(self.u) - 1)
        of_u, of_x = np.hsplit(self.new(DATA, design.of_reference), [nu])
        terms = [*product(of_u, self.field("u_ref", last)), *product(of_x, self.field("x_ref"))]
        terms += product(self.new(DATA, design.of_offset), self.define(self._offset(last), (len(last), nx)))
        if (y_ref := self.field("y_ref")) is not None:
            y_ref = np.vstack([y_ref, self.indices["yN_ref"]])
            set_points = self.define([Term(1, y_ref), *negated(self._output_offset())], y_ref.shape)
            terms += product(self.new(DATA, design.of_set_point), set_points)
        u, x = np.hsplit(self.define(terms, (len(last), nu + nx)), [nu])
        return u, x

    def _start(self) -> None:
        """x0, carried through the inputs that are on their way by the model of stage 0."""
        x = self.indices["x0"][None]
        if delay := self.problem.controller.delay:
            for u in self.indices["u_prev"].reshape(delay, 1, -1):
                following = self._next_state(np.array([0]), x, u)
                x = self.define(following, x.shape)
                self.values[x] = self.value(following, x.shape)
        self.require([Term(1, x), Term(-1, self.x[:1])], x.shape, ~self._free_start)

    def _dynamics(self, stages: Array, x: Array, u: Array) -> None:
        self.require([*self._next_state(stages, x[:-1], u), Term(-1, x[1:])], x[1:].shape)

    def _next_state(self, stages: Array, x: Array, u: Array) -> Sum:
        if self.problem.model:
            return self.call("dynamics", stages, x, u)
        return [*product(self.field("A", stages), x), *product(self.field("B", stages), u), *self._offset(stages)]

    def _offset(self, stages: Array) -> Sum:
        A, B, b, Bd, disturbance = (self.field(name, stages) for name in ("A", "B", "b", "Bd", "disturbance"))
        x_op, u_op = self.field("x_op"), self.field("u_op")
        offset = [Term(1, b), *product(Bd, disturbance), Term(1, x_op), *product(A, x_op, -1), *product(B, u_op, -1)]
        if self.problem.controller.observer == "input-disturbance":
            offset += product(B, self.field("disturbance_estimate"))
        return offset

    def _outputs(self, x: Array) -> Sum:
        return [*product(self.field("Cy"), x), *self._output_offset()]

    def _output_offset(self) -> Sum:
        offset = [*product(self.field("Cy"), self.field("x_op"), -1), Term(1, self.field("y_op"))]
        if self.problem.controller.observer == "output-disturbance":
            placed = self.new(DATA, np.eye(self.problem.sizes["ny"])[:, sensors(self.problem)])
            offset += product(placed, self.field("disturbance_estimate"))
        return offset

    def _moves(self, u: Array) -> Sum:
        return [Term(1, u), Term(-1, np.vstack([np.atleast_2d(self.indices["u_prev"])[-1:], u[:-1]]))]

    def _state_errors(self, stages: Array, x: Array) -> Array:
        reference = None if self._x_ref is None else self._x_ref[stages]
        return self.define(self.wrapped("x", [Term(1, x), Term(-1, reference)], x.shape), x.shape)

    def _weigh_outputs(self, names: tuple[str, str, str], stages: Array, x: Array, u: Array) -> None:
        """`names` are those of the model's list, of the weight and of the reference."""
        weight, reference = (self.field(name, stages) for name in names[1:])
        if weight is not None:
            outputs = self.call(names[0], stages, x, u) if self.problem.model else self._outputs(x)
            shape = len(x), weight.shape[-1]
            self.weigh(weight, self.define(self.wrapped(names[0], [*outputs, Term(-1, reference)], shape), shape))

    def _model_cost(self, group: str, stages: Array, x: Array, u: Array) -> None:
        if self.defines(group):
            self.add(np.full((len(x), 1), ONE), self.call(group, stages, x, u))

    def _stage_cost(self, stages: Array, x: Array, u: Array) -> None:
        Q, S, R, R_du, q, r = (self.field(name, stages) for name in ("Q", "S", "R", "R_du", "q", "r"))
        u_ref = None if self._u_ref is None else self._u_ref[stages]
        dx, du = self._state_errors(stages, x), self.define([Term(1, u), Term(-1, u_ref)], u.shape)
        self.weigh(Q, dx)
        self.add(du, [*product(R, du, 0.5), *product(S, dx)])
        self.add(x, [Term(1, q)])
        self.add(u, [Term(1, r)])
        if R_du is not None:
            self.weigh(R_du, self.define(self._moves(u), u.shape))
        self._weigh_outputs(("outputs", "W", "y_ref"), stages, x, u)
        self._model_cost("cost", stages, x, u)

    def _end_cost(self) -> None:
        last, x, u = np.array([self.problem.horizon]), self.x[-1:], self.u[-1:]
        self.weigh(self.field("QN"), self._state_errors(last, x))
        self.add(x, [Term(1, self.field("qN"))])
        self._weigh_outputs(("terminal_outputs", "WN", "yN_ref"), last, x, u)
        self._model_cost("terminal_cost", last, x, u)

    def _row_values(self, group: RowGroup) -> tuple[Sum, tuple[int, int]]:
        nodes = np.array(node_range(group.nodes, self.problem.horizon))
        shape = len(nodes), self.problem.sizes[group.size]
        if group.variable == "moves":
            return self._moves(self.u), shape
        return self._outputs(self.x[nodes]) if group.on_x == "Cy" else self.operand(group, nodes), shape

    def _rows(self) -> None:
        for group in bounded_groups(self.problem):
            value, shape = self._row_values(group)
            applies = np.full(shape, self._free_start if group.name == "x0" else True)
            if group.name == "g" and self.problem.controller.start_constraints is False:
                applies[0] = np.logical_not(rows_without_inputs(self.problem))
            self.bound(group, value, shape, applies)
        for norm in norm_groups(self.data):
            value, shape = self._row_values(norm)
            stages = slice(-shape[0], None)
            reference, weight = self.field(norm.reference(self.data), stages), self.field(norm.weight, stages)
            for sign in (-1, 1):
                self.side(norm, sign, value, np.full(shape, True), True, reference, weight, None)
