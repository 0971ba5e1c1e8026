"""A search of [domain] for the step with the most work. It finds costly steps, and proves nothing.

Half of its steps are drawn at random, most entries at an end of their range. The other half climb from the costliest
of those by changing a few entries at a time.
"""

from dataclasses import dataclass

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import Problem, at_stage
from riccatigen._problem.design.observer import measurement_size
from riccatigen._runtime.estimator import Estimator
from riccatigen._runtime.nonlinear import NonlinearController
from riccatigen._runtime.solution import Array, Solution
from riccatigen._runtime.solver import Solver
from riccatigen._studies.run import progress

_MOST_STEPS, _FEWEST_STEPS = 4000, 40
_WORK_OF_A_SEARCH = 2e10
"""A search whose steps are costly makes fewer of them. A limit on time would make its result depend on the machine."""
_CLIMBERS = 5
_DIGITS = 6

Point = dict[str, Array]


@dataclass(frozen=True)
class Found:
    """The costliest step that a search met."""

    work: int
    status: str
    points: list[Point]
    """Those of the samples since the solver's start. The step is at the last one."""
    steps: int
    """How many the search tried."""


def check_domain(problem: Problem) -> None:
    if not problem.domain:
        example = "x0" if problem.kind.endswith("mpc") else "y"
        raise ProblemError(
            f"--worst-case searches [domain], and there is none. Add it, with {example} = [lower, upper]."
        )


def worst_step(solver: Solver, warm: bool) -> Found:
    """The first step of a new solver or, if `warm`, one that follows a sample anywhere else in the domain."""
    problem, rng = solver.problem, np.random.default_rng(0)
    shape = (1 + warm, sum(lower.size for lower, _ in problem.domain.values()))
    tried: list[tuple[int, str, Array]] = []

    def attempt(shares: Array) -> tuple[int, str, Array]:
        tried.append((*_last_step(solver, [_point(problem, row) for row in shares]), shares))
        return tried[-1]

    for _ in range(_FEWEST_STEPS // 2):
        attempt(_drawn(rng, shape))
    affordable = _WORK_OF_A_SEARCH / max(shape[0] * np.mean([work for work, _, _ in tried]), 1)
    steps = int(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS))
    climbers: list[tuple[int, str, Array]] = []
    for step in progress(range(len(tried), steps), "searching"):
        if step < steps // 2:
            attempt(_drawn(rng, shape))
            continue
        climbers = climbers or sorted(tried, key=lambda one: -one[0])[:_CLIMBERS]
        work, _, shares = climbers[step % _CLIMBERS]
        if (moved := attempt(_moved(rng, shares)))[0] >= work:
            climbers[step % _CLIMBERS] = moved
    work, status, shares = max(tried, key=lambda one: one[0])
    return Found(work, status, [_point(problem, row) for row in shares], len(tried))


def _drawn(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """Each entry's share of its range."""
    shares = rng.random(shape)
    return np.where(rng.random(shape) < 2 * rng.random(), shares.round(), shares)


def _moved(rng: np.random.Generator, shares: Array) -> Array:
    """A neighbour, by a step of any size from a hundredth of the range to all of it."""
    changed = rng.random(shares.shape) < rng.choice([1 / shares.size, 0.5])
    changed.flat[rng.integers(shares.size)] = True
    step = 10 ** rng.uniform(-2, 0) * rng.standard_normal(shares.shape)
    return np.asarray(np.clip(shares + changed * step, 0, 1))


def _point(problem: Problem, shares: Array) -> Point:
    """The fields at these shares of their ranges, with so few digits that a printed point is the very same."""
    point, start = {}, 0
    for name, (lower, upper) in problem.domain.items():
        values = lower.ravel() + shares[start : start + lower.size] * (upper - lower).ravel()
        rounded = np.reshape([float(f"{value:.{_DIGITS}g}") for value in values], lower.shape)
        point[name], start = np.clip(rounded, lower, upper), start + lower.size
    return point


def _last_step(solver: Solver, points: list[Point]) -> tuple[int, str]:
    """The work and the status of the last of these samples. Before it, an estimator fills its window."""
    solver.reset()
    solver.configure(work_limit=0)
    repeats = solver.problem.horizon + 1 if solver._has("estimate") else 1
    for point in [*points[:-1] * repeats, points[-1]]:
        try:
            status = _sample(solver, point)
        except ProblemError:
            status = "crossed_bounds"
    return solver._call("get_work"), status


def _sample(solver: Solver, point: Point) -> str:
    """What firmware does in one sample."""
    problem = solver.problem
    signals = {name: point.get(name, at_stage(problem, name)) for name in ("x0", "y", "u") if name in problem.fields}
    streams = isinstance(solver, Estimator) and solver._has("estimate")
    for name, value in point.items():
        if not (streams and name in signals):
            solver.set(name, value)
    if isinstance(solver, Estimator) and streams:
        return solver.estimate(**signals).status
    if not solver._has("control"):
        solver.shift()
        return solver.solve().status
    # With all its channels missing, an observer leaves the estimate where it has been set.
    missing = np.full(measurement_size(problem), np.nan)
    return control(solver, missing if problem.controller.observer else signals["x0"]).status


def control(solver: Solver, y: Array) -> Solution:
    """A controller's sample as a simulation takes it: for a nonlinear one, a real-time iteration."""
    return solver.real_time_control(y) if isinstance(solver, NonlinearController) else solver.control(y)
