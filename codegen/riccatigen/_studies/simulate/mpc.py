"""A linear controller in closed loop with its own model, or with the true plant of [simulation]."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.design.observer import sensors
from riccatigen._runtime.solution import Array
from riccatigen._runtime.solver import Solver
from riccatigen._studies.run import MANUAL, Run, columns, progress
from riccatigen._studies.simulate.plant import tell_change, true_plant
from riccatigen._studies.simulate.scenario import USABLE, Scenario, run_length


class _Sample(NamedTuple):
    u: Array
    status: str
    seconds: float
    objective: float = np.nan
    iterations: int = 0
    work: int = 0


def simulate(solver: Solver, steps: int | None) -> Run:
    """Send each sample's input to the plant. Without a [simulation], the run ends at a solve that yields no input."""
    problem, scenario, plant = solver.problem, Scenario(solver.problem), true_plant(solver.problem)
    x, observed, signals, samples = plant.x0, bool(problem.controller.observer), [], []
    if not solver._has("control") and (scenario.table.take_over or "manual" in scenario.table.signals):
        raise ProblemError("[simulation]: manual and take_over need control(), which this solver does not have.")
    for step in progress(range(run_length(problem, steps)), "simulating"):
        if change := scenario.table.changes.get(step):
            plant = true_plant(problem, change.arrays)
            if change.told:
                tell_change(solver, change)
        scenario.tell(solver, step)
        shown = (plant.outputs(x) if observed else x) + scenario.disturbance("output", step)
        sample = _sample(
            solver, scenario, scenario.readings(shown[sensors(problem)] if observed else shown, step), step
        )
        ends = sample.status not in USABLE and not problem.simulation
        signals.append(
            (x, np.full_like(sample.u, np.nan) if ends else sample.u, shown if observed else plant.outputs(x))
        )
        samples.append(sample)
        x = plant.step(x, scenario.acting(sample.u, step), scenario.value("disturbance", step))
        x = scenario.noisy(x, "process")
        if ends or not np.abs(x).max() < 1e150:
            break
    _, statuses, seconds, objectives, iterations, work = zip(*samples, strict=True)
    states, inputs, outputs = map(np.array, zip(*signals, strict=True))
    names = problem.names
    table = columns("x", states, names.get("nx") if len(x) == problem.sizes["nx"] else None)
    table |= columns("u", inputs, names.get("nu")) | columns("y", outputs, names.get("ny"))
    if "y_ref" in problem.fields:
        table |= columns("reference", scenario.value("y_ref", np.arange(len(states))), names.get("ny"))
    table |= {"objective": np.array(objectives), "iterations": np.array(iterations), "work": np.array(work)}
    return Run(table, list(statuses), np.array(seconds))


def _sample(solver: Solver, scenario: Scenario, measured: Array, step: int) -> _Sample:
    """One sample and its input. A solver that has no `control`, as under MPI, is led through the same steps."""
    manual = scenario.manual_input(step)
    if step == 0 and scenario.table.take_over:
        solver.take_over(measured, scenario.sent[-1])
    if manual is not None:
        start = perf_counter()
        solver.track(measured, manual)
        return _Sample(manual, MANUAL, perf_counter() - start)
    if solver._has("control"):
        solution = solver.control(measured)
        u = np.asarray(solution.u, float)[0]
    else:
        solver.set("x0", measured)
        solution = solver.solve()
        u = scenario.within_limits(np.asarray(solution.u, float)[0] if solution.status in USABLE else None)
        scenario.remember(solver, u)
        solver.shift()
    return _Sample(u, solution.status, solution.seconds, solution.objective, solution.iterations, solution.work)
