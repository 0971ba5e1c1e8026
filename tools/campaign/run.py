"""Choosing the trials of a campaign, and running them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from tqdm import tqdm

from riccatigen._problem import OPTIONS
from tools.campaign.batches import Family
from tools.campaign.families import FAMILIES
from tools.campaign.product import FLAGS, Build
from tools.campaign.restate import RESTATEMENTS
from tools.campaign.tally import Tally
from tools.campaign.trials import Products, Trial, run_trial

_METHODS = ("interior-point", "active-set", "condensed", "dual-active-set", "auto")
CHOICES: dict[str, Sequence[str]] = {
    "family": tuple(FAMILIES),
    "precision": ("double", "single"),
    "method": [name for name in _METHODS if name in OPTIONS["method"].choices],
    "algorithm": ("riccati", "information-filter", "tree", "brunovsky", "auto"),
    "storage": ("settable", "constant", "firmware"),
    "restatement": RESTATEMENTS,
}


@dataclass
class Report:
    """The tallies by each of CHOICES, a line for each bad solve, and the generator's refusals."""

    total: Tally = field(default_factory=Tally)
    by: dict[str, dict[str, Tally]] = field(default_factory=lambda: {key: defaultdict(Tally) for key in CHOICES})
    faults: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    refusals: dict[str, str] = field(default_factory=dict)


def run_campaign(share: float = 1, flags: str = FLAGS, seed: int = 0, **chosen: Sequence[str]) -> Report:
    """Run this share of each family's rounds, at least one. The other arguments narrow CHOICES."""
    report, products = Report(), Products(flags)
    first_builds: dict[str, Build] = {}
    for trial in tqdm(list(_trials(share, seed, CHOICES | chosen)), unit="round", leave=False, disable=None):
        product = products.of(trial)
        if isinstance(product, str):
            report.refusals["/".join([trial.family.name, *trial.build])] = product
        elif first_builds.setdefault(product.fingerprint, trial.build) == trial.build:  # `auto` may repeat a method
            outcome = run_trial(trial, product)
            keys = {"family": trial.family.name, "restatement": trial.restatement, **trial.build._asdict()}
            for tally in (report.total, *(report.by[key][value] for key, value in keys.items())):
                tally.add(trial, outcome)
            for index, (kind, why) in outcome.faults.items():
                report.faults[kind, trial.family.name].append(f"{trial.name(index)}: {kind}: {why}")
    return report


def _fits(family: Family, build: Build) -> bool:
    """Whether a family runs on a build. The methods that choose their own algorithm run with `auto` alone."""
    estimator = family.shape.kind == "mhe"
    fits = {
        "information-filter": estimator and build.storage != "firmware",
        "brunovsky": build.storage == "constant" and not estimator,
        "tree": not build.constant,  # constant matrices fold into the kernels that the Riccati recursion tests
    }
    return (
        fits.get(build.algorithm, True)
        and (build.algorithm == "auto") == (build.method in ("auto", "condensed"))
        and (family.fixed or not build.constant)
    )


def _trials(share: float, seed: int, chosen: dict[str, Sequence[str]]) -> Iterator[Trial]:
    builds = [Build(*options) for options in itertools.product(*(chosen[key] for key in Build._fields))]
    for family in (replace(FAMILIES[name], campaign_seed=seed) for name in chosen["family"]):
        rounds = range(math.ceil(share * family.rounds))
        for build, restatement, round_ in itertools.product(builds, chosen["restatement"], rounds):
            if _fits(family, build):
                yield Trial(family, round_, restatement, build)
