"""--worst-case and --restore: what a step can cost on a board, and what happened on one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from riccatigen._api import open_solver
from riccatigen._cli.report import print_outcome, print_rows
from riccatigen._cli.snapshot_file import read_snapshot
from riccatigen._cli.solution_file import solution_text
from riccatigen._errors import ProblemError
from riccatigen._planner import Plan
from riccatigen._problem.design.observer import measurement_size
from riccatigen._runtime.estimator import Estimator
from riccatigen._runtime.nonlinear import NonlinearSolver
from riccatigen._runtime.solution import Array, Solution
from riccatigen._runtime.solver import Solver
from riccatigen._runtime.staging import save
from riccatigen._studies.worst_case import Point, control, worst_step
from riccatigen._values.messages import about


def print_worst_case(plan: Plan) -> None:
    """The costliest first step and the costliest later one, each with its point."""
    print("worst case" + ", of a real-time iteration" * (plan.problem.kind == "nmpc" and not plan.frame.distributed))
    with open_solver(plan) as solver:
        cold, warm = worst_step(solver, warm=False), worst_step(solver, warm=True)
    for label, found in (("cold", cold), ("warm", warm)):
        *before, last = map(_point_text, found.points)
        rows = [(label, f"work {found.work}, {found.status}"), ("  at", last), *(("  after", text) for text in before)]
        print_rows(rows)
    print(f"  This is a search of {cold.steps + warm.steps:,} steps in [domain], and no proof: a step may need more.")
    print("  Only work_limit bounds every step.")


def repeat(plan: Plan, path: Path, sample: Sequence[float] | None, result: Path | None) -> bool:
    """Restore a snapshot, and then take the sample or else solve. Returns whether that succeeded."""
    with open_solver(plan) as solver:
        with about(path):
            solver.restore(read_snapshot(path))
        print(f"restored {path}")
        if sample is not None and isinstance(solver, Estimator):
            return _estimate(solver, sample)
        y = None if sample is None else _sized(sample, measurement_size(solver.problem), "y")
        solution = _solved(solver) if y is None else control(solver, y)
        print_outcome(solver, solution)
        last = ("x[-1]", solution.x[-1]) if solution.u is None else ("u[0]", solution.u[0])
        print_rows([("work", str(solution.work)), (last[0], _vector_text(last[1]))])
        if result:
            save(result, solution_text(plan, solution).encode())
            print_rows([("wrote", str(result))])
    return solution.solved


def _solved(solver: Solver) -> Solution:
    """A snapshot from between the two steps of a real-time iteration goes on with the second."""
    if isinstance(solver, NonlinearSolver) and (solution := solver.feedback()).status != "not_prepared":
        return solution
    return solver.solve()


def _estimate(solver: Estimator, sample: Sequence[float]) -> bool:
    ny, nu = solver.problem.sizes["ny"], solver.problem.sizes["nu"] * ("u" in solver.problem.fields)
    values = _sized(sample, ny + nu, "y and then u" if nu else "y")
    estimate = solver.estimate(values[:ny], values[ny:] if nu else None)
    print_rows([("status", estimate.status), ("work", str(solver._call("get_work"))), ("x", _vector_text(estimate.x))])
    return estimate.status == "solved"


def _sized(sample: Sequence[float], size: int, what: str) -> Array:
    if len(sample) != size:
        raise ProblemError(f"--sample has {len(sample)} numbers. Give the {size} of {what}.")
    return np.array(sample)


def _vector_text(values: Array) -> str:
    return f"[{', '.join(_vector_text(value) if value.ndim else f'{value:.9g}' for value in values)}]"


def _point_text(point: Point) -> str:
    return ", ".join(f"{name} = {_vector_text(value)}" for name, value in point.items())
