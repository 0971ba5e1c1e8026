"""Running a family's round through one solver, and sorting the outcomes."""

import dataclasses
import functools
from typing import NamedTuple, Self

import numpy as np

from riccatigen import ProblemError
from tools.campaign import check
from tools.campaign.batches import Batch, Family, load_batch
from tools.campaign.families import FAMILIES
from tools.campaign.product import INIT, PUSH, Build, Product, Results
from tools.campaign.restate import RESTATEMENTS, Restatement, draw_restatement
from tools.campaign.shapes import MATRICES, Array, Data, Shape

WRONG_SOLVED, WRONG_INFEASIBLE, FAILED = "wrong solved", "wrong infeasible", "failed"
_SPOILERS = {"nan": (np.nan, np.nan), "inf": (np.inf, np.inf), "huge": (1e200, 1e20)}  # in double and in single

_batch = functools.lru_cache(64)(load_batch)


class Trial(NamedTuple):
    """One round of a family, in one restatement, on one solver."""

    family: Family
    round_: int
    restatement: str
    build: Build

    def name(self, index: int) -> str:
        """What names one of its solves."""
        seed = f"@{self.family.campaign_seed}" if self.family.campaign_seed else ""
        return "/".join([self.family.name, *self.build, self.restatement, str(self.round_), f"{index}{seed}"])

    @classmethod
    def named(cls, name: str) -> tuple[Self, int]:
        """The trial and the index that a name stands for."""
        name, _, seed = name.partition("@")
        family, precision, method, algorithm, storage, restatement, round_, index = name.split("/")
        seeded = dataclasses.replace(FAMILIES[family], campaign_seed=int(seed or 0))
        return cls(seeded, int(round_), restatement, Build(precision, method, algorithm, storage)), int(index)


class Outcome(NamedTuple):
    """A trial's data as the solver got it, and its results in the first units.

    `unfinished` marks the runaways that got the right input but no verdict. `faults` is (class, why) by index.
    """

    batch: Batch
    data: Data
    results: Results
    judged: Array
    unfinished: Array
    faults: dict[int, tuple[str, str]]


class Products:
    """The solvers of a campaign, each built when it is first needed."""

    def __init__(self, flags: str) -> None:
        self._flags = flags
        self._built: dict[object, Product | str] = {}

    def of(self, trial: Trial) -> Product | str:
        """The trial's solver, or why the generator refuses it."""
        shape, constants = trial.family.shape, _constants(trial)
        key = shape, trial.build, *((name, value.tobytes()) for name, value in constants.items())
        if key not in self._built:
            try:
                self._built[key] = Product(shape, trial.build, _ordinary(shape) | constants, [*constants], self._flags)
            except ProblemError as refusal:
                self._built[key] = str(refusal)
        return self._built[key]


def run_trial(trial: Trial, product: Product) -> Outcome:
    """Solve and judge."""
    batch, precision = _batch(trial.family, trial.round_), trial.build.precision
    restatement = _restatement(trial, batch)
    data, expected = restatement.apply(batch.shape, batch.data), np.array(batch.verdicts.status, "U16")
    for index, (field, how) in batch.spoiled.items():
        if how == "huge" or field not in MATRICES or not trial.build.constant:
            data[field][index].flat[0] = _SPOILERS[how][precision == "single"]
            expected[index] = "anything" if how == "huge" else "non_finite"
    raw = product.solve(data, batch.before, trial.family.warm)
    with np.errstate(all="ignore"):
        results = check.in_first_units(batch, restatement, raw)
        errors = check.errors(batch, restatement, results, precision)
    solved, right = results.status == "solved", np.all([ratios <= 1 for ratios in errors.values()], axis=0)
    faults = {}
    # `control` applies the last iterate after these two, and holds the input after any other failure.
    stopped = np.isin(results.status, ("max_iterations", "inaccurate"))
    unfinished = (expected == "runaway") & stopped & (errors["first input"] <= 1)
    agrees = (results.status == expected) | (solved & (expected == "runaway")) | unfinished
    for index in map(int, np.flatnonzero(~agrees | (solved & ~right))):
        off = [f"{name} {each[index]:.2g} times the limit" for name, each in errors.items() if not each[index] <= 1]
        if solved[index] and expected[index] == "concave":
            off += ["at a saddle"] * check.is_saddle(batch.qp.one(index), results.z[index], precision)
        if fault := _fault(results.status[index], expected[index], off):
            faults[index] = fault[0], f"{fault[1]}, after {results.iterations[index]} iterations"
    for index in _unlike_fresh(trial, product, batch, data, raw):
        faults.setdefault(index, (FAILED, f"unlike a fresh solver after {raw.status[index - 1]}"))
    return Outcome(batch, data, results, ~np.isin(expected, ("unsure", "feasible", "anything")), unfinished, faults)


