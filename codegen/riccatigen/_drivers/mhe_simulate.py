"""A log, or else the model with made-up noise, run through the estimator sample by sample."""

import time

import numpy as np

from riccatigen._api import open_solver
from riccatigen._drivers.mhe_model import per_node
from riccatigen._drivers.mhe_solver import Estimate, Estimator
from riccatigen._drivers.mpc_simulate import first_stage
from riccatigen._drivers.run import Run, columns, progress
from riccatigen._errors import ProblemError
from riccatigen._plan import plan
from riccatigen._problem import Problem
from riccatigen._runtime.solution import Array

DEFAULT_WINDOW = 20


def simulate(solver: Estimator, steps: int | None) -> Run:
    """The estimate and its standard deviations at each sample, beside the measurements."""
    problem = solver.problem
    solver._require_window()
    if "y" not in problem.data:
        truth, samples = _made_up(problem, steps)
        run = _replay(solver, samples)
        return Run(run.columns | columns("true", truth), run.statuses, run.seconds)
    log = problem.record or problem
    timed = [name for name, value in log.data.items() if value.ndim > len(log.shape(name))]
    samples = {name: per_node(log, name)[:steps] for name in {*timed, "y", "u"} & log.fields.keys()}
    if problem._request.horizon is not None or problem.horizon <= DEFAULT_WINDOW:
        return _replay(solver, samples)
    print(f"  no horizon is stated, so the window has {DEFAULT_WINDOW} stages")
    data = {name: first_stage(problem, name) for name in problem.data}
    window = problem.replace(horizon=DEFAULT_WINDOW, data=data, varying=problem.varying)
    with open_solver(plan(window)) as shorter:
        assert isinstance(shorter, Estimator)
        return _replay(shorter, samples)


def _replay(solver: Estimator, samples: dict[str, Array]) -> Run:
    estimates = [_take(solver, samples, k) for k in progress(range(len(samples["y"])), "replaying")]
    deviations = np.sqrt(np.maximum([np.diag(estimate.covariance) for estimate in estimates], 0))
    table = columns("y", samples["y"]) | columns("x", np.array([estimate.x for estimate in estimates]))
    seconds = np.array([estimate.seconds for estimate in estimates])
    return Run(table | columns("std", deviations), [estimate.status for estimate in estimates], seconds)


def _take(solver: Estimator, samples: dict[str, Array], k: int) -> Estimate:
    """Sample k, with the newest stage of every other field that the log has by stage."""
    problem, before = solver.problem, max(k - 1, 0)
    y, u = samples["y"][k], samples["u"][before] if "u" in samples else None
    if samples.keys() <= {"y", "u"}:
        return solver.estimate(y, u)
    start = time.perf_counter()
    solver.push(y, u)
    for name in samples.keys() - {"y", "u"}:
        newest = (problem.stages(name) or [0])[-1]
        solver.set(name, samples[name][k if newest == problem.horizon else before], newest)
    solution, unknown = solver.solve(), np.full(problem.shape("cov_prior"), np.nan)
    x = solution.x[-1] if solution.solved else unknown[0]
    return Estimate(solution.status, x, solution.extras.get("covariance", unknown), time.perf_counter() - start)


def _made_up(problem: Problem, steps: int | None) -> tuple[Array, dict[str, Array]]:
    """States of the first stage's model under seeded Gaussian noise, and their measurements."""
    if steps is None:
        raise ProblemError('there is no log to replay. Give y = "log.csv", or a length as in --simulate 200.')
    A, B, G, b, C, d, u = (first_stage(problem, name) for name in ("A", "B", "G", "b", "C", "d", "u"))
    cross = first_stage(problem, "cov_wv")
    joint = np.block([[_covariance(problem, "w"), cross], [cross.T, _covariance(problem, "v")]])
    mean = np.concatenate([first_stage(problem, "mean_w"), first_stage(problem, "mean_v")])
    rng = np.random.default_rng(0)
    w, v = np.hsplit(rng.multivariate_normal(mean, joint, steps), [G.shape[1]])
    states = [rng.multivariate_normal(problem.value("x_prior"), _covariance(problem, "prior"))]
    for noise in np.clip(w, first_stage(problem, "w_min"), first_stage(problem, "w_max"))[:-1]:
        states.append(A @ states[-1] + B @ u + G @ noise + b)
    inputs = {"u": np.tile(u, (steps, 1))} if "u" in problem.fields else {}
    return np.array(states), {"y": np.array(states) @ C.T + d + v, **inputs}


def _covariance(problem: Problem, of: str) -> Array:
    if f"cov_{of}" in problem.fields:
        return first_stage(problem, f"cov_{of}")
    return np.asarray(np.linalg.pinv(first_stage(problem, f"info_{of}"), hermitian=True))
