"""The optimality conditions of a linear control problem, evaluated without any generated code."""

from typing import NamedTuple

import numpy as np

from riccatigen._problem import Problem, at_stage
from riccatigen._problem.design.lqr import terminal_gradient, terminal_lqr
from riccatigen._problem.design.operating_point import dynamics_offset, output_offset
from riccatigen._problem.design.plant import extended_stage
from riccatigen._problem.design.targets import design_targets, has_targets
from riccatigen._problem.norms import NormGroup, norm_groups, norm_values
from riccatigen._runtime.solution import Array, Solution
from riccatigen._studies.check.rows import bounded_rows, moves, of_moves, row_values
from riccatigen._studies.cones import cone_terms
from riccatigen._studies.kkt import largest, relative, row_residuals, times, transposed_times


class _Cost(NamedTuple):
    """A part of the cost, and the terms of its gradient in the states and in the inputs."""

    value: float
    in_x: list[Array]
    in_u: list[Array]


def residuals(problem: Problem, solution: Solution) -> dict[str, float]:
    """Relative residuals of stationarity, the dynamics, the constraints and the reported objective.

    An observer's estimate of the disturbance is taken to be zero, as it is before the first sample.
    """
    x, u, lam = (np.asarray(values, float) for values in (solution.x, solution.u, solution.lam))
    A, B, offset = problem.value("A"), problem.value("B"), _offset(problem)
    x_ref, u_ref = _references(problem)
    parts = [_states_and_inputs(problem, x, u, x_ref, u_ref), _outputs(problem, x), _moves(problem, u)]
    if problem.controller.lqr:
        parts.append(_infinite_horizon(problem, x, u, x_ref[-2], u_ref[-1]))
    norms = [_norm(problem, group, x, u, solution) for group in norm_groups(problem.fields)]
    parts += [part for part, _ in norms]
    cost = sum(part.value for part in parts)
    rows, in_x, in_u = bounded_rows(problem, x, u, solution.multipliers)
    constraints, penalty = row_residuals(problem, rows, cost)
    if norms:
        gaps = (gap / largest(1.0, cost) for _, gap in norms)
        constraints["complementarity"] = largest(constraints.get("complementarity", 0.0), *gaps)
    if problem.controller.cones:
        cones = cone_terms(problem, solution, cost)
        for name, residual in (("feasibility", cones.feasibility), ("complementarity", cones.complementarity)):
            constraints[name] = largest(constraints.get(name, 0.0), residual)
        in_x, in_u, penalty = [*in_x, cones.in_x], [*in_u, cones.in_u], penalty + cones.cost
    in_x += [*(term for part in parts for term in part.in_x), _without_end(transposed_times(A, lam[1:])), -lam]
    in_u += [*(term for part in parts for term in part.in_u), transposed_times(B, lam[1:])]

    starts = np.array(problem.controller.block_starts or range(len(u)))
    in_blocks = np.add.reduceat(sum(in_u), starts, axis=0)
    held = np.repeat(u[starts], np.diff(starts, append=len(u)), axis=0)
    free = np.isin(range(x.shape[1]), problem.controller.free_start)
    start = relative(x[0][~free], -first_state(problem)[~free])
    return {
        "stationarity": largest(sum(in_x), in_blocks, lam[0][free]) / largest(1.0, *in_x, *in_u),
        "dynamics": largest(relative(times(A, x[:-1]), times(B, u), offset, -x[1:]), start, relative(u, -held)),
        **constraints,
        "objective": relative(np.array(cost + penalty), np.array(-solution.objective)),
    }


def first_state(problem: Problem) -> Array:
    """x0, carried through the inputs that are on their way."""
    x = problem.value("x0")
    for u in problem.value("u_prev") if problem.controller.delay else ():
        x = at_stage(problem, "A") @ x + at_stage(problem, "B") @ u + _offset(problem)[0]
    return x


def _by_stage(problem: Problem, name: str) -> Array:
    """A vector field with a row for each of its stages."""
    return np.broadcast_to(problem.value(name), (len(problem.stages(name) or ()), *problem.shape(name)))


def _offset(problem: Problem) -> Array:
    measured = times(problem.value("Bd"), _by_stage(problem, "disturbance"))
    return np.asarray(_by_stage(problem, "b") + measured + dynamics_offset(problem))


def _set_points(problem: Problem) -> Array:
    """The references for Cy x at each node, which are zero if the problem has none."""
    references = np.vstack([_by_stage(problem, "y_ref"), problem.value("yN_ref")])
    return np.asarray((references - output_offset(problem)) * ("y_ref" in problem.fields))


