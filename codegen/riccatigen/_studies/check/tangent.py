"""The linear problem that touches a nonlinear one at a solution, so that both have the same KKT residuals."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from riccatigen._api import build
from riccatigen._kinds.nonlinear import node_functions
from riccatigen._model.reference import Points, Reference, linearise
from riccatigen._problem import FIELDS, NO_BOUND, ROW_GROUPS, Problem
from riccatigen._runtime.solution import Array, Solution
from riccatigen._studies.check.rows import row_values
from riccatigen._studies.kkt import times, transposed_times


class Affine(NamedTuple):
    """value = in_x x + in_u u + offset at each stage, where u is an estimator's named noise."""

    value: Array
    in_x: Array
    in_u: Array
    offset: Array


class Tangent:
    """Linearises the model along a solution, in NumPy."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.solution, self.reference = problem, solution, Reference(problem.model)
        self.functions, self.controls = node_functions(problem), problem.kind == "nmpc"
        self.decision, sizes, nodes = "u" if self.controls else "v", problem.model.sizes, problem.horizon + 1
        staged = {
            "u": solution.u if self.controls else problem.value("u"),
            "v": solution.w if sizes["nw"] else np.empty(0),
            "z": solution.extras.get("z", np.empty(0)),
            "p": problem.value("p"),
            "x": solution.x,
        }
        staged |= {"dt": problem.value("dt")} if "dt" in problem.fields else {}
        rows = {role: np.atleast_2d(np.asarray(value, float)) for role, value in staged.items()}
        self.at = {role: value[np.minimum(np.arange(nodes), len(value) - 1)] for role, value in rows.items()}

    def affine(self, function: str) -> Affine:
        """One of the model's functions, or "dynamics", at the nodes where it holds."""
        nodes = slice(-1, None) if function.startswith("terminal") else slice(-1)
        nodes = slice(None) if function == "outputs" and not self.controls else nodes
        at = {role: value[nodes] for role, value in self.at.items()}
        if function != "dynamics":
            evaluate = partial(self.reference.values, self.functions[function])
            value, (in_x, in_u) = linearise(evaluate, at, "x" + self.decision)
        elif self.problem.model.ode_function or self.problem.model.next_state_function:
            value, (in_x, in_u) = self._by_differences(at)
        else:
            value, (in_x, in_u) = linearise(self.reference.advance, at, "x" + self.decision)
        return Affine(value, in_x, in_u, value - times(in_x, at["x"]) - times(in_u, at[self.decision]))

    def linear_problem(self) -> tuple[Problem, float]:
        """The linear problem, and the constant that its objective lacks."""
        problem, kind = self.problem, self.problem.kind[1:]
        data = {name: value for name, value in problem.data.items() if name in FIELDS[kind]}
        data = {name: value for name, value in data.items() if name not in ("u", "dt")}
        dynamics, constant = self.affine("dynamics"), 0.0
        data |= {"A": dynamics.in_x, "b": dynamics.offset}
        if dynamics.in_u.size:
            data["B" if self.controls else "G"] = dynamics.in_u
        if self.controls:
            constant = self._add_output_cost(data) + self._add_cost_terms(data)
            if problem.model._equations.angles_in("x"):
                data["x_ref"] = self._nearest("x", problem.value("x_ref"), self.at["x"])
        else:
            outputs = self.affine("outputs")
            data |= {"C": outputs.in_x, "d": outputs.offset}
            if "y" in data:
                data["y"] = self._nearest("outputs", data["y"], outputs.value + problem.value("mean_v"))
        self._add_constraints(data)
        keys = self._controller_keys(data) if self.controls else {}
        return Problem(kind=kind, horizon=problem.horizon, data=data, **keys), constant

    def _controller_keys(self, data: dict[str, Array]) -> dict[str, Any]:
        """The keys of the linear controller. It has no outputs, and its x0 is the state after the delay."""
        problem, controller = self.problem, self.problem.controller
        for name in ("W", "WN", "y_ref", "yN_ref"):
            data.pop(name, None)
        if controller.delay:
            at = {role: value[:1] for role, value in self.at.items()} | {"x": problem.value("x0")[None]}
            for u in problem.value("u_prev"):
                at["x"] = self._advance(at | {"u": u[None]})
            data |= {"x0": at["x"][0], "u_prev": problem.value("u_prev")[-1]}
        return {
            "blocks": np.diff(controller.block_starts, append=problem.horizon) if controller.block_starts else None,
            "free_start": controller.free_start,
            "start_constraints": controller.start_constraints is not False,
        }

    def _advance(self, at: Points) -> Array:
        if self.problem.model.ode_function or self.problem.model.next_state_function:
            return self._by_differences(at)[0]
        return np.asarray(linearise(self.reference.advance, at, "x")[0])

    def next_states(self) -> Array:
        """The states at nodes 1 to N that follow from the solution at the node before."""
        following = self.affine("dynamics").value
        if self.controls or self.problem.model.sizes["nw"]:
            return following
        return following + times(self.problem.value("G"), np.asarray(self.solution.w))

    def row_values(self) -> dict[str, Array]:
        """The values of each group of bounded rows at the solution."""
        problem, values = self.problem, {}
        inputs = np.asarray(self.solution.u if self.controls else self.solution.w)
        for group in ROW_GROUPS[problem.kind]:
            if group.function and group.function in self.functions:
                values[group.name] = self.affine(group.function).value[:, : problem.sizes[group.size]]
            elif group.residual:
                values[group.name] = np.nan_to_num(problem.value("y") - self.affine("outputs").value)
            else:
                values[group.name] = row_values(problem, group, self.solution.x, inputs)
        return values

    def _by_differences(self, at: Points) -> tuple[Array, list[Array]]:
        """Central differences of the user's C function, which so check the Jacobian that it gives."""
        solver: Any = build(self.problem, parallel="none", threads=1, algorithm="riccati")
        step = float(np.finfo(solver._dtype).eps) ** (1 / 3)

        def integrate(k: int, *point: Array) -> Any:
            if "dt" in at:
                solver.set("dt", at["dt"][k])
            return solver.integrate(*point)

        def advance(role: str = "x", change: Array | float = 0.0) -> Array:
            point = {**at, role: at[role] + change}
            stages = zip(point["x"], np.hstack([point["u"], point["v"]]), point["p"], strict=True)
            return np.array([integrate(k, *stage) for k, stage in enumerate(stages)], float)

        jacobians = [np.empty((*at["x"].shape, at[role].shape[1])) for role in "x" + self.decision]
        for role, jacobian in zip("x" + self.decision, jacobians, strict=True):
            for j, direction in enumerate(np.eye(at[role].shape[1])):
                change = step * (1 + np.abs(at[role])) * direction
                jacobian[..., j] = (advance(role, change) - advance(role, -change)) / (2 * change[:, [j]])
        return advance(), jacobians

    def _add_output_cost(self, data: dict[str, Array]) -> float:
        """Outputs enter as linear terms with their gradient at the solution, which is all that KKT asks."""
        problem, constant = self.problem, 0.0
        data |= {name: problem.value(name) for name in ("Q", "R", "QN")}
        for function, end, terms in (("outputs", "", "q r"), ("terminal_outputs", "N", "qN")):
            if function in self.functions:
                outputs = self.affine(function)
                residual = outputs.value - self._nearest(function, problem.value(f"y{end}_ref"), outputs.value)
                force = times(problem.value(f"W{end}"), residual)
                constant += float(np.sum(force * (residual / 2 - outputs.value + outputs.offset)))
                for name, jacobian in zip(terms.split(), (outputs.in_x, outputs.in_u), strict=False):
                    data[name] = problem.value(name) + transposed_times(jacobian, force)[0 if end else ...]
        return constant

    def _add_cost_terms(self, data: dict[str, Array]) -> float:
        """Likewise the model's cost and terminal_cost."""
        constant = 0.0
        for function, terms in (("cost_term", "q r"), ("terminal_cost_term", "qN")):
            if function in self.functions:
                cost = self.affine(function)
                constant += float(cost.offset.sum())
                for name, gradient in zip(terms.split(), (cost.in_x[:, 0], cost.in_u[:, 0]), strict=False):
                    data[name] = data.get(name, 0) + (gradient[0] if name == "qN" else gradient)
        return constant

    def _nearest(self, group: str, reference: Array, values: Array) -> Array:
        """The reference, with its angles moved by whole turns to within pi of the values."""
        places = self.problem.model._equations.angles_in(group)
        moved = np.array(np.broadcast_to(reference, values.shape))
        moved[:, places] -= 2 * np.pi * np.floor(0.5 - np.nan_to_num(values - moved)[:, places] / (2 * np.pi))
        return moved

    def _add_constraints(self, data: dict[str, Array]) -> None:
        """The model's rows as linear ones. Those beyond a group's own are terminal equalities, and hard."""
        for group in ROW_GROUPS[self.problem.kind]:
            if group.function and group.function in self.functions:
                rows, at = self.affine(group.function), slice(None) if group.stages else 0
                equalities = rows.value.shape[1] - self.problem.sizes[group.size]
                matrices = zip(group.matrices, (rows.in_x, rows.in_u), strict=False)
                data |= {name: matrix[at] for name, matrix in matrices if matrix.size}
                for name, absent in zip(group.bounds, (-np.inf, np.inf), strict=True):
                    bound = np.where(np.abs(self.problem.value(name)) < NO_BOUND, self.problem.value(name), absent)
                    data[name] = _followed_by(bound, equalities, 0) - rows.offset[at]
                data |= {name: _followed_by(data[name], equalities, np.nan) for name in group.weights if name in data}
        if "terminal_equalities" in self.functions:
            rows = self.affine("terminal_equalities")
            data |= {"DN": rows.in_x[0], "dN": -rows.offset[0]}


def _followed_by(values: Array, count: int, fill: float) -> Array:
    return np.append(values, [fill] * count) if count else values
