"""The samples of a self-test. Their answers come from a solver in double precision, which is compiled here."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._plan.self_test import Samples
from riccatigen._planner import Plan, plan
from riccatigen._problem import Problem, at_stage, seeded
from riccatigen._runtime.solution import Array
from riccatigen._runtime.solver import Solver

_CANDIDATES, _KEPT = 24, 3
_LONGEST_RUN = 24
_TOLERANCE = {"double": 1e-5, "single": 5e-3}
"""Of an answer's entry, over its largest magnitude in any sample."""
_MARGIN = 0.1
"""A sample is kept if the solver's own error on this machine is within this share of the tolerance."""


def known_samples(chosen: Plan, open_solver: Callable[[Plan], Solver]) -> Samples:
    """The costliest of some seeded samples, of those that both this plan and the reference solve."""
    problem = chosen.problem
    if chosen.frame.distributed:
        raise ProblemError("self_test is for a solver in one process, so parallel cannot be mpi. Remove one.")
    exact = problem.with_options(precision="double", target="ansi", method="auto", tolerance=1e-8)
    twin = chosen if chosen.isa.width == 1 else plan(problem.with_options(target="ansi"), hosted=True)
    with open_solver(twin) as own, open_solver(plan(exact, hosted=True)) as reference:
        candidates = list(_candidates(own, chosen.deferred))
        runs = [[_answer(solver, one) for one in candidates] for solver in (own, reference)]
    (found, work), (wanted, _) = (map(np.array, zip(*run, strict=True)) for run in runs)
    sizes = np.abs(np.nan_to_num(wanted)).max(axis=0)
    share = max(_TOLERANCE[problem.options.precision], np.sqrt(problem.options.tolerance or 0))
    tolerances = _short(share * np.maximum(sizes, share * (sizes.max() or 1)), 2)
    good = np.flatnonzero((np.abs(found - wanted) <= _MARGIN * tolerances).all(axis=1))
    if not good.size:
        raise ProblemError(
            "self_test: this solver solves none of the samples that were tried as one in double precision does. "
            "Run --check, and give a [domain] in which the problem is feasible."
        )
    # An input at its limit hides errors, so the cheapest sample goes with the costliest.
    ranked = good[np.argsort(-work[good], kind="stable")]
    kept = ranked[np.unique(np.linspace(0, len(ranked) - 1, _KEPT).astype(int))]
    fields, arguments = (
        {name: np.array([getattr(candidates[i], part)[name] for i in kept]) for name in getattr(candidates[0], part)}
        for part in ("fields", "arguments")
    )
    answers = _short(wanted[kept], 7)
    return replace(candidates[0], fields=fields, arguments=arguments, answers=answers, tolerances=tolerances)


def _short(values: Array, digits: int) -> Array:
    """Without the last digits, which differ from machine to machine."""
    return np.reshape([float(f"{value:.{digits}g}") for value in np.ravel(values)], np.shape(values))


def _candidates(solver: Solver, deferred: list[str]) -> Iterator[Samples]:
    """Single samples without answers: within the domain, or else ever farther from the start values."""
    problem, rng = solver.problem, np.random.default_rng(0)
    data = seeded(problem)
    lacking = [name for name in solver.plan.settable if name not in problem.data or name in deferred]
    lacking = [name for name in lacking if name in deferred or len(problem.shape(name)) == 2 or name == "dt"]
    moving = [name for name in ("x0", "y", "u", *problem.domain) if name in solver.plan.settable]
    step: Any = next(name for name in _steps(problem) if solver._has(name))
    repeats = {"estimate": min(problem.horizon + 3, _LONGEST_RUN), "solve": 1}.get(step, 2)
    for spread in np.logspace(-4, 1, _CANDIDATES):
        fields = {name: _short(at_stage(data, name), 4) for name in lacking}
        fields |= {name: _drawn(problem, name, spread, rng) for name in moving}
        arguments = {}
        if step == "estimate":
            arguments = {"measured": fields.pop("y")} | ({"input": fields.pop("u")} if "u" in fields else {})
        elif step == "control" and not problem.controller.observer:
            arguments = {"measured": fields.pop("x0")}
        elif step == "control":
            arguments = {"measured": _short(_outputs_near(problem, fields["x0"]), 7)}
        yield Samples(step, repeats, fields, arguments, np.empty(0), np.empty(0))


def _steps(problem: Problem) -> list[str]:
    """What firmware calls in a sample, by preference. A real-time iteration has one answer, and links no more."""
    return ["estimate", "feedback" if problem.model else "control", "solve"]


def _drawn(problem: Problem, name: str, spread: float, rng: np.random.Generator) -> Array:
    draw = rng.uniform(-1, 1, problem.shape(name))
    if name in problem.domain:
        lower, upper = problem.domain[name]
        return np.asarray(np.clip(_short((lower + upper + spread**0.5 * draw * (upper - lower)) / 2, 7), lower, upper))
    start = np.nan_to_num(at_stage(problem, name))
    rest = problem.value("x_op") if name == "x0" and problem.kind == "mpc" else 0
    return _short(rest + (start - rest) * rng.choice([1, 0.1]) + spread * draw, 7)


def _outputs_near(problem: Problem, x: Array) -> Array:
    """Measurements that nearly agree with an observer's estimate, so that it stays about where it is."""
    outputs = problem.value("y_op") + 1.01 * at_stage(problem, "Cy") @ (x - problem.value("x_op"))
    return np.asarray(outputs[list(problem.controller.measured) or slice(None)])


def _answer(solver: Any, sample: Samples) -> tuple[Array, int]:
    """What the self-test's C does: the answer, which is NaN unless the last step is solved, and that step's work."""
    solver.reset()
    solver.configure(work_limit=0)
    for name, value in sample.fields.items():
        solver.set(name, value)
    for _ in range(sample.repeats):
        if sample.step == "feedback":
            solver.prepare()
        result = getattr(solver, sample.step)(*sample.arguments.values())
    answer = result.x if sample.step == "estimate" else result.x[-1] if result.u is None else result.u[0]
    return np.where(result.status == "solved", answer, np.nan).astype(float), solver._call("get_work")
