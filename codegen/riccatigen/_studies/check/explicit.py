"""An explicit law against the on-line solver in double precision, all over its domain."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from riccatigen._api import build
from riccatigen._problem import Array, Problem, at_stage
from riccatigen._problem.design.observer import sensors
from riccatigen._problem.design.operating_point import output_offset
from riccatigen._runtime.solver import Solver
from riccatigen._studies.run import progress

POINTS = 4000
_NUDGE = 1e-3
"""Statuses may differ only where moving each signal by this share of its range can change the on-line solver's."""


@dataclass(frozen=True)
class Comparison:
    statuses: Counter[str]
    """The law's."""
    wrong_statuses: int
    error: float
    """The largest of an input, over the largest input."""


def compare(law: Solver, points: int = POINTS) -> Comparison:
    """A third of the signals' entries are drawn at an end of their range, and half of the points near its centre."""
    problem, rng = law.problem, np.random.default_rng(0)
    ranges = _ranges(problem)
    statuses, wrong, errors, sizes = Counter[str](), 0, [np.zeros(problem.sizes["nu"])], [np.zeros(problem.sizes["nu"])]
    with build(problem, method="auto", precision="double") as online:
        for _ in progress(range(points), "comparing"):
            reach = rng.choice([1, rng.uniform()])
            shares = {
                name: reach * rng.uniform(-1.5, 1.5, lower.shape).clip(-1, 1) for name, (lower, _) in ranges.items()
            }
            surprise = rng.uniform(-0.2, 0.2)
            (status, u), (wanted, exact) = (_sample(solver, shares, surprise) for solver in (law, online))
            statuses[status] += 1
            if status == wanted == "solved":
                errors.append(np.abs(u - exact))
                sizes.append(np.abs(exact))
            elif status not in (wanted, "outside_domain") or not (status == wanted or problem.controller.observer):
                nudged = ({n: s + _NUDGE * rng.choice([-1, 1], s.shape) for n, s in shares.items()} for _ in range(20))
                wrong += all(_sample(online, near, surprise)[0] != status for near in nudged)
    return Comparison(statuses, wrong, float(np.max(np.max(errors, axis=0) / (np.max(sizes, axis=0) + 1e-300))))


def _ranges(problem: Problem) -> dict[str, tuple[Array, Array]]:
    """The domain, with the limits on the inputs for a u_prev that it leaves out."""
    ranges = dict(problem.domain)
    if "u_prev" in problem.fields.keys() - problem.constant:
        lower, upper = (
            np.broadcast_to(at_stage(problem, name), problem.shape("u_prev")) for name in ("u_min", "u_max")
        )
        ranges.setdefault("u_prev", (lower, upper))
    return ranges


def _sample(solver: Solver, shares: dict[str, Array], surprise: float) -> tuple[str, Array]:
    """An observer gets a measurement that is off its prediction, so that it also estimates a disturbance."""
    problem, ranges = solver.problem, _ranges(solver.problem)
    point = {name: (lower + upper + shares[name] * (upper - lower)) / 2 for name, (lower, upper) in ranges.items()}
    if problem.controller.observer:
        solver.reset()
    for name, value in point.items():
        solver.set(name, value)
    if problem.controller.observer:
        y = problem.value("Cy") @ (point["x0"] + surprise * np.subtract(*ranges["x0"]) / 2) + output_offset(problem)
        solution = solver.control(y[sensors(problem)])
    else:
        solution = solver.solve()
    assert solution.u is not None
    return solution.status, solution.u[0]
