"""A log, or else the model with made-up noise, run through a nonlinear estimator sample by sample."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from riccatigen._errors import ProblemError, RiccatigenError
from riccatigen._problem import Problem, at_stage
from riccatigen._runtime.estimate import Estimate
from riccatigen._runtime.nonlinear import NonlinearEstimator
from riccatigen._runtime.solution import Array
from riccatigen._studies.run import Run, progress
from riccatigen._studies.simulate.record import Record
from riccatigen._studies.simulate.replay import (
    STATISTICS,
    covariance_of,
    innovation_columns,
    logged,
    made_up_length,
    newest,
    windowed,
)


def simulate(solver: NonlinearEstimator, steps: int | None) -> Run:
    """The estimate and its standard deviations after one real-time iteration at each sample."""
    problem, record = solver.problem, Record(solver.problem)
    solver._require_window()
    truth, samples = (None, logged(problem, steps)) if "y" in problem.data else _made_up(solver, made_up_length(steps))
    statistics = []
    with windowed(solver) as window:
        for k in progress(range(len(samples["y"])), "replaying"):
            estimate = take_sample(window, newest(problem, samples, k), record, "")
            record.add(problem, "x", "x", estimate.x)
            record.add(problem, "std", "x", np.sqrt(np.maximum(np.diag(estimate.covariance), 0)))
            record.add(problem, "y", "y", samples["y"][k])
            if truth is not None:
                record.add(problem, "true", "x", truth[k])
            record.end_step(estimate.status, estimate.seconds)
            statistics.append(_statistics(window, estimate.status == "solved"))
    run = record.run()
    return replace(run, columns=run.columns | innovation_columns(problem, statistics))


def _statistics(solver: NonlinearEstimator, solved: bool) -> list[Array]:
    """Those of the newest sample, which are NaN unless it was solved."""
    if solved:
        with suppress(RiccatigenError):
            return [solver.get(name) for name in STATISTICS]
    return [np.full((solver.problem.sizes["ny"],) * axes, np.nan) for axes in (1, 2, 0, 0)]


def take_sample(solver: NonlinearEstimator, sample: Mapping[str, Array], record: Record, stem: str) -> Estimate:
    """One real-time iteration with these values in the newest stage. Its times are recorded."""
    problem, nx = solver.problem, solver.problem.sizes["nx"]
    fields = {name: value for name, value in sample.items() if name not in ("y", "u", "u_now")}
    status, pushing = solver._timed("push", *solver._sample(None, sample.get("u"), sample.get("u_now"), fields))
    x, covariance, preparing, feedback = np.full(nx, np.nan), np.full((nx, nx), np.nan), 0.0, 0.0
    work = 0
    if status == "solved":
        prepared, preparing = solver._timed("prepare")
        solver.set("y", sample["y"], problem.horizon)
        solution = solver.feedback()
        status, feedback = (prepared if solution.status == "not_prepared" else solution.status, solution.seconds)
        work = solution.work
        if solution.solved:
            x, covariance = solution.x[-1], solution.extras.get("covariance", covariance)
    record.note(**{f"{stem}preparation_seconds": pushing + preparing, f"{stem}feedback_seconds": feedback})
    record.note(**{f"{stem}work": work})
    return Estimate(status, x, covariance, pushing + preparing + feedback)


def draw(problem: Problem, noise: str, rng: np.random.Generator) -> Array:
    """A value of the first stage's noise w or v."""
    return rng.multivariate_normal(at_stage(problem, f"mean_{noise}"), covariance_of(problem, noise))


def _made_up(solver: NonlinearEstimator, steps: int) -> tuple[Array, dict[str, Array]]:
    """States from the prior's mean under seeded Gaussian noise, and their measurements."""
    problem, rng = solver.problem, np.random.default_rng(0)
    u, G, states = at_stage(problem, "u"), at_stage(problem, "G"), [problem.value("x_prior")]
    try:
        for _ in range(steps - 1):
            w = np.clip(draw(problem, "w", rng), at_stage(problem, "w_min"), at_stage(problem, "w_max"))
            named = problem.model.sizes["nw"]
            states.append(solver.integrate(states[-1], np.append(u, w[:named])) + (0 if named else G @ w))
        y = np.array([solver.outputs(x) + draw(problem, "v", rng) for x in states])
    except RiccatigenError as error:
        raise ProblemError(f"made-up data fails at sample {len(states)}: {error}. Give a log as y.") from None
    return np.array(states), {"y": y} | ({"u": np.tile(u, (steps, 1))} if u.size else {})
