"""Intervals of different lengths: a model's uneven grid, and the irregular samples of an estimator."""

import warnings
from collections.abc import Mapping, Set

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.account import DataWarning
from riccatigen._model import Model
from riccatigen._problem.fields import Array

#: The fields that a zero-order hold turns from continuous into discrete time.
HELD = ("A", "B", "G", "b")
#: Two units of time differ by a factor of 24 at least, and a log seldom differs from its plan by this one.
_OTHER_UNIT = 20


def with_lengths(arrays: Mapping[str, Array], listed: Set[str], nominal: object) -> dict[str, Array]:
    """The arrays with `dt` in place of `time`, as one length or a column of them.

    `listed` is constant and varying, and `nominal` the sample time that the problem states, if it does.
    """
    arrays = dict(arrays)
    if "time" in listed:
        raise ProblemError("time is only read into dt, the length of each interval. List dt in its place.")
    if {"time", "dt"} <= arrays.keys():
        raise ProblemError("time and dt are both given. Keep one.")
    name = "time" if "time" in arrays else "dt"
    if name not in arrays:
        return arrays
    values = np.atleast_1d(np.squeeze(arrays.pop(name)))
    if values.ndim > 1:
        raise ProblemError(f'{name} must be a single column. Name it, as in {{ file = "log.csv", columns = ["t"] }}.')
    lengths = np.diff(values) if name == "time" else values
    # Loggers write two rows at one time, so an interval may be empty.
    wrong = np.flatnonzero(~((lengths >= 0) & np.isfinite(lengths)))
    if name == "time" and (wrong.size or not lengths.any()):
        sample = wrong[0] + 2 if wrong.size else 2
        raise ProblemError(f"time must rise from each sample to the next, but sample {sample} does not. Sort the log.")
    if wrong.size or not lengths.any():
        raise ProblemError("dt must be a positive number, or one for each interval.")
    if name == "time":
        _warn_of_scale(float(values[0]), lengths, nominal)
    return arrays | {"dt": lengths[:, None] if len(lengths) > 1 or name == "time" else lengths}


def sample_times(stamps: Array | None, lengths: Array | None, earlier: Array | None) -> Array | None:
    """The time of each sample, where intervals differ. `earlier` are those of the problem that this one replaces."""
    if stamps is not None or lengths is None:
        return earlier if stamps is None else stamps.ravel()
    start = 0.0 if earlier is None else earlier[0]
    return start + np.round(np.append(0, np.cumsum(lengths)), 12) if lengths.ndim > 1 else None


def _warn_of_scale(start: float, lengths: Array, nominal: object) -> None:
    usual = float(np.median(lengths))
    if usual == 0:
        doubt = "most samples have the time of the one before, so the clock is too coarse. Give it more digits."
    elif isinstance(nominal, int | float) and not nominal / _OTHER_UNIT < usual < nominal * _OTHER_UNIT:
        doubt = (
            f"its intervals are about {usual:.3g}, far from the sample time of {nominal:g}. If it is in another unit, "
            'convert it to seconds: { file = "...", columns = [...], unit = "ms" }.'
        )
    elif nominal is None and _counts_days(start, lengths):
        doubt = 'these look like the days by which a spreadsheet counts dates. If so, add unit = "d" beside the file.'
    else:
        return
    warnings.warn(f"time: {doubt}", DataWarning, stacklevel=4)


def _counts_days(start: float, lengths: Array) -> bool:
    """Whether, as days since 1900, times lie in this century and step by whole seconds, but by no round number."""
    seconds = 86400 * lengths
    whole = np.allclose(seconds, seconds.round(), 0, 0.1) and not np.allclose(lengths, lengths.round(3), 0, 1e-7)
    return 36526 <= start < 73051 and whole


def model_lengths(model: Model, arrays: Mapping[str, Array], varying: Set[str]) -> dict[str, Array]:
    """The field dt, if the problem needs one that its data does not give."""
    if model.integrator is None and "dt" in {*arrays, *varying}:
        raise ProblemError("dt and time are for a model with an ODE. Make the step of a discrete map a parameter.")
    lengths = np.array(model.dt, float)
    if "dt" in arrays or not (lengths.ndim or "dt" in varying):
        return {}
    return {"dt": lengths.reshape(-1, 1) if lengths.ndim else lengths[None]}


def check_steps(model: Model, kind: str, horizon: int) -> None:
    """Refuse a list of the integrator's steps that is not one for each interval."""
    if np.ndim(model.steps) and kind != "nmpc":
        raise ProblemError("model.steps: an estimator's intervals move through its window, so give one number for all.")
    if np.ndim(model.steps) and np.size(model.steps) != horizon:
        raise ProblemError(
            f"model.steps has {np.size(model.steps)} entries for {horizon} intervals. Give one for each."
        )


def check_count(lengths: Array | float, horizon: int | None) -> None:
    """Refuse a column of lengths that is not one for each interval."""
    if np.ndim(lengths) > 1 and horizon is not None and np.size(lengths) != horizon:
        raise ProblemError(
            f"dt has {np.size(lengths)} lengths for {horizon} intervals. "
            "Give one for each interval, or a time for each sample."
        )
