"""`riccatigen.fit`: variances and parameters of an estimator, by maximum likelihood on its log."""

import dataclasses
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from riccatigen._api import FileName, build
from riccatigen._errors import ProblemError, RiccatigenError
from riccatigen._problem import Problem, load_problem
from riccatigen._problem.fields import ESTIMATORS
from riccatigen._runtime.estimator import Estimator, FitWarning
from riccatigen._runtime.solution import Array
from riccatigen._studies.likelihood import maximise, standard_errors
from riccatigen._studies.run import counter
from riccatigen._values.messages import about, listed, shown

_FIELDS = ("cov_w", "cov_v", "cov_prior", "p")
_GATE_FOR_HUBER = 4.0
"""Under Huber's loss alone, what lies beyond this many standard deviations is no evidence about the variances."""
_ROUNDS = 12
_MEDIAN_OF_MAGNITUDE = 0.6745  # of a standard normal variable


@dataclass(frozen=True, eq=False)
class Fit:
    """The problem with the fitted values, the log-likelihood of its log, and how well the log determines them.

    `standard_errors` has a vector for each fitted field: of the variances on its diagonal, or of the parameters. It is
    0 for an entry that was held, and NaN for one that the log does not determine, such as a variance that tends to 0.
    """

    problem: Problem
    log_likelihood: float
    standard_errors: dict[str, Array]


def fit(problem: Problem | FileName, fields: str | Iterable[str]) -> Fit:
    """Fit fields of an estimator to its log: cov_w, cov_v, cov_prior, p, or entries such as "cov_w[1]".

    A parameter also goes by its name. Correlations, variances of 0 and the way in which a covariance changes from
    sample to sample all stay as they are. Measurements that the gate rejects are left out.
    """
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    log = problem.record or problem
    with about(problem.source):
        unknowns = _Unknowns(log, fields)
        with build(_for_likelihood(log, unknowns.start)) as solver, counter("fitting", "passes") as count:
            likelihood = _Likelihood(cast(Estimator, solver), unknowns, count)
            point = _without_outliers(likelihood, _gate(log))
            errors, total = standard_errors(likelihood, point, unknowns.logarithmic), float(likelihood(point).sum())
    values = unknowns.values(point)
    return Fit(_with_values(problem, values), total, unknowns.errors(values, errors))


def diagonal(name: str, value: Array) -> Array:
    """The fitted entries of a field: the parameters, or the variances, averaged over any stages."""
    return value if name == "p" else np.diagonal(value.reshape(-1, *value.shape[-2:]).mean(axis=0))


class _Unknowns:
    """The entries to be fitted, as one vector: parameters as they are, and logarithms of factors on variances."""

    def __init__(self, log: Problem, fields: str | Iterable[str]) -> None:
        if log.kind not in ESTIMATORS:
            raise ProblemError(f"fit is for the kinds mhe and nmhe, not {log.kind}.")
        if log.value("y").ndim < 2 or np.isnan(log.value("y")).all():
            raise ProblemError('there is no log to fit to. Give y = "log.csv".')
        names = fields.split(",") if isinstance(fields, str) else list(fields)
        self.entries = list(dict.fromkeys(entry for name in names for entry in _entries(log, name)))
        if not self.entries:
            raise ProblemError("fit: there is nothing to fit. Name a field, and start its variances above 0.")
        self.start = {name: log.value(name) for name, _ in self.entries}
        self.logarithmic = np.array([name != "p" for name, _ in self.entries])
        self.first_point = np.array([self.start["p"][i] if name == "p" else 0.0 for name, i in self.entries])

    def values(self, point: Array) -> dict[str, Array]:
        """The fields at a point."""
        vectors = {
            name: value.copy() if name == "p" else np.ones(value.shape[-1]) for name, value in self.start.items()
        }
        for (name, i), coordinate in zip(self.entries, point, strict=True):
            vectors[name][i] = coordinate if name == "p" else np.exp(coordinate / 2)
        return {name: v if name == "p" else self.start[name] * np.outer(v, v) for name, v in vectors.items()}

    def errors(self, values: dict[str, Array], of_point: Array) -> dict[str, Array]:
        """The standard errors of the fields, from those of the point."""
        errors = {name: np.zeros(value.shape[-1]) for name, value in values.items()}
        for (name, i), error in zip(self.entries, of_point, strict=True):
            errors[name][i] = error * (1 if name == "p" else diagonal(name, values[name])[i])
        return errors