def _without_end(terms: Array) -> Array:
    """Terms of stages 0..N-1, with a zero row for stage N."""
    return np.pad(terms, ((0, 1), (0, 0)))


def _only_last(term: Array, like: Array) -> Array:
    return np.pad(term[None], ((len(like) - 1, 0), (0, 0)))


def _references(problem: Problem) -> tuple[Array, Array]:
    """What Q and R pull towards: the references, or under an observer the steady states that follow from them."""
    x_ref, u_ref = _by_stage(problem, "x_ref"), _by_stage(problem, "u_ref")
    if not has_targets(problem):
        return x_ref, u_ref
    design, last = design_targets(problem), np.minimum(np.arange(len(x_ref)), len(u_ref) - 1)
    y_ref = _set_points(problem)
    targets = times(design.of_reference, np.hstack([u_ref[last], x_ref])) + times(design.of_set_point, y_ref)
    u, x = np.hsplit(targets + times(design.of_offset, _offset(problem)[last]), [u_ref.shape[1]])
    return x, u[:-1]


def _terminal_weight(problem: Problem, name: str) -> Array:
    return problem.value(name) * (not problem.controller.lqr)


def _states_and_inputs(problem: Problem, x: Array, u: Array, x_ref: Array, u_ref: Array) -> _Cost:
    dx, du = x - x_ref, u - u_ref
    Q, S, R, QN = problem.value("Q"), problem.value("S"), problem.value("R"), _terminal_weight(problem, "QN")
    in_x = [np.vstack([times(Q, dx[:-1]), QN @ dx[-1]]), _without_end(transposed_times(S, du))]
    in_u = [times(R, du), times(S, dx[:-1])]
    q, r = np.vstack([_by_stage(problem, "q"), problem.value("qN")]), _by_stage(problem, "r")
    cost = np.sum(dx * sum(in_x) / 2 + q * x) + np.sum(du * sum(in_u) / 2 + r * u)
    return _Cost(float(cost), [*in_x, q], [*in_u, r])


def _outputs(problem: Problem, x: Array) -> _Cost:
    Cy, W, WN = problem.value("Cy"), problem.value("W"), _terminal_weight(problem, "WN")
    errors = x @ Cy.T - _set_points(problem)
    forces = np.vstack([times(W, errors[:-1]), WN @ errors[-1]])
    return _Cost(float(np.sum(errors * forces)) / 2, [forces @ Cy], [])


def _moves(problem: Problem, u: Array) -> _Cost:
    du = moves(problem, u)
    forces = times(problem.value("R_du"), du)
    return _Cost(float(np.sum(du * forces)) / 2, [], of_moves(forces))


def _norm(problem: Problem, group: NormGroup, x: Array, u: Array, solution: Solution) -> tuple[_Cost, float]:
    """A 1-norm, whose gradient its multipliers stand for, and by how much they fail to be a subgradient."""
    reference, weight = norm_values(problem, group)
    errors = row_values(problem, group, x, u) - reference
    slopes = np.reshape(solution.multipliers[f"mu_{group.name}"], errors.shape).astype(float)
    costs = weight * np.abs(errors)
    gap = largest(costs - slopes * errors, np.maximum(np.abs(slopes) - weight, 0))
    if group.variable:
        return _Cost(float(costs.sum()), [], of_moves(slopes) if group.variable == "moves" else [slopes]), gap
    in_x = slopes @ problem.value("Cy")
    return _Cost(float(costs.sum()), [_without_end(in_x) if group.stages else _only_last(in_x[0], x)], []), gap


def _infinite_horizon(problem: Problem, x: Array, u: Array, x_ref: Array, u_ref: Array) -> _Cost:
    """The cost beyond the horizon, over the last state and, if moves have a cost, the last input."""
    lqr, nx = terminal_lqr(problem), x.shape[1]
    Q, S, R, W, q, r = (at_stage(problem, name, -1) for name in ("Q", "S", "R", "W", "q", "r"))
    in_u = r - R @ u_ref - S @ x_ref
    in_x = q - Q @ x_ref - S.T @ u_ref - problem.value("Cy").T @ W @ _set_points(problem)[-2]
    in_x, offset = (np.pad(vector, (0, len(lqr.P) - nx)) for vector in (in_x, _offset(problem)[-1]))
    p, steady = terminal_gradient(extended_stage(problem).at(-1), lqr, in_u, in_x, offset)
    end = np.concatenate([x[-1], u[-1]])[: len(p)]
    slope = lqr.P @ end + p
    value = (end - steady) @ (lqr.P @ (end + steady) / 2 + p)
    return _Cost(float(value), [_only_last(slope[:nx], x)], [_only_last(slope[nx:], u)] if len(p) > nx else [])
