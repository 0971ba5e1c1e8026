"""--check: solve with the generated code, and judge the answer without it."""

import statistics
import time

import numpy as np

from riccatigen._api import build, open_solver
from riccatigen._cli.report import duration, print_outcome, print_rows
from riccatigen._planner import Plan
from riccatigen._problem import Problem, seeded
from riccatigen._runtime.solution import Solution
from riccatigen._runtime.solver import Solver
from riccatigen._studies.check import explicit
from riccatigen._studies.kkt import largest
from riccatigen._studies.table import STUDIES

_LIMITS = {"double": 1e-6, "single": 1e-3}
_TIMING_SECONDS, _TIMING_SOLVES = 0.2, 101


def check(plan: Plan) -> bool:
    """Print the status, the KKT residuals and the time, and return whether the answer is right."""
    if plan.frame.form == "explicit":
        return _check_law(plan)
    problem = seeded(plan.problem)
    invented = [name for name in problem.data if name not in plan.problem.data]
    print(f"check, with seeded data for {', '.join(invented)}" if invented else "check")
    with open_solver(plan) as solver:
        solution = _solve(solver, problem, invented)
        print_outcome(solver, solution)
        passed = solution.solved and _residuals_are_small(problem, solution)
        if solution.solved:
            _print_time(solver, problem, invented, solution.seconds)
    if problem.options.precision == "single":
        passed = _single_is_enough(plan.problem, problem, invented, solution, passed)
    print("check passed" if passed else "check FAILED")
    return passed


def _check_law(plan: Plan) -> bool:
    """An explicit law has no residuals, and is held against the on-line solver instead."""
    print(f"check, against the on-line solver at {explicit.POINTS:,} points of the domain")
    with open_solver(plan) as law:
        found = explicit.compare(law)
    limit = _LIMITS[plan.problem.options.precision]
    counts = ", ".join(f"{count:,} {status}" for status, count in found.statuses.most_common())
    error = f"{found.error:.1e} of the largest input (limit {limit:.0e})"
    print_rows([("statuses", counts), ("wrong statuses", str(found.wrong_statuses)), ("largest error", error)])
    passed = found.error <= limit and not found.wrong_statuses
    print("check passed" if passed else "check FAILED")
    return passed


def _solve(solver: Solver, problem: Problem, invented: list[str]) -> Solution:
    for name in invented:
        solver.set(name, problem.data[name])
    return solver.solve()


def _limit(problem: Problem) -> float:
    """The largest acceptable residual, which follows a tolerance that the user has loosened."""
    options = problem.options
    return max(_LIMITS[options.precision], 10 * (options.tolerance or 0), 10 * (options.sqp_tolerance or 0))


def _residuals_are_small(problem: Problem, solution: Solution) -> bool:
    residuals = STUDIES[problem.kind].residuals(problem, solution)
    limit = _limit(problem)
    print(f"  relative KKT residuals (limit {limit:.0e}):")
    print_rows((name, f"{value:.1e}{'' if value <= limit else '  too large'}") for name, value in residuals.items())
    return largest(*residuals.values()) <= limit


def _print_time(solver: Solver, problem: Problem, invented: list[str], first: float) -> None:
    """Each solve is a new solver's first, so that it factors and has no warm start."""
    times, deadline = [first], time.perf_counter() + _TIMING_SECONDS - first
    while len(times) < _TIMING_SOLVES and time.perf_counter() < deadline:
        solver.reset()
        times.append(_solve(solver, problem, invented).seconds)
    print_rows([("time", f"{duration(statistics.median(times))} (median of {len(times)}, each from cold)")])


def _single_is_enough(
    original: Problem, problem: Problem, invented: list[str], solution: Solution, passed: bool
) -> bool:
    """Small residuals can hide large errors in an ill-conditioned problem, so solve in double as well."""
    with build(original, precision="double") as solver:
        exact = _solve(solver, problem, invented)
    if not exact.solved:
        print_rows([("in double", exact.status)])
        return False
    if solution.solved:
        pairs = [(getattr(solution, name), getattr(exact, name)) for name in ("x", "u", "w")]
        with np.errstate(invalid="ignore"):
            error = largest(*(largest(a - b) / largest(1.0, b) for a, b in pairs if b is not None))
        print_rows([("against double", f"{error:.1e}")])
        passed = passed and error <= _limit(problem)
    if not passed:
        print("  single precision is not enough for this problem: rescale it, or use --precision double")
    return passed
