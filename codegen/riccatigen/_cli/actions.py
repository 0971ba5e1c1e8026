"""--solve, --trace, --simulate and --plot. Each returns whether its solves succeeded, and its loop did not diverge."""

from collections import Counter
from pathlib import Path

import numpy as np

from riccatigen._api import open_solver
from riccatigen._cli.destinations import Destinations
from riccatigen._cli.report import duration, print_outcome, print_rows
from riccatigen._cli.solution_file import solution_text
from riccatigen._cli.solution_table import solution_columns, table_text
from riccatigen._errors import ProblemError
from riccatigen._planner import Plan, plan
from riccatigen._problem import Problem
from riccatigen._runtime.estimator import Estimator
from riccatigen._runtime.solution import Array, Solution
from riccatigen._runtime.staging import save
from riccatigen._studies.plot.figure import image
from riccatigen._studies.run import MANUAL, Run, csv_text
from riccatigen._studies.simulate.consistency import Consistency, judge_innovations
from riccatigen._studies.simulate.replay import made_up_length
from riccatigen._studies.simulate.scenario import run_length
from riccatigen._studies.simulate.verdict import judge
from riccatigen._studies.table import STUDIES


def check_request(problem: Problem, destinations: Destinations, steps: int | None) -> None:
    """Refuse, before anything is written, what could not be carried out."""
    controller = problem.kind.endswith("mpc")
    if destinations.run and controller:
        run_length(problem, steps)
    if destinations.paths and not problem.data:
        raise ProblemError("there is no [data] to solve with. Add it, or use --check alone, which makes some up.")
    if destinations.run and not controller and "y" not in problem.data:
        made_up_length(steps)


def carry_out(chosen: Plan, destinations: Destinations, steps: int | None) -> list[bool]:
    """Make the results that were asked for. The plot shows the simulation if there is one."""
    outcomes = []
    solution_plot = None if destinations.run else destinations.plot
    if destinations.solution or solution_plot:
        outcomes.append(_solve(chosen, destinations.solution, solution_plot))
    if destinations.run:
        outcomes.append(_simulate(chosen, steps, destinations.run, destinations.plot))
    return outcomes


def trace(chosen: Plan) -> bool:
    """Print the iterations of one solve with the start values."""
    if not chosen.problem.data:
        raise ProblemError("--trace: there is no [data] to solve with. Add it.")
    print("trace")
    with open_solver(chosen) as solver:
        return solver.trace().solved


def _solve(chosen: Plan, path: Path | None, plot: Path | None) -> bool:
    """Solve once with the start values, over the whole record if the problem has a longer one."""
    record = chosen.problem.record
    if record is not None:
        chosen = plan(record, hosted=True)
    print("solve" if record is None else f"solve, over the whole record of {record.horizon + 1:,} samples")
    as_table = path is not None and path.suffix.lower() == ".csv"
    solution, deviations = _solution(chosen, wants_deviations=as_table or plot is not None)
    if path and as_table and not solution.solved:
        print(f"  {path} was not written, as a table cannot say that its numbers are no solution")
    elif path:
        problem = chosen.problem
        text = table_text(solution_columns(problem, solution, deviations)) if as_table else None
        save(path, solution_text(chosen, solution).encode() if text is None else text)
        print_rows([("wrote", str(path))])
    if plot:
        solution.extras.update({} if deviations is None else {"deviations": deviations})
        _draw(chosen.problem, solution, plot)
    return solution.solved


def _solution(chosen: Plan, *, wants_deviations: bool) -> tuple[Solution, Array | None]:
    """The solution and an estimator's standard deviations. The solver's memory is free again afterwards."""
    with open_solver(chosen) as solver:
        solution = solver.solve()
        print_outcome(solver, solution)
        print_rows([("time", duration(solution.seconds))])
        if "rejected" in solver._outputs:
            print_rows([("rejected", f"{int(solver.get('rejected').sum()):,} measurements")])
        if wants_deviations and solution.solved and isinstance(solver, Estimator):
            return solution, solver._deviations()
    return solution, None


def _simulate(chosen: Plan, steps: int | None, path: Path, plot: Path | None) -> bool:
    """Run the kind's closed loop or replay, and write its record."""
    print("simulation")
    with open_solver(chosen) as solver:
        run = STUDIES[chosen.problem.kind].simulate(solver, steps)
        save(path, csv_text(run).encode())
        failed = [step for step, status in enumerate(run.statuses) if status not in ("solved", MANUAL)]
        counts = ", ".join(f"{count:,} {status}" for status, count in Counter(run.statuses).items())
        times = f"median {duration(float(np.median(run.seconds)))}, worst {duration(np.max(run.seconds))}"
        first = f"; the first failure is at step {failed[0]}" if failed else ""
        work = f"median {np.median(run.columns['work']):.0f}, most {np.max(run.columns['work']):.0f}"
        print_rows([("steps", counts + first), ("time per step", times), ("work per step", work)])
        verdict = judge(chosen.problem, run) if chosen.problem.kind.endswith("mpc") else None
        consistency = Consistency() if verdict else judge_innovations(run)
        print_rows([*(verdict.rows() if verdict else consistency.rows), ("wrote", str(path))])
        for warning in (verdict or consistency).warnings:
            print(f"warning: {warning}")
        if plot:
            _draw(chosen.problem, run, plot)
    return not failed and not (verdict and verdict.diverges)


def _draw(problem: Problem, result: Solution | Run, path: Path) -> None:
    save(path, image(STUDIES[problem.kind].plot(problem, result), path))
    print_rows([("wrote", str(path))])
