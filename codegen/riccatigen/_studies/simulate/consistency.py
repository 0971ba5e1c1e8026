"""Whether an estimator's covariances fit its data: its innovations should be white, and as large as it predicts."""

from dataclasses import dataclass, field

import numpy as np

from riccatigen._runtime.solution import Array
from riccatigen._studies.run import Run

_CERTAIN = 4  # standard errors of a statistic, beyond which chance does not explain it
_HARMLESS_FACTOR = 1.5  # on a variance
_HARMLESS_CORRELATION = 0.2
_HARMLESS_REJECTIONS = 0.1
_OUTLIER = 6  # times the innovations' own spread
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal variable


@dataclass(frozen=True)
class Consistency:
    """Rows for the command's report, and what is wrong."""

    rows: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def judge_innovations(run: Run) -> Consistency:
    """From the columns y, innovation and sigma of a replay."""
    y, innovations, sigmas = (run.matrix(stem) for stem in ("y", "innovation", "sigma"))
    used = np.isfinite(innovations)
    if not used.any():
        return Consistency()
    rejected = np.isfinite(y) & np.isfinite(sigmas) & ~used
    rows = [
        ("log-likelihood", f"{np.nansum(run.columns['log_likelihood']):.8g}"),
        ("mean NIS", f"{np.nansum(run.columns['nis']) / used.sum():.3g} for each channel, where 1 is right"),
        *([("rejected", f"{rejected.sum():,} of {(used | rejected).sum():,} measurements")] if rejected.any() else []),
    ]
    names = [name for name in run.columns if name.startswith("y_")]
    faults = [
        f"{name} {fault}"
        for name, ratios, count in zip(names, (innovations / sigmas).T, rejected.sum(axis=0), strict=True)
        if (fault := _fault(ratios[np.isfinite(ratios)], count))
    ]
    mend = "--fit cov_w,cov_v finds the covariances that fit best"
    return Consistency(rows, [f"the covariances do not fit the data: {'; '.join(faults)}. {mend}."] if faults else [])


def _fault(ratios: Array, rejected: int) -> str | None:
    """What is wrong with one channel's innovations, each over its standard deviation."""
    count = len(ratios)
    if rejected > _HARMLESS_REJECTIONS * (count + rejected) + _CERTAIN:
        return f"is rejected in {rejected / (count + rejected):.0%} of its samples"
    if count <= _CERTAIN or not ratios.any():
        return None
    variance = np.mean(ratios**2)
    if abs(np.log(variance)) > max(_CERTAIN * np.sqrt(2 / count), np.log(_HARMLESS_FACTOR)):
        wild = np.count_nonzero(ratios**2 > _OUTLIER**2 * max(np.median(ratios**2) / _MEDIAN_OF_SQUARE, 1))
        outliers = f", among them {wild:,} outliers that a gate would reject" if wild else ""
        return f"has innovations {np.sqrt(variance):.2g} times as large as predicted{outliers}"
    correlation = ratios[1:] @ ratios[:-1] / (ratios @ ratios)
    if abs(correlation) > max(_CERTAIN / np.sqrt(count), _HARMLESS_CORRELATION):
        return f"has innovations whose correlation from one to the next is {correlation:.2f}, not 0"
    return None
