"""A linear controller in closed loop with its own model, or with the true plant of [simulation]."""

import numpy as np

from riccatigen._problem import Problem, at_stage
from riccatigen._runtime.solution import Array, Solution
from riccatigen._runtime.solver import Solver
from riccatigen._studies.run import Run, columns, progress
from riccatigen._studies.simulate.scenario import USABLE, Scenario, run_length


def true_plant(problem: Problem) -> dict[str, Array]:
    """A, B, Bd, b, Cy and x0 of the plant in the loop: what [simulation] gives, and else the model of stage 0."""
    given = problem.simulation.arrays if problem.simulation else {}
    plant = {name: given.get(name, at_stage(problem, name)) for name in ("A", "B", "Bd", "b", "Cy", "x0")}
    if (nx := len(plant["A"])) != problem.sizes["nx"]:
        plant |= {name: np.zeros((nx, *plant[name].shape[1:])) for name in plant.keys() - given.keys()}
    return plant


def simulate(solver: Solver, steps: int | None) -> Run:
    """Send each sample's input to the plant. Without a [simulation], the run ends at a solve that yields no input."""
    problem, scenario = solver.problem, Scenario(solver.problem)
    A, B, Bd, b, Cy, x = true_plant(problem).values()
    observed, samples, records = bool(problem.controller.observer), [], []
    for step in progress(range(run_length(problem, steps)), "simulating"):
        scenario.tell(solver, step)
        shown = (Cy @ x if observed else x) + scenario.disturbance("output", step)
        solution, u = _sample(solver, scenario, scenario.noisy(shown, "measurement"))
        ends = solution.status not in USABLE and not problem.simulation
        samples.append((x, np.full_like(u, np.nan) if ends else u, shown if observed else Cy @ x))
        records.append((solution.objective, solution.iterations, solution.work, solution.status, solution.seconds))
        with np.errstate(over="ignore", invalid="ignore"):
            x = A @ x + B @ scenario.acting(u, step) + Bd @ scenario.value("disturbance", step) + b
        x = scenario.noisy(x, "process")
        if ends or not np.abs(x).max() < 1e150:
            break
    objectives, iterations, work, statuses, seconds = zip(*records, strict=True)
    states, inputs, outputs = map(np.array, zip(*samples, strict=True))
    names = problem.names
    table = columns("x", states, names.get("nx") if len(x) == problem.sizes["nx"] else None)
    table |= columns("u", inputs, names.get("nu")) | columns("y", outputs, names.get("ny"))
    if "y_ref" in problem.fields:
        table |= columns("reference", scenario.value("y_ref", np.arange(len(states))), names.get("ny"))
    table |= {"objective": np.array(objectives), "iterations": np.array(iterations), "work": np.array(work)}
    return Run(table, list(statuses), np.array(seconds))


def _sample(solver: Solver, scenario: Scenario, measured: Array) -> tuple[Solution, Array]:
    """One sample and its input. A solver that has no `control`, as under MPI, is led through the same steps."""
    if solver._has("control"):
        solution = solver.control(measured)
        return solution, np.asarray(solution.u, float)[0]
    solver.set("x0", measured)
    solution = solver.solve()
    u = scenario.within_limits(np.asarray(solution.u, float)[0] if solution.status in USABLE else None)
    scenario.remember(solver, u)
    solver.shift()
    return solution, u
