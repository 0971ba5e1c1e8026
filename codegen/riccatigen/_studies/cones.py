"""A problem's cones along a trajectory, for the check, the plots and the verdict on a closed loop."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from riccatigen._problem import NO_BOUND, Problem
from riccatigen._problem.cones import Cone
from riccatigen._problem.design.operating_point import output_offset
from riccatigen._runtime.solution import Array, Solution
from riccatigen._studies.kkt import largest, soft_weights


class ConeTerms(NamedTuple):
    """The cones' part in the optimality conditions."""

    cost: float
    in_x: Array
    in_u: Array
    feasibility: float
    complementarity: float


def plan_signals(problem: Problem, solution: Solution) -> dict[str, Array]:
    x = np.asarray(solution.x, float)
    return {"y": x @ problem.value("Cy").T + output_offset(problem), "x": x, "u": np.asarray(solution.u, float)}


def cone_rows(cone: Cone, signals: Mapping[str, Array]) -> Array:
    """The sum over the slopes and the signals of the norm, at each time that has them all."""
    count = min(len(signals[vector]) for vector in cone.vectors)
    rows = np.zeros((count, cone.size))
    for row, signal, factor in cone.terms:
        rows[:, row] += factor * signals[signal.vector][:count, signal.entry]
    return rows


def norms_and_limits(problem: Problem, signals: Mapping[str, Array], closed: bool) -> Iterator[tuple[Array, Array]]:
    """For each cone the norm and its limit, which is NaN where it does not hold. A loop has that of the first stage."""
    for index, cone in enumerate(problem.controller.cones):
        rows, first = cone_rows(cone, signals), cone.nodes(problem.horizon).start
        radii = _by_node(problem, problem.value("cone_radius"))[:, index]
        radii = np.full(len(rows), radii[first]) if closed else radii[: len(rows)]
        holds = (np.abs(radii) < NO_BOUND) & (np.arange(len(rows)) >= first)
        yield np.linalg.norm(rows[:, 1:], axis=1), np.where(holds, radii + rows[:, 0], np.nan)


def cone_terms(problem: Problem, solution: Solution, objective: float) -> ConeTerms:
    """A cone's multiplier and its forces on the norm's signals must lie in a cone too, and leave no duality gap."""
    signals, cones = plan_signals(problem, solution), problem.controller.cones
    gradient = {vector: np.zeros_like(values) for vector, values in signals.items()}
    softness = [_by_node(problem, weights) for weights in soft_weights(problem, "cone")]
    splits = np.cumsum([len(cone.norm) for cone in cones])[:-1]
    forces = np.split(np.asarray(solution.multipliers["mu_cone_norm"], float), splits, axis=1)
    cost, violations, gaps = 0.0, [], []
    for index, (norm, limit) in enumerate(norms_and_limits(problem, signals, closed=False)):
        cone, count, holds = cones[index], len(norm), ~np.isnan(limit)
        soft, l1, l2 = (weights[:count, index] for weights in softness)
        mu, force = np.asarray(solution.multipliers["mu_cone"], float)[:count, index], forces[index][:count]
        for row, signal, factor in cone.terms:
            gradient[signal.vector][:count, signal.entry] += factor * (force[:, row - 1] if row else -mu)
        limit = np.where(holds, limit, norm)
        violation = np.maximum(norm - limit, 0)
        penalty, excess = l1 * violation + l2 * violation**2 / 2, np.where(soft, np.maximum(mu - l1, 0), 0.0)
        conjugate = np.where(l2 > 0, excess**2 / np.where(l2 > 0, 2 * l2, 1), 0.0)
        gap = penalty + conjugate + mu * limit - np.sum(force * cone_rows(cone, signals)[:, 1:], axis=1)
        outside = np.maximum(np.linalg.norm(force, axis=1) - mu, 0)
        size, strength = largest(1.0, norm, limit), largest(1.0, mu)
        unsupported = largest(outside, np.where(holds, np.where(l2 > 0, 0.0, excess), mu))
        violations.append(largest(np.where(soft, 0.0, violation)) / size)
        gaps += [largest(gap) / largest(objective, size * strength), unsupported / strength]
        cost += float(penalty.sum())
    in_x = gradient["x"] + gradient["y"] @ problem.value("Cy")
    return ConeTerms(cost, in_x, gradient["u"], largest(*violations), largest(*gaps))


def _by_node(problem: Problem, values: Array) -> Array:
    return np.broadcast_to(values, (problem.horizon + 1, len(problem.controller.cones)))
