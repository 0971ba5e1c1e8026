"""The values of a problem's groups of rows along a trajectory, and their terms in the optimality conditions."""

from collections.abc import Mapping

import numpy as np

from riccatigen._problem import Problem, RowGroup, bounded_groups
from riccatigen._problem.cautions import rows_without_inputs
from riccatigen._problem.design.operating_point import output_offset
from riccatigen._problem.groups import node_range
from riccatigen._runtime.solution import Array
from riccatigen._studies.kkt import times, transposed_times
from riccatigen._studies.mhe_model import per_node, sensor_offsets

Groups = list[tuple[str, Array, Array]]
"""For each group its name, its values and its signed multipliers, with a row for each of its nodes."""


def row_values(problem: Problem, group: RowGroup, x: Array, u: Array) -> Array:
    """The values of a linear group, with a row for each of its nodes. `u` is an estimator's w."""
    nodes = node_range(group.nodes, problem.horizon)
    if group.variable == "moves":
        return moves(problem, u)
    x, u = x[nodes.start : nodes.stop], u[nodes.start : nodes.stop]
    if group.residual:
        return np.asarray(per_node(problem, "y") - sensor_offsets(problem) - times(problem.value("C"), x))
    if group.variable:
        return x if group.on_states else u
    terms = [times(problem.value(name), operand) for name, operand in zip(group.matrices, (x, u), strict=False)]
    return np.asarray(sum(terms) + (output_offset(problem) if group.on_x == "Cy" else 0))


def moves(problem: Problem, u: Array) -> Array:
    """u_k - u_{k-1} at each stage of a controller."""
    return np.diff(u, axis=0, prepend=np.atleast_2d(problem.value("u_prev"))[-1:])


def of_moves(forces: Array) -> list[Array]:
    """The terms that a gradient in the moves gives the gradient in the inputs."""
    return [forces, -np.pad(forces[1:], ((0, 1), (0, 0)))]


def bounded_rows(
    problem: Problem, x: Array, u: Array, multipliers: Mapping[str, Array]
) -> tuple[Groups, list[Array], list[Array]]:
    """The groups that have bounds, and their multipliers' terms in the gradient, in the shapes of x and of u."""
    groups, in_x, in_u = [], [], []
    for group in bounded_groups(problem):
        values = row_values(problem, group, x, u)
        mu = np.reshape(multipliers.get(f"mu_{group.name}", np.zeros_like(values)), values.shape).astype(float)
        groups.append((group.name, _where_bound(problem, group, values), mu))
        first = node_range(group.nodes, problem.horizon).start
        if group.residual:
            in_x.append(-transposed_times(problem.value("C"), mu))
        elif group.on_states or group.on_x:
            in_x.append(_placed(transposed_times(problem.value(group.on_x), mu) if group.on_x else mu, first, x))
        if group.variable == "moves":
            in_u += of_moves(mu)
        elif not group.on_states:
            in_u.append(_placed(transposed_times(problem.value(group.on_u), mu) if group.on_u else mu, first, u))
    return groups, in_x, in_u


def _where_bound(problem: Problem, group: RowGroup, values: Array) -> Array:
    """The values, with those to which the bounds do not apply moved inside them."""
    free = np.isnan(values) & group.residual
    values = np.where(free, 0, values)
    if group.name == "x0":
        free[0] = ~np.isin(range(values.shape[1]), problem.controller.free_start)
    elif group.name == "g" and problem.controller.start_constraints is False:
        free[0] = rows_without_inputs(problem)
    return np.where(free, np.clip(values, *map(problem.value, group.bounds)), values)


def _placed(rows: Array, first: int, like: Array) -> Array:
    """The rows from node `first` on, with zeros at the other nodes."""
    return np.pad(rows, ((first, len(like) - first - len(rows)), (0, 0)))
