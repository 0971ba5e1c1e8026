"""Pictures of a controller's plan or of its closed loop."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from riccatigen._problem import Problem
from riccatigen._runtime.solution import Array, Solution
from riccatigen._studies.cones import norms_and_limits, plan_signals
from riccatigen._studies.plot.figure import labels, legend, panels
from riccatigen._studies.run import Run
from riccatigen._studies.simulate.scenario import Scenario, bound

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINES_PER_PANEL = 4
_MOST_PANELS = 4
_TITLES = {"y": "outputs", "x": "states", "u": "inputs"}
_LONGEST_LEGEND = 10
_FAR = 3  # a bound more than this many times the data's span away would flatten the curves


def plot(problem: Problem, result: Solution | Run) -> Figure:
    """Outputs, states and inputs with their bounds (dashed) and references (dotted); for a run, solve times too."""
    closed = isinstance(result, Run)
    if isinstance(result, Run):
        signals, title = {stem: result.matrix(stem) for stem in _TITLES}, "closed loop"
    else:
        signals, title = plan_signals(problem, result), f"plan, {result.status}"
    ny, nx, nu = (values.shape[1] for values in signals.values())
    groups = [("y", rows) for rows in (np.array_split(np.arange(ny), min(ny, _MOST_PANELS)) if ny else ())]
    groups += [("x", rows) for rows in ([np.arange(nx)] if ny else _state_groups(nx))] + [("u", np.arange(nu))]
    figure, axes = panels(len(groups) + bool(problem.controller.cones) + closed, f"{problem.name}: {title}")
    for panel, (stem, rows) in zip(axes, groups, strict=False):
        _draw(panel, problem, stem, signals[stem], rows, closed)
    if problem.controller.cones:
        _draw_cones(axes[len(groups)], problem, signals, closed)
    if isinstance(result, Run):
        _draw_times(axes[-1], result, (problem.sample_time or 1) * np.arange(len(result.seconds)))
    axes[-1].set_xlabel("time" if problem.sample_time else "step" if closed else "stage")
    return figure


def _state_groups(nx: int) -> list[Array]:
    """The states of each panel. Threes, where they fit, keep the axes of space together."""
    wanted = nx // 3 if nx % 3 == 0 else -(-nx // _LINES_PER_PANEL)
    return np.array_split(np.arange(nx), min(wanted, _MOST_PANELS))


def _draw(panel: Axes, problem: Problem, stem: str, values: Array, rows: Array, closed: bool) -> None:
    style, names = "steps-post" if stem == "u" else "default", labels(problem, stem, values.shape[1])
    guides = _guides(problem, stem, len(values), closed) if values.shape[1] == problem.sizes[f"n{stem}"] else []
    if stem == "u" and not closed:  # the last input is held until the last state
        values, guides = _held(values), [(dashes, _held(guide)) for dashes, guide in guides]
    times = (problem.sample_time or 1) * (np.arange(len(values)) + (0 if closed else problem.controller.delay))
    shown = np.nan_to_num(values[:, rows], posinf=0, neginf=0)
    reach = _FAR * (np.ptp(shown) or 1.0)
    for row in rows:
        (line,) = panel.plot(times, values[:, row], drawstyle=style, label=names[row])
        for dashes, guide in guides:
            near = (guide[:, row] > shown.min() - reach) & (guide[:, row] < shown.max() + reach)
            heights = np.where(near, guide[:, row], np.nan)
            panel.plot(times, heights, dashes, color=line.get_color(), linewidth=0.9, drawstyle="steps-post")
    panel.set_ylabel(names[rows[0]].strip() if len(rows) == 1 else _TITLES[stem], parse_math=False)
    if len(rows) <= _LONGEST_LEGEND:
        legend(panel)


def _draw_cones(panel: Axes, problem: Problem, signals: dict[str, Array], closed: bool) -> None:
    for index, (norm, limit) in enumerate(norms_and_limits(problem, signals, closed)):
        times = (problem.sample_time or 1) * (np.arange(len(norm)) + (0 if closed else problem.controller.delay))
        (line,) = panel.plot(times, norm, label=f"cones[{index}]")
        panel.plot(times, limit, "--", color=line.get_color(), linewidth=0.9)
    panel.set_ylabel("norms")
    if len(problem.controller.cones) <= _LONGEST_LEGEND:
        legend(panel)


def _held(rows: Array) -> Array:
    return np.vstack([rows, rows[-1:]])


def _guides(problem: Problem, stem: str, count: int, closed: bool) -> list[tuple[str, Array]]:
    """The line style and the values, with a row per time, of the bounds and the reference."""
    guides = []
    for side in ("min", "max"):
        limits = bound(problem, f"{stem}_{side}")
        if closed:
            limits = np.repeat(limits[:1], count, axis=0)
        guides.append(("--", np.pad(limits, ((count - len(limits), 0), (0, 0)), constant_values=np.nan)))
    if (name := f"{stem}_ref") in problem.fields:
        rows, steps = np.atleast_2d(problem.value(name)), np.arange(count)
        guides.append((":", Scenario(problem).value(name, steps) if closed else rows[np.minimum(steps, len(rows) - 1)]))
    return guides


def _draw_times(panel: Axes, run: Run, times: Array) -> None:
    microseconds = 1e6 * run.seconds
    panel.plot(times, microseconds, ".-", color="0.3", linewidth=0.6, label="solve time")
    failed = np.flatnonzero(np.array(run.statuses) != "solved")
    if failed.size:
        panel.plot(times[failed], microseconds[failed], "x", color="red", markersize=9, label="not solved")
    panel.set_ylabel("solve time, µs")
    if microseconds.max() > 20 * np.median(microseconds):  # one slow solve would flatten all the others
        panel.set_yscale("log")
    else:
        panel.set_ylim(bottom=0)
    legend(panel)
