"""How a closed loop did: its tracking errors, its violations of limits, and whether it diverges."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from riccatigen._problem import Problem, at_stage, bounded_groups
from riccatigen._problem.names import column_names
from riccatigen._runtime.solution import Array
from riccatigen._studies.cones import norms_and_limits
from riccatigen._studies.run import Run
from riccatigen._studies.simulate.scenario import bound
from riccatigen._studies.simulate.signals import deviations, true_signals
from riccatigen._studies.simulate.stability import largest_pole

# A loop diverges if a state's swing grows by the first factor from each quarter of a stretch to the next, and by
# the second in all. A ramp, a constant acceleration, noise and steps of the set point all stay below that.
_GROWTH, _WHOLE_GROWTH = 1.5, 10.0
_SHORTEST_STRETCH = 20
# A tracking error may not even be a ramp. It drifts if it gains this share of itself in an eighth of the run, and
# then keeps this share of that pace.
_DRIFT, _PACE = 0.05, 0.9
# Rounding moves a multiple pole at 1 by up to this much.
_POLE_MARGIN = 1e-4
# A limit counts as met within this share of the signal's size.
_SLACK = {"double": 1e-6, "single": 1e-3}
_LISTED = 4


@dataclass(frozen=True)
class Verdict:
    """The figures of a run, each by the name of its signal or its limit."""

    rms_error: dict[str, float]
    final_error: dict[str, float]
    violations: dict[str, float]
    """By how much each limit was passed at worst. Those that were met are left out."""
    diverges: bool
    warnings: list[str]

    def rows(self) -> Iterator[tuple[str, str]]:
        """The figures as the command prints them, the largest first."""
        if self.rms_error:
            yield "rms error", _listed(self.rms_error)
            yield "final error", _listed(self.final_error)
        yield "violations", _listed(self.violations) or "none"


def judge(problem: Problem, run: Run) -> Verdict:
    """The verdict on a controller's run."""
    with np.errstate(over="ignore", invalid="ignore"):
        signals = true_signals(problem, run)
        errors = dict(_errors(problem, signals))
        rms = {name: float(np.sqrt(np.mean(error**2))) for name, error in errors.items()}
        violations = dict(_violations(problem, signals))
        runaway = _runaway(problem, run.matrix("x"), errors)
    warnings = [f"the loop diverges: {runaway} and is still growing."] if runaway else []
    if problem.kind == "mpc" and (pole := largest_pole(problem)) > 1 + _POLE_MARGIN:
        warnings.append(
            f"the loop is unstable even without constraints: it has a pole of magnitude {pole:.4g}. Lengthen the "
            'horizon, try terminal_weight = "lqr", or weigh the moves more if the model is inexact.'
        )
    final = {name: float(abs(error[-1])) for name, error in errors.items()}
    return Verdict(rms, final, violations, bool(runaway), warnings)


def _listed(figures: dict[str, float]) -> str:
    largest = sorted(figures, key=lambda name: -figures[name])[:_LISTED]
    more = f", and {len(figures) - _LISTED} smaller" if len(figures) > _LISTED else ""
    return ", ".join(f"{name} {value:.3g}" for name, value in figures.items() if name in largest) + more


def _labels(problem: Problem, stem: str, count: int) -> Sequence[str]:
    names = column_names(problem.names, problem.model).get(f"n{stem}", ())
    return names if len(set(names)) == count else [f"{stem}[{i}]" for i in range(count)]


def _errors(problem: Problem, signals: Mapping[str, Array]) -> Iterator[tuple[str, Array]]:
    """The outputs that have a weight less their references, or without such outputs the same for the states."""
    for stem, weights in (("y", ("W",) if problem.model else ("W", "WN")), ("x", ("Q", "QN"))):
        weighed = np.diag(sum(at_stage(problem, name) for name in weights)) > 0
        if stem == "y" and problem.controller.observer and "y_ref" in problem.fields and not weighed.any():
            weighed = ~weighed
        if weighed.any() and stem in signals:
            errors, labels = deviations(problem, stem, signals[stem]), _labels(problem, stem, len(weighed))
            errors = errors[~np.isnan(errors).any(axis=1)]
            yield from ((labels[i], errors[:, i]) for i in np.flatnonzero(weighed).tolist() if len(errors))
            return


def _violations(problem: Problem, signals: Mapping[str, Array]) -> Iterator[tuple[str, float]]:
    """The limits of each group's first stage, against the signals of the whole run."""
    for group in bounded_groups(problem):
        values = signals.get(group.name, np.zeros(0))[1 if group.name in ("x", "y") else 0 :]
        for sign, name in zip((-1, 1), group.bounds, strict=True) if values.size else ():
            beyond = np.nan_to_num(sign * (values - bound(problem, name)[0])).max(axis=0)
            size = np.abs(np.nan_to_num(signals["u"] if group.name == "du" else values)).max(axis=0)
            labels = problem.names.get(group.size) or range(len(beyond))
            for i in np.flatnonzero(beyond > _SLACK[problem.options.precision] * size):
                yield f"{name}[{labels[i]}]", float(beyond[i])
    for index, (norm, limit) in enumerate(norms_and_limits(problem, signals, closed=True)):
        excess = float(np.nan_to_num(norm - limit).max(initial=0))
        if excess > _SLACK[problem.options.precision] * np.abs(np.nan_to_num([norm, limit])).max(initial=0):
            yield f"cones[{index}]", excess


def _runaway(problem: Problem, x: Array, errors: Mapping[str, Array]) -> str | None:
    """What grows without bound, and how far it has come."""
    if (state := _diverging_state(x, problem.horizon)) is not None:
        return f"{_labels(problem, 'x', x.shape[1])[state]} reaches {np.abs(x[:, state]).max():.3g}"
    rounding = _SLACK[problem.options.precision] * np.abs(x).max()
    for name, error in errors.items():
        if abs(error[-1]) > rounding and _drifts(np.abs(error), problem.horizon):
            return f"the error of {name} reaches {abs(error[-1]):.3g}"
    return None


def _drifts(error: Array, horizon: int) -> bool:
    """Whether an error climbs through the last half of the run without slowing, as where an input saturates."""
    half = len(error) // 2
    if half < max(_SHORTEST_STRETCH, 2 * horizon):
        return False
    floors = [quarter.min() for quarter in error[len(error) - half // 4 * 4 :].reshape(4, -1)]
    rises = np.diff(floors)
    return bool(floors[-1] > error[:half].max() and rises[0] > _DRIFT * floors[-1] and min(rises) > _PACE * rises[0])


def _diverging_state(x: Array, horizon: int) -> int | None:
    """The state, if any, whose swings grow steadily through the run, its last half or its last quarter."""
    if not np.isfinite(x).all():
        return int(np.argmax(~np.isfinite(x).all(axis=0)))
    for length in (len(x), len(x) // 2, len(x) // 4):
        if length >= max(_SHORTEST_STRETCH, horizon if length == len(x) else 2 * horizon):
            swings = [np.ptp(quarter, axis=0) for quarter in np.array_split(x[-length:], 4)]
            grows = np.all([later > _GROWTH * earlier for earlier, later in pairwise(swings)], axis=0)
            grows &= (swings[-1] > _WHOLE_GROWTH * swings[0]) & (swings[-1] > np.ptp(x[: -length // 4], axis=0))
            if grows.any():
                return int(np.argmax(swings[-1] * grows))
    return None
