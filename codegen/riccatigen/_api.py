"""The two things to do with a problem: write its C, or load that into Python."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from riccatigen._interfaces import directory_files
from riccatigen._plan.self_test import self_test_layer
from riccatigen._planner import Plan, plan
from riccatigen._problem import Problem, load_problem
from riccatigen._runtime.estimator import Estimator
from riccatigen._runtime.known_answers import known_samples
from riccatigen._runtime.nonlinear import NonlinearController, NonlinearEstimator
from riccatigen._runtime.solver import Solver
from riccatigen._runtime.write import write
from riccatigen._values.messages import about

FileName = str | os.PathLike[str]
SOLVERS: dict[str, type[Solver]] = {
    "mpc": Solver,
    "mhe": Estimator,
    "nmpc": NonlinearController,
    "nmhe": NonlinearEstimator,
}


def generate(problem: Problem | FileName, directory: FileName, **options: Any) -> Path:
    """Write the solver's C library into a directory, and return that. Options are the keys of [solver]."""
    write(directory_files(with_self_test(plan(_with(problem, options)))), Path(directory))
    return Path(directory)


def build(problem: Problem | FileName, **options: Any) -> Solver:
    """Generate, compile and load a solver that holds the start values. Options are the keys of [solver]."""
    return open_solver(plan(_with(problem, options), hosted=True))


def open_solver(chosen: Plan) -> Solver:
    """A new solver of the class that the plan calls for."""
    return SOLVERS[chosen.problem.kind](chosen)


def with_self_test(chosen: Plan) -> Plan:
    """The plan as it is written to a directory: with its self-test, if the options ask for one."""
    if not chosen.problem.options.self_test:
        return chosen
    with about(chosen.problem.source):
        return replace(chosen, layers=(*chosen.layers, self_test_layer(known_samples(chosen, open_solver))))


def _with(problem: Problem | FileName, options: dict[str, Any]) -> Problem:
    return (problem if isinstance(problem, Problem) else load_problem(problem)).with_options(**options)
