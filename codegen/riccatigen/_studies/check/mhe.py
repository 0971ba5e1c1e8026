"""The optimality conditions of a linear estimation problem, evaluated without any generated code."""

import numpy as np

from riccatigen._problem import Problem
from riccatigen._problem.noise import information, root
from riccatigen._runtime.solution import Array, Solution
from riccatigen._runtime.solver import Solver
from riccatigen._studies.check.blame import explain_failure
from riccatigen._studies.check.rows import bounded_rows
from riccatigen._studies.kkt import largest, relative, row_residuals, times, transposed_times
from riccatigen._studies.mhe_model import noise_information, outliers, per_node, prior_information, sensor_offsets


def residuals(problem: Problem, solution: Solution) -> dict[str, float]:
    """Relative residuals of stationarity, the dynamics, the constraints and the reported objective."""
    x, w = _trajectory(solution)
    if "rejected" in solution.extras:
        y = np.where(solution.extras["rejected"], np.nan, per_node(problem, "y"))
        problem = problem.replace(horizon=problem.horizon, data={**problem.data, "y": y})
    lam = np.asarray(solution.lam, float)
    following = _with_end(lam[1:])
    A, G = per_node(problem, "A"), per_node(problem, "G")
    cost, in_x, in_w = _cost(problem, x, w)
    rows, rows_in_x, rows_in_w = bounded_rows(problem, x, w, solution.multipliers)
    constraints, penalty = row_residuals(problem, rows, cost)
    in_x += [*rows_in_x, transposed_times(A, following), -np.vstack([0 * lam[:1], lam[1:]])]
    in_w += [*rows_in_w, transposed_times(G, following)]
    known = times(per_node(problem, "B"), per_node(problem, "u"))
    steps = (term[:-1] for term in (times(A, x), times(G, w), known, per_node(problem, "b")))
    if "cov_w" in problem.fields and not root(covariance := problem.value("cov_w")).any(axis=-2).all():
        onto_range, departures = covariance @ information(covariance), (w - per_node(problem, "mean_w"))[:-1]
        constraints["process noise"] = relative(departures, -times(onto_range, departures))
        in_w = [_with_end(transposed_times(onto_range, term[:-1])) for term in in_w]
    if "DN" in problem.fields:
        constraints["equalities"] = relative(*(problem.value("DN") * x[-1]).T, -problem.value("dN"))
        multiplier = solution.multipliers.get("mu_dN", np.zeros(problem.sizes["nd"]))
        in_x.append(_at(-1, problem.value("DN").T @ multiplier, x))
    return {
        "stationarity": largest(sum(in_x), sum(in_w)) / largest(1.0, *in_x, *in_w),
        "dynamics": relative(*steps, -x[1:]),
        **constraints,
        "objective": relative(np.array(cost + penalty), np.array(-solution.objective)),
    }


def explain(solver: Solver, solution: Solution) -> list[str]:
    """Lines that say why a solve failed."""
    problem, status = solver.problem, solution.status
    if solver.plan.algorithm == "information-filter" and status in ("not_positive_definite", "inaccurate"):
        return ["The information filter needs a definite prior and [A G] of full row rank. Try --algorithm riccati."]
    if status == "not_positive_definite":
        return ["The prior and the measurements do not determine every state. Add a prior, or more samples."]
    groups, _, _ = bounded_rows(problem, *_trajectory(solution), solution.multipliers)
    lines = explain_failure(problem, status, groups)
    if status == "infeasible" and "DN" in problem.fields:
        lines.append("No last state that the model can reach meets DN x_N = dN and the other constraints.")
    return lines


def _with_end(rows: Array) -> Array:
    """Rows of the intervals, with zeros for node N."""
    return np.vstack([rows, np.zeros_like(rows[:1])])


def _trajectory(solution: Solution) -> tuple[Array, Array]:
    return np.asarray(solution.x, float), _with_end(np.asarray(solution.w, float))


def _at(node: int, term: Array, x: Array) -> Array:
    rows = np.zeros_like(x)
    rows[node] = term
    return rows


def _cost(problem: Problem, x: Array, w: Array) -> tuple[float, list[Array], list[Array]]:
    """The cost, and the terms of its gradient in the states and in the noises."""
    nw, C, S, J = w.shape[1], per_node(problem, "C"), per_node(problem, "S"), noise_information(problem)
    measured = np.nan_to_num(per_node(problem, "y")) - sensor_offsets(problem) - per_node(problem, "mean_v")
    # The data and the model's part stay separate terms, since rounding errors go with their sizes.
    parts = np.hstack([-per_node(problem, "mean_w"), measured]), np.hstack([w, -times(C, x)])
    excess, price = outliers(problem, J, parts[0] + parts[1])
    forces, errors = [times(J, part) for part in (parts[0] - excess, parts[1])], parts[0] + parts[1] - excess
    prior, mean = prior_information(problem), problem.value("x_prior")
    Qx, q, r = times(per_node(problem, "Q"), x), per_node(problem, "q"), per_node(problem, "r")
    cost = price + np.sum(errors * times(J, errors)) / 2 + (x[0] - mean) @ prior @ (x[0] - mean) / 2
    cost += np.sum(x * (Qx / 2 + q)) + np.sum(w * (r + times(S, x)))
    in_x = [-transposed_times(C, force[:, nw:]) for force in forces]
    in_x += [_at(0, prior @ x[0], x), _at(0, -prior @ mean, x), Qx, q, transposed_times(S, w)]
    return float(cost), in_x, [*(force[:, :nw] for force in forces), r, times(S, x)]
