"""Pictures of a nonlinear solution or simulation, with the model's names."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from riccatigen._problem import Problem
from riccatigen._runtime.solution import Array, Solution
from riccatigen._studies.plot.figure import panels
from riccatigen._studies.plot.mhe import draw_innovations
from riccatigen._studies.run import Run, columns
from riccatigen._studies.simulate.record import names_of, times_of
from riccatigen._studies.simulate.scenario import bound

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_STATE_PANELS = 5
_LONGEST_LEGEND = 8
_FAR = 3  # a bound more than this many times the data's span away would flatten the curves
_TITLES = {"x": "states", "u": "inputs", "p": "parameters", "y": "measurements"}


def plot(problem: Problem, result: Solution | Run) -> Figure:
    """Each vector with bounds (dashed), estimated or true values (dotted) and 2-sigma bands; a run's times."""
    if isinstance(result, Run):
        table, title = result.columns, "closed loop" if problem.kind == "nmpc" else "replay"
    else:
        table, title = _columns(problem, result), result.status
    count = len(table[f"x_{names_of(problem, 'x')[0]}"])
    times, nx = times_of(problem, count, of_nodes=not isinstance(result, Run)), problem.sizes["nx"]
    groups = [("x", rows) for rows in np.array_split(np.arange(nx), min(-(-nx // 2), _MOST_STATE_PANELS))]
    for stem in "puy":
        if rows := [i for i, name in enumerate(names_of(problem, stem)) if f"{stem}_{name}" in table]:
            groups.append((stem, np.array(rows)))
    replayed = isinstance(result, Run) and problem.kind == "nmhe"
    figure, axes = panels(len(groups) + replayed + isinstance(result, Run), f"{problem.name}: {title}")
    for panel, (stem, chosen) in zip(axes, groups, strict=False):
        _draw(panel, problem, table, times, stem, chosen)
    if isinstance(result, Run):
        _draw_times(axes[-1], result, times)
        if replayed:
            draw_innovations(axes[-2], problem, result, times)
            _label(axes[-2], axes[-2].get_ylabel(), legend=problem.sizes["ny"] <= _LONGEST_LEGEND)
    axes[-1].set_xlabel("time" if problem.model._intervals else "step")
    return figure


def _columns(problem: Problem, solution: Solution) -> dict[str, Array]:
    vectors = {"x": solution.x}
    if solution.u is not None:
        vectors["u"] = np.vstack([solution.u, solution.u[-1:]])
    else:
        vectors["y"] = np.broadcast_to(problem.value("y"), (problem.horizon + 1, problem.sizes["ny"]))
    table = {f"{s}_{name}": v[:, i] for s, v in vectors.items() for i, name in enumerate(names_of(problem, s))}
    return table | columns("std", solution.extras.get("deviations", np.nan * solution.x), names_of(problem, "x"))


def _draw(panel: Axes, problem: Problem, table: dict[str, Array], times: Array, stem: str, rows: Array) -> None:
    names = names_of(problem, stem)
    shown = np.nan_to_num([table[f"{stem}_{names[row]}"] for row in rows], posinf=0, neginf=0)
    reach = _FAR * (np.ptp(shown) or 1.0)
    limits = [bound(problem, f"{stem}_{side}")[0] for side in ("min", "max") if f"{stem}_{side}" in problem.fields]
    for row in rows:
        name, values = names[row], table[f"{stem}_{names[row]}"]
        style = {"u": "steps-post"}.get(stem, "default")
        marks, label = (".", f" y[{name}]") if stem == "y" else ("-", f" {name}")
        (line,) = panel.plot(times, values, marks, drawstyle=style, label=label)
        colour = line.get_color()
        for other in ("estimated", "true"):
            if stem in "xp" and f"{other}_{name}" in table:
                panel.plot(times, table[f"{other}_{name}"], ":", color=colour, label=f" {name}, {other}")
        if stem == "x" and f"std_{name}" in table:
            spread = 2 * table[f"std_{name}"]
            panel.fill_between(times, values - spread, values + spread, color=colour, alpha=0.2, linewidth=0)
        for limit in limits:
            if shown.min() - reach < limit[row] < shown.max() + reach:
                panel.axhline(limit[row], linestyle="--", color=colour, linewidth=0.9)
    _label(panel, _TITLES[stem], legend=len(rows) <= _LONGEST_LEGEND)


def _draw_times(panel: Axes, run: Run, times: Array) -> None:
    for name, seconds in run.columns.items():
        if name.removeprefix("estimator_") in ("preparation_seconds", "feedback_seconds"):
            panel.plot(times, 1e6 * seconds, ".-", linewidth=0.6, label=" ".join(name.split("_")[:-1]))
    failed = np.flatnonzero(np.array(run.statuses) != "solved")
    if failed.size:
        panel.plot(times[failed], 1e6 * run.seconds[failed], "x", color="red", markersize=9, label="not solved")
    panel.set_yscale("log")
    _label(panel, "time taken, µs", legend=True)


def _label(panel: Axes, title: str, *, legend: bool) -> None:
    panel.set_ylabel(title)
    if legend:
        box = panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
        for text in box.get_texts():
            text.set_parse_math(False)
