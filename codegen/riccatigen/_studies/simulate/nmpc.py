"""A nonlinear controller in closed loop with its model, as [simulation] changes it: one real-time iteration a step."""

from contextlib import ExitStack

import numpy as np

from riccatigen._errors import RiccatigenError
from riccatigen._runtime.nonlinear import NonlinearController
from riccatigen._runtime.solution import Array
from riccatigen._studies.run import Run, progress
from riccatigen._studies.simulate.observer import Observer
from riccatigen._studies.simulate.record import Record
from riccatigen._studies.simulate.scenario import Scenario, run_length

_USABLE = ("solved", "max_iterations")


def simulate(solver: NonlinearController, steps: int | None) -> Run:
    """The controller sees the true state, or the estimate if the problem has an estimator.

    It starts from a converged solve. Without a [simulation], the run ends at a step that yields no input.
    """
    problem, record, scenario = solver.problem, Record(solver.problem), Scenario(solver.problem)
    x, u = np.array(scenario.table.arrays.get("x0", problem.value("x0"))), np.zeros(problem.sizes["nu"])
    with ExitStack() as stack:
        observer = stack.enter_context(Observer(problem)) if problem.estimator else None
        for step in progress(range(run_length(problem, steps)), "simulating"):
            p = scenario.value("p", step)
            shown = scenario.noisy(x + scenario.disturbance("output", step), "measurement")
            seen, believed, sensed = observer.observe(shown, u, p, record) if observer else (shown, None, "solved")
            scenario.tell(solver, step)
            status, u, seconds = _control(solver, step, seen, believed, record)
            ends = status not in _USABLE and not problem.simulation
            u = np.full_like(u, np.nan) if ends else scenario.within_limits(u if status in _USABLE else None)
            record.add(problem, "x", "x", x)
            record.add(problem, "u", "u", u)
            acting, u = scenario.acting(u, step), scenario.remember(solver, u)
            try:
                x = scenario.noisy(solver.integrate(x, acting, p), "process")
            except RiccatigenError:
                record.end_step("non_finite" if status in _USABLE else status, seconds)
                break
            record.end_step(status if sensed == "solved" else f"estimator_{sensed}", seconds)
    return record.run()


def _control(
    solver: NonlinearController, step: int, x: Array, p: Array | None, record: Record
) -> tuple[str, Array, float]:
    """One sample: its status, the input and the time in all."""
    if p is not None:
        solver.set("p", p)
    if step == 0:
        solver.set("x0", x)
        solver.solve()
    else:
        solver.shift()
    prepared, preparation = solver._timed("prepare")
    solver.set("x0", x)
    solution = solver.feedback()
    record.note(objective=solution.objective, iterations=solution.iterations, work=solution.work)
    record.note(preparation_seconds=preparation, feedback_seconds=solution.seconds)
    status = prepared if solution.status == "not_prepared" else solution.status
    return status, np.asarray(solution.u, float)[0], preparation + solution.seconds
