"""`riccatigen.simulate`: a controller in closed loop, from Python."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from riccatigen._api import FileName, build
from riccatigen._errors import ProblemError
from riccatigen._problem import Problem, load_problem
from riccatigen._problem.simulation import KEYS
from riccatigen._runtime.solution import Array
from riccatigen._runtime.staging import save
from riccatigen._studies.plot.figure import check_plot, image
from riccatigen._studies.run import Run
from riccatigen._studies.simulate.scenario import run_length
from riccatigen._studies.simulate.signals import true_signals
from riccatigen._studies.simulate.verdict import judge
from riccatigen._studies.table import STUDIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Simulation:
    """A closed loop, with a row for each step: the true state, the input that was sent and the true outputs.

    The errors and the violations are by the names of the signals and of the limits.
    """

    time: Array
    x: Array
    u: Array
    y: Array
    statuses: list[str]
    seconds: Array
    work: Array
    rms_error: dict[str, float]
    final_error: dict[str, float]
    violations: dict[str, float]
    warnings: list[str]
    _problem: Problem = field(repr=False)
    _run: Run = field(repr=False)

    def plot(self, path: FileName | None = None) -> Figure:
        """The run as a Matplotlib figure, which is also written to a png, pdf or svg file if one is named."""
        check_plot(Path(path or "unnamed.png"))
        figure = STUDIES[self._problem.kind].plot(self._problem, self._run)
        if path:
            save(Path(path), image(figure, Path(path)))
        return figure

    def __repr__(self) -> str:
        solved = self.statuses.count("solved")
        return f"Simulation(steps={len(self.statuses)}, solved={solved}, warnings={len(self.warnings)})"


def simulate(problem: Problem | FileName, steps: int | None = None, **settings: Any) -> Simulation:
    """Build a controller and run it in closed loop. The settings are keys of [simulation] or of [solver]."""
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    if not problem.kind.endswith("mpc"):
        raise ProblemError(f"simulate closes the loop of a controller, and this is of the kind {problem.kind}.")
    scenario = {key: settings.pop(key) for key in KEYS if key in settings} | ({} if steps is None else {"steps": steps})
    problem = problem.replace(simulation={**problem._keys.get("simulation", {}), **scenario})
    run_length(problem, None)
    with build(problem, **settings) as solver:
        run = STUDIES[problem.kind].simulate(solver, None)
    verdict = judge(solver.problem, run)
    for warning in verdict.warnings:
        warnings.warn(warning, stacklevel=2)
    return Simulation(
        (problem.sample_time or 1) * np.arange(len(run.statuses)),
        run.matrix("x"),
        run.matrix("u"),
        true_signals(solver.problem, run)["y"],
        run.statuses,
        run.seconds,
        run.columns["work"],
        verdict.rms_error,
        verdict.final_error,
        verdict.violations,
        verdict.warnings,
        solver.problem,
        run,
    )
