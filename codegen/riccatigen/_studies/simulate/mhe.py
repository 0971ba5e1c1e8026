"""A log, or else the model with made-up noise, run through the estimator sample by sample."""

import numpy as np

from riccatigen._problem import Problem, at_stage
from riccatigen._runtime.estimator import Estimator
from riccatigen._runtime.solution import Array
from riccatigen._studies.run import Run, columns, progress
from riccatigen._studies.simulate.replay import (
    STATISTICS,
    covariance_of,
    innovation_columns,
    logged,
    made_up_length,
    newest,
    windowed,
)


def simulate(solver: Estimator, steps: int | None) -> Run:
    """The estimate and its standard deviations at each sample, beside the measurements."""
    problem = solver.problem
    solver._require_window()
    if "y" not in problem.data:
        truth, samples = _made_up(problem, made_up_length(steps))
        run = _replay(solver, samples)
        return Run(run.columns | columns("true", truth, problem.names.get("nx")), run.statuses, run.seconds)
    with windowed(solver) as window:
        return _replay(window, logged(problem, steps))


def _replay(solver: Estimator, samples: dict[str, Array]) -> Run:
    steps = progress(range(len(samples["y"])), "replaying")
    taken = [(solver.estimate(**newest(solver.problem, samples, k)), solver._call("get_work")) for k in steps]
    estimates, work = zip(*taken, strict=True)
    deviations = np.sqrt(np.maximum([np.diag(estimate.covariance) for estimate in estimates], 0))
    states, outputs = solver.problem.names.get("nx"), solver.problem.names.get("ny")
    table = columns("y", samples["y"], outputs) | columns("x", np.array([one.x for one in estimates]), states)
    table |= columns("std", deviations, states)
    table |= innovation_columns(solver.problem, [[getattr(one, name) for name in STATISTICS] for one in estimates])
    table["work"] = np.array(work)
    seconds = np.array([estimate.seconds for estimate in estimates])
    return Run(table, [estimate.status for estimate in estimates], seconds)


def _made_up(problem: Problem, steps: int) -> tuple[Array, dict[str, Array]]:
    """States of the first stage's model under seeded Gaussian noise, and their measurements."""
    A, B, G, b, C, d, u = (at_stage(problem, name) for name in ("A", "B", "G", "b", "C", "d", "u"))
    cross = at_stage(problem, "cov_wv")
    joint = np.block([[covariance_of(problem, "w"), cross], [cross.T, covariance_of(problem, "v")]])
    mean = np.concatenate([at_stage(problem, "mean_w"), at_stage(problem, "mean_v")])
    rng = np.random.default_rng(0)
    w, v = np.hsplit(rng.multivariate_normal(mean, joint, steps), [G.shape[1]])
    states = [rng.multivariate_normal(problem.value("x_prior"), covariance_of(problem, "prior"))]
    for noise in np.clip(w, at_stage(problem, "w_min"), at_stage(problem, "w_max"))[:-1]:
        states.append(A @ states[-1] + B @ u + G @ noise + b)
    inputs = {"u": np.tile(u, (steps, 1))} if "u" in problem.fields else {}
    return np.array(states), {"y": np.array(states) @ C.T + at_stage(problem, "D") @ u + d + v, **inputs}
