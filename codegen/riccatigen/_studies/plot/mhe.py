"""Pictures of measurements, estimates and their uncertainty."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from riccatigen._problem import Problem
from riccatigen._runtime.solution import Array, Solution
from riccatigen._studies.kkt import times
from riccatigen._studies.mhe_model import per_node, sensor_offsets
from riccatigen._studies.plot.figure import labels, legend, panels
from riccatigen._studies.run import Run, sample_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = {"y": 3, "x": 5}
_LONGEST_LEGEND = 10
_SETTLED = 0.05  # bands in this share of the record do not set the scale, as a vague prior would flatten the rest


def plot(problem: Problem, result: Solution | Run) -> Figure:
    """Measurements with their fit, the states with bands of two standard deviations, and a replay's innovations."""
    replayed = isinstance(result, Run)
    if isinstance(result, Run):
        title, truth = "sample by sample", result.matrix("true")
        y, x, deviation = (result.matrix(stem) for stem in ("y", "x", "std"))
    else:
        title, y, x = f"smoothed, {result.status}", per_node(problem, "y"), np.asarray(result.x, float)
        truth, deviation = x[:, :0], result.extras.get("deviations", np.nan * x)
    channels, states = _groups("y", y), _groups("x", x)
    figure, axes = panels(len(channels) + len(states) + replayed, f"{problem.name}: {title}; bands are ±2σ")  # noqa: RUF001
    fit, time = _fit(problem.record or problem, x), sample_times(problem, len(x))
    at = np.arange(len(x)) if time is None else time
    if isinstance(result, Run):
        draw_innovations(axes[-1], problem, result, at)
    for panel, rows in zip(axes, channels, strict=False):
        _draw_measurements(panel, rows, at, labels(problem, "y", y.shape[1]), y, fit)
    for panel, rows in zip(axes[len(channels) :], states, strict=False):
        _draw_states(panel, rows, at, labels(problem, "x", x.shape[1]), x, 2 * deviation, truth)
    for panel in axes:
        if len(panel.get_legend_handles_labels()[0]) <= _LONGEST_LEGEND:
            legend(panel)
    axes[-1].set_xlabel("sample" if time is None else "time")
    return figure


def draw_innovations(panel: Axes, problem: Problem, run: Run, at: Array) -> None:
    """Each innovation over its standard deviation. Nineteen in twenty should lie within the band."""
    y, innovations, sigmas = (run.matrix(stem) for stem in ("y", "innovation", "sigma"))
    panel.axhspan(-2, 2, color="0.85", linewidth=0)
    for name, ratios in zip(labels(problem, "y", y.shape[1]), (innovations / sigmas).T, strict=True):
        panel.plot(at, ratios, ".", markersize=3, alpha=0.6, label=name, rasterized=True)
    if (rejected := (np.isfinite(y) & np.isfinite(sigmas) & np.isnan(innovations)).any(axis=1)).any():
        panel.plot(at[rejected], np.zeros(rejected.sum()), "x", color="red", label="rejected", rasterized=True)
    panel.set_ylabel("innovations / sigma")


def _groups(stem: str, values: Array) -> list[Array]:
    count = values.shape[1]
    return np.array_split(np.arange(count), min(count, _MOST_PANELS[stem])) if count else []


def _fit(problem: Problem, x: Array) -> Array:
    """The measurements that these states would give without noise."""
    nodes = np.minimum(np.arange(len(x)), problem.horizon)
    offsets = sensor_offsets(problem) + per_node(problem, "mean_v")
    return np.asarray(times(per_node(problem, "C")[nodes], x) + offsets[nodes])


def _draw_measurements(panel: Axes, rows: Array, at: Array, names: list[str], y: Array, fit: Array) -> None:
    for row in rows:
        (dots,) = panel.plot(at, y[:, row], ".", markersize=3, alpha=0.45, label=names[row], rasterized=True)
        panel.plot(at, fit[:, row], color="0.15" if len(rows) == 1 else dots.get_color(), linewidth=1, label="fit")
    panel.set_ylabel("measurements")


def _draw_states(panel: Axes, rows: Array, at: Array, names: list[str], x: Array, reach: Array, truth: Array) -> None:
    low, high = x - reach, x + reach
    for row in rows:
        (line,) = panel.plot(at, x[:, row], linewidth=1.2, label=names[row])
        band = (at, low[:, row], high[:, row])
        panel.fill_between(*band, color=line.get_color(), alpha=0.22, linewidth=0, rasterized=True)
        if truth.size:
            panel.plot(at, truth[:, row], "--", color="0.15", linewidth=0.8, label=f"{names[row]}, true")
    start = int(_SETTLED * len(x))
    shown = np.concatenate([x[:, rows], low[start:, rows], high[start:, rows]], axis=None)
    shown = shown[np.isfinite(shown)]
    if shown.size and (margin := 0.08 * np.ptp(shown)):
        panel.set_ylim(shown.min() - margin, shown.max() + margin)
    panel.set_ylabel("states")
