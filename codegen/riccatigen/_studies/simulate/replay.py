"""What replays through linear and nonlinear estimators share: the log, the window and the noise."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar, cast

import numpy as np

from riccatigen._api import build
from riccatigen._errors import ProblemError
from riccatigen._problem import Problem, at_stage
from riccatigen._runtime.estimator import Estimator
from riccatigen._runtime.solution import Array
from riccatigen._studies.mhe_model import per_node
from riccatigen._studies.run import columns

DEFAULT_WINDOW = 20
STATISTICS = ("innovation", "innovation_covariance", "nis", "log_likelihood")

_E = TypeVar("_E", bound=Estimator)


def logged(problem: Problem, steps: int | None) -> dict[str, Array]:
    """y, u and every other field that the log has by stage, with a row for each sample."""
    log = problem.record or problem
    timed = [n for n, value in log.data.items() if value.ndim > len(log.shape(n)) and not n.endswith("_guess")]
    return {name: per_node(log, name)[:steps] for name in {*timed, "y", "u"} & log.fields.keys()}


def newest(problem: Problem, samples: dict[str, Array], k: int) -> dict[str, Array]:
    """The values of sample k. What belongs to an interval is that of the one which ends there."""
    sample = {
        name: rows[k if newest_stage(problem, name) == problem.horizon else max(k - 1, 0)]
        for name, rows in samples.items()
    }
    if "u" in sample and newest_stage(problem, "u") == problem.horizon:
        sample |= {"u": samples["u"][max(k - 1, 0)], "u_now": sample["u"]}
    return sample


def innovation_columns(problem: Problem, statistics: Sequence[Sequence[Array | float]]) -> dict[str, Array]:
    """From the STATISTICS of each sample. sigma is an innovation's standard deviation."""
    innovations, covariances, nis, log_likelihoods = map(np.array, zip(*statistics, strict=True))
    names, sigmas = problem.names.get("ny"), np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    table = columns("innovation", innovations, names) | columns("sigma", sigmas, names)
    return table | {"nis": nis, "log_likelihood": log_likelihoods}


def newest_stage(problem: Problem, name: str) -> int:
    """The last stage that a field has."""
    return (problem.stages(name) or [0])[-1]


@contextmanager
def windowed(solver: _E) -> Iterator[_E]:
    """The solver, or one with the default window if its horizon is just the length of a long log."""
    problem = solver.problem
    if problem._request.horizon is not None or problem.horizon <= DEFAULT_WINDOW:
        yield solver
        return
    print(f"  no horizon is stated, so the window has {DEFAULT_WINDOW} stages")
    data = {name: at_stage(problem, name) for name in problem.data}
    with build(problem.replace(horizon=DEFAULT_WINDOW, data=data, varying=problem.varying)) as shorter:
        yield cast(_E, shorter)


def made_up_length(steps: int | None) -> int:
    """The number of samples of a run without a log."""
    if steps is None:
        raise ProblemError('there is no log to replay. Give y = "log.csv", or a length as in --simulate 200.')
    return steps


def covariance_of(problem: Problem, of: str) -> Array:
    """The first stage's covariance of w, v or the prior, in whichever form it is given."""
    if f"cov_{of}" in problem.fields:
        return at_stage(problem, f"cov_{of}")
    return np.asarray(np.linalg.pinv(at_stage(problem, f"info_{of}"), hermitian=True))