def _entries(log: Problem, text: Any) -> list[tuple[str, int]]:
    """The entries that a name stands for."""
    parameters, offered = log.names.get("np", ()), [name for name in _FIELDS if name in log.fields]
    match = re.fullmatch(r"\s*(\w+)(?:\[(\d{1,9})\])?\s*", text) if isinstance(text, str) else None
    name, index = match.groups() if match else (None, None)
    if name not in offered and name in parameters and index is None:
        name, index = "p", parameters.index(name)
    if name not in offered:
        raise ProblemError(f"fit: {shown(text)} cannot be fitted. Choose from {listed([*offered, *parameters], 'or')}.")
    if name not in log.data or (name == "p" and log.data["p"].ndim > 1):
        raise ProblemError(f"fit: {name} needs a start value{' that holds for all samples' * (name == 'p')}.")
    start = diagonal(name, log.data[name])
    if index is not None and int(index) >= len(start):
        raise ProblemError(f"fit: {name} has the entries 0 to {len(start) - 1}, not {index}.")
    return [(name, i) for i in (range(len(start)) if index is None else [int(index)]) if name == "p" or start[i] > 0]


def _gate(log: Problem) -> Array | None:
    """The gate that keeps outliers out of the likelihood."""
    if "gate" in log.fields:
        return log.value("gate")
    return np.maximum(log.value("huber"), _GATE_FOR_HUBER) if "huber" in log.fields else None


def _for_likelihood(log: Problem, fitted: Iterable[str]) -> Problem:
    """The log as a problem in double precision that is filtered from its prior, and whose unknowns can be set."""
    data = {name: value for name, value in log.data.items() if name not in ("huber", "x_guess")}
    data |= {} if (gate := _gate(log)) is None else {"gate": gate}
    named = data.keys() | log.varying - {"x_guess"}
    constant = log.constant & named - {*fitted, "gate", "y"}
    lists = {"constant": constant, "varying": log.varying & named - constant, "settable": None}
    return log.replace(horizon=log.horizon, data=data, solver={"algorithm": "riccati"}, domain=None, **lists)


def _with_values(problem: Problem, values: dict[str, Array]) -> Problem:
    """The problem with these fields. Unlike `replace`, it keeps a log that is longer than the window."""
    other = object.__new__(Problem)
    other._keep(**vars(problem))
    other._adopt(dataclasses.replace(problem._request, arrays={**problem._request.arrays, **values}))
    return other


class _Likelihood:
    """The log-likelihood of each sample at a point. It is NaN where the filter fails."""

    def __init__(self, solver: Estimator, unknowns: _Unknowns, count: Callable[[], object]) -> None:
        self.solver, self.unknowns, self._count = solver, unknowns, count

    def __call__(self, point: Array) -> Array:
        try:
            return self.statistics(point, "log_likelihoods")["log_likelihoods"]
        except RiccatigenError:
            return np.full(self.solver.problem.horizon + 1, np.nan)

    def statistics(self, point: Array, *names: str) -> dict[str, Array]:
        self._count()
        for name, value in self.unknowns.values(point).items():
            self.solver.set(name, value)
        if self.solver.problem.model:
            self.solver._call("forget_iterate")
            self.solver._call("prepare")
        return self.solver._statistics(*names)

    def maximum(self, start: Array) -> Array:
        if not np.isfinite(self(start).sum()):
            raise ProblemError("fit: the filter fails on the log at the start values. --simulate shows where.")
        return maximise(self, start, self.unknowns.logarithmic)


def _without_outliers(likelihood: _Likelihood, gate: Array | None) -> Array:
    """The maximum over the measurements that the gate lets through there.

    A gate that moved with the unknowns would reward variances so small that it rejects everything. So each round holds
    the rejected set. Outliers inflate the first fits and hide in them, so the gate starts by the innovations' median.
    """
    solver, point = likelihood.solver, likelihood.unknowns.first_point
    if gate is None:
        return likelihood.maximum(point)
    y, wide_open = solver.problem.value("y"), np.full_like(gate, np.inf)
    rejected, by_median = np.zeros(y.shape, bool), True
    for _ in range(_ROUNDS):
        solver.set("gate", wide_open)
        solver.set("y", np.where(rejected, np.nan, y))
        point = likelihood.maximum(point)
        narrowing = _narrowing(likelihood, point) if by_median else 1.0
        by_median &= bool(np.min(narrowing) < 0.8)
        solver.set("gate", gate * (narrowing if by_median else 1))
        solver.set("y", y)
        likelihood(point)
        rejected, before = solver.get("rejected") > 0, rejected
        if np.count_nonzero(rejected != before) <= 1e-4 * y.size:
            if not by_median:
                break
            by_median = False
    else:
        warnings.warn("fit: what the gate rejects has not settled. Widen the gate.", FitWarning, stacklevel=3)
    solver.set("gate", wide_open)
    solver.set("y", np.where(before, np.nan, y))
    return point


def _narrowing(likelihood: _Likelihood, point: Array) -> Array:
    """For each channel, how much narrower the bulk of its innovations is than their covariance says."""
    innovations, covariances = likelihood.statistics(point, "innovations", "innovation_covariances").values()
    ratios = np.abs(innovations) / np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    medians = [np.median(seen) if (seen := ratio[ratio > 0]).size else 1 for ratio in ratios.T]
    return np.minimum(np.divide(medians, _MEDIAN_OF_MAGNITUDE), 1)
