"""Which bounds a failed solve is most likely due to, for any kind of problem."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from riccatigen._problem import NO_BOUND, ROW_GROUPS, Problem
from riccatigen._problem.groups import node_range
from riccatigen._runtime.solution import Array, Solution
from riccatigen._studies.cones import norms_and_limits, plan_signals
from riccatigen._studies.kkt import soft_weights

_NAMED = 3
_NEGLIGIBLE = 1e-3

_ADVICE = {
    "max_iterations": "The iteration limit was reached first. Raise --max-iterations or loosen --tolerance.",
    "not_positive_definite": "The cost does not determine every variable. Add weight where there is none.",
    "non_finite": "The data holds a NaN or an infinity, or the solution overflows.",
}


class _Suspect(NamedTuple):
    violation: float  # the multiplier times how far the last iterate is beyond the bound
    involvement: float  # the multiplier times the size of the row
    stem: str
    text: str


def explain_failure(
    problem: Problem, status: str, groups: Iterable[tuple[str, Array, Array]], cones: Iterable[_Suspect] = ()
) -> list[str]:
    """Lines that say why a solve failed.

    A group is (the stem of its fields, such as "x" for x_min; the rows' values; their signed multipliers).
    The multipliers of an infeasible problem weigh its rows into a contradiction, so they name the guilty.
    """
    if status == "inaccurate":
        mend = "Use double precision" if problem.options.precision == "single" else "Rescale the problem"
        return [f"Rounding keeps the residuals above the tolerance. {mend} or loosen --tolerance."]
    if status != "infeasible":
        return [_ADVICE[status]] if status in _ADVICE else []
    suspects = [*(suspect for group in groups for suspect in _suspects(problem, *group)), *cones]
    if not suspects:
        return []
    threshold = _NEGLIGIBLE * max(suspect.involvement for suspect in suspects)
    suspects = sorted((s for s in suspects if s.involvement >= threshold), key=lambda s: -s.involvement)
    # Limits on inputs are physical, so the blame goes to a row that the user can move or soften.
    softenable = ["cone", *(group.name for group in ROW_GROUPS[problem.kind] if group.soft)]
    culprit = max(suspects, key=lambda s: (s.stem in softenable, s.violation))
    others = [suspect.text for suspect in suspects if suspect is not culprit]
    lines = [f"No trajectory meets all the constraints. Most to blame: {culprit.text}."]
    if others:
        more = f" and {len(others) - _NAMED} more" if len(others) > _NAMED else ""
        lines.append(f"It conflicts with {', '.join(others[:_NAMED])}{more}.")
    soften = f", or make it soft with {culprit.stem}_soft_l1" if culprit.stem in softenable else ""
    return [*lines, f"Widen it{soften}."]


def cone_suspects(problem: Problem, solution: Solution) -> Iterator[_Suspect]:
    """The hard cones on which a multiplier presses."""
    for index, (norm, limit) in enumerate(norms_and_limits(problem, plan_signals(problem, solution), closed=False)):
        forces = solution.multipliers["mu_cone"]
        hard = np.where(soft_weights(problem, "cone")[0], 0, forces)[: len(norm), index]
        for k in np.flatnonzero((hard > 0) & ~np.isnan(limit)):
            size = max(norm[k], abs(limit[k]))
            yield _Suspect(hard[k] * (norm[k] - limit[k]), hard[k] * size, "cone", f"cones[{index}] at stage {k}")


def _suspects(problem: Problem, stem: str, values: Array, multipliers: Array) -> Iterator[_Suspect]:
    """The hard bounds of one group on which a multiplier presses."""
    values, multipliers = np.atleast_2d(values, multipliers)
    group = next(group for group in ROW_GROUPS[problem.kind] if group.name == stem)
    soft, stages = soft_weights(problem, stem)[0], node_range(group.nodes, problem.horizon)
    labels = problem.names.get(group.size) or range(values.shape[1])
    for sign, name in zip((-1, 1), group.bounds, strict=True):
        if name not in problem.fields:
            continue
        bounds = np.broadcast_to(problem.value(name), values.shape)
        pressed = (sign * multipliers > 0) & (np.abs(bounds) < NO_BOUND) & ~soft
        for k, row in np.argwhere(pressed):
            force, bound, value = sign * multipliers[k, row], bounds[k, row], values[k, row]
            text = f"{name}[{labels[row]}] = {bound:g} at stage {stages[k]}"
            yield _Suspect(force * sign * (value - bound), force * max(abs(bound), abs(value)), stem, text)