def _fault(status: str, truth: str, off: list[str]) -> tuple[str, str] | None:
    """The class of a result and the reason, if it is bad. `solved` must meet the conditions even on a border."""
    if truth == "anything":
        return None
    if status == "solved" and (off or truth in ("infeasible", "unbounded", "non_finite")):
        return WRONG_SOLVED, ", ".join(off) or f"it is {truth}"
    if status == "infeasible" and truth in ("solved", "runaway", "feasible", "unbounded", "concave"):
        return WRONG_INFEASIBLE, f"it is {truth}"
    if truth == "runaway":
        return FAILED, f"{status}, with an input that does not push back"
    return None if truth in ("unsure", "feasible", "unbounded", "concave") else (FAILED, f"{status} and not {truth}")


def _unlike_fresh(trial: Trial, product: Product, batch: Batch, data: Data, results: Results) -> list[int]:
    """The solves after a failure that a new solver does otherwise. An iteration limit leaves a warm start."""
    after = np.flatnonzero(~np.isin(results.status[:-1], ("solved", "max_iterations"))) + 1
    after = after[(results.status[after] == "solved") & (batch.before[after] & PUSH == 0)]
    if not after.size:
        return []
    fresh = product.solve({k: values[after] for k, values in data.items()}, 0 * after + INIT, trial.family.warm)
    return list(map(int, after[(fresh.z != results.z[after]).any(axis=(1, 2))]))


def _restatement(trial: Trial, batch: Batch) -> Restatement:
    seed = [*trial.family.seed(trial.round_), RESTATEMENTS.index(trial.restatement)]
    return draw_restatement(
        trial.restatement, trial.build.precision, batch.shape, batch.runs, seed, trial.build.constant
    )


def _constants(trial: Trial) -> Data:
    """The fields that are fixed at generation, with their values."""
    if not trial.build.constant:
        return {}
    batch = _batch(trial.family, trial.round_)
    data = _restatement(trial, batch).apply(batch.shape, batch.data)
    sealed = trial.family.sealed and trial.build.storage == "firmware"
    unchanged = [name for name, values in data.items() if sealed and (values == values[0]).all()]
    return {name: values[0] for name, values in data.items() if name in MATRICES or name in unchanged}


def _ordinary(shape: Shape) -> Data:
    """Start values that tell the generator nothing of the problems to come."""
    nx, nv = shape.size("x"), shape.size("v")
    values = {"A": np.eye(nx) + 0.1 * np.eye(nx, k=1), "B": np.eye(nx, nv)[::-1], "G": np.eye(nx, nv)[::-1]}
    ones = ("C", "D", "Cg", "CN", "Cy", "Q", "R", "W", "R_du", "cov_w", "cov_v", "cov_prior")
    given = values | {name: 1 for name in shape.fields if name in ones or name.endswith(("_max", "_l1", "_l2"))}
    given |= {name: -1 for name in shape.fields if name.endswith("_min")}
    return shape.complete(**{name: value for name, value in given.items() if name in shape.fields})
