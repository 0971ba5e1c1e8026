"""Which algorithm and which method a problem gets, and on how many workers."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from riccatigen._methods.active_set.suitability import drawback
from riccatigen._methods.dual_active_set.suitability import drawback as dual_drawback
from riccatigen._newton.brunovsky.suitability import STATE_WEIGHTS, bounded_states, measure, shortfall
from riccatigen._planner import cost, registry
from riccatigen._planner.outline import outline
from riccatigen._problem import Problem

# `auto` takes Brunovsky coordinates only where they cost next to no accuracy.
_AUTO_ERROR_LIMIT = {"double": 1e-9, "single": 1e-4}
# And only if they are this many times as fast; on a microcontroller, memory is scarcer than time.
_MARGIN, _FIRMWARE_MARGIN = 1.1, 2.0
# Further cores are shared with the rest of the machine, and must promise this much.
_WORKERS_MARGIN = 1.25


@dataclass(frozen=True)
class Choice:
    problem: Problem
    """With fewer threads than were allowed, if that is faster."""
    algorithm: str
    method: str
    reasons: tuple[str, ...]
    estimates: tuple[str, ...] = ()


@dataclass(frozen=True)
class Candidate:
    """An algorithm on its best number of workers, or the reason that it is ruled out."""

    algorithm: str
    workers: int = 1
    cycles: float = float("inf")
    obstacle: str | None = None

    @property
    def handicapped(self) -> float:
        return self.cycles * (_WORKERS_MARGIN if self.workers > 1 else 1)

    def __str__(self) -> str:
        if self.obstacle:
            return f"{self.algorithm}: ruled out, as {self.obstacle}"
        workers = f" on {self.workers} workers" if self.workers > 1 else ""
        return f"{self.algorithm}: about {float(f'{self.cycles:.2g}'):,.0f} cycles an iteration{workers}"


def choose(problem: Problem) -> Choice:
    """Settle `auto`. A forced algorithm or method that does not fit refuses when its layers are planned."""
    (method, why_method), algorithm = method_for(problem), problem.options.algorithm
    if algorithm != "auto":
        fixed = algorithm == "brunovsky" and not _plant_is_constant(problem)
        notes = ["A and B are taken as constant at their start values, as brunovsky needs"] if fixed else []
        if algorithm != "tree" and (option := asks_for_tree(problem)):
            notes.append(f"{option} is for the tree, and has no effect on {algorithm}")
        return Choice(problem, algorithm, method, (*why_method, *notes))
    found = candidates(problem, method)
    best, fastest = _best(problem, found), min(found, key=lambda candidate: candidate.cycles)
    why = (
        "has the lowest estimate"
        if best is fastest
        else f"is nearly as fast as {fastest.algorithm} with less memory or fewer cores"
    )
    reasons = [f"auto chose {best.algorithm}, which {why}"]
    if best.workers == 1 < allowed_workers(problem):
        reasons.append("one worker is used, as handing the work over would take longer than it saves")
        problem = problem.with_options(**worker_settings(problem, 1))
    return Choice(problem, best.algorithm, method, (*why_method, *reasons), tuple(map(str, found)))


def method_for(problem: Problem) -> tuple[str, list[str]]:
    """The method and, if `auto` chose it, the reason."""
    if not (outline(problem).bounded or (problem.kind == "nmpc" and problem.sizes["nd"])):
        return "equalities" if problem.sizes["nd"] else "direct", []
    if problem.options.method != "auto":
        return problem.options.method, []
    if problem.controller.cones:
        return "interior-point", ["auto chose interior-point, the only method that takes cones"]
    against_active_set = drawback(problem, outline(problem).qp)
    other = "interior-point" if against_active_set else "active-set"
    if not (reason := _against_dual(problem, other)):
        return "dual-active-set", ["auto chose dual-active-set, which factors once and is the fastest for this size"]
    if other == "interior-point":
        reasons = {"dual-active-set": reason, "active-set": against_active_set}
        return other, [f"auto chose interior-point over {method}, as {why}" for method, why in reasons.items()]
    return other, ["auto chose active-set, which has the fastest worst step where only the inputs have bounds"]


def _against_dual(problem: Problem, other: str) -> str | None:
    """Why this other method is the better choice."""
    work = cost.Workload.of(problem, other)
    if cost.hard_solve(work, "dual-active-set") > cost.hard_solve(work, other):
        return "a step with many active rows would be slow over this horizon"
    if other == "active-set" and not outline(problem).constant_matrices:
        return "the matrices can be set"
    if option := asks_for_tree(problem):
        return f"{option} asks for the tree"
    return dual_drawback(problem, outline(problem).qp)


def allowed_workers(problem: Problem) -> int:
    options = problem.options
    return 1 if options.parallel == "none" else options.threads or os.cpu_count() or 1


def worker_settings(problem: Problem, count: int) -> dict[str, str | int]:
    """The options for this many workers. One thread is no pool, but hooks and MPI keep their C interface."""
    parallel = problem.options.parallel
    if count == 1 and parallel in ("none", "pthreads"):
        return {"parallel": "none"}
    return {"parallel": parallel, "threads": count}


def asks_for_tree(problem: Problem) -> str | None:
    """The option, if any, that only the tree can honour."""
    options = problem.options
    asked = {
        "parallel = mpi": options.parallel == "mpi",
        "batch_length": options.batch_length is not None,
        "tree_depth": options.tree_depth is not None,
        "reduction": options.reduction != "riccati",
    }
    return next((name for name, given in asked.items() if given), None)


def candidates(problem: Problem, method: str, thorough: bool = False) -> list[Candidate]:
    """Every algorithm. Unless `thorough`, the Brunovsky form is only built if it could win."""
    found = [_candidate(problem, method, algorithm) for algorithm in registry.ALGORITHMS]
    best = _best(problem, found)
    return [
        _measured(problem, method)
        if candidate.algorithm == "brunovsky" and not candidate.obstacle and (thorough or candidate is best)
        else candidate
        for candidate in found
    ]


def _best(problem: Problem, found: list[Candidate]) -> Candidate:
    """The fastest, except that Brunovsky coordinates have to earn their memory, and workers their cores."""
    microcontroller = (problem.options.target, problem.options.precision) == ("ansi", "single")
    margin = _FIRMWARE_MARGIN if microcontroller else _MARGIN
    return min(found, key=lambda one: one.handicapped * (margin if one.algorithm == "brunovsky" else 1))


def _candidate(problem: Problem, method: str, algorithm: str, heads: int | None = None) -> Candidate:
    if obstacle := _obstacle(problem, method, algorithm):
        return Candidate(algorithm, obstacle=obstacle)
    cycles, allowed = _cycles(problem, method, algorithm, heads), allowed_workers(problem)
    counts = (allowed,) if asks_for_tree(problem) else (1, allowed)
    return min((Candidate(algorithm, count, cycles(count)) for count in counts), key=lambda one: one.handicapped)


def _obstacle(problem: Problem, method: str, algorithm: str) -> str | None:
    if algorithm != "tree" and (option := asks_for_tree(problem)):
        return f"{option} asks for the tree"
    if algorithm != "riccati" and (method, problem.kind) == ("dual-active-set", "mpc") and not asks_for_tree(problem):
        return "the dual active-set method factors once, and the Riccati recursion has the shortest sweeps"
    if algorithm == "information-filter" and not problem.kind.endswith("mhe"):
        return "it is for estimation"
    if algorithm == "brunovsky" and problem.controller.cones:
        return "it takes no cones"
    if algorithm == "brunovsky" and problem.kind == "mpc" and not _plant_is_constant(problem):
        return "A and B are not both listed in `constant`"
    return registry.ALGORITHMS[algorithm].obstacle(problem)


def _cycles(problem: Problem, method: str, algorithm: str, heads: int | None) -> Callable[[int], float]:
    """The estimate as a function of the number of workers."""
    work = cost.Workload.of(problem, method)
    if algorithm == "riccati":
        factored = method == "direct" and outline(problem).constant_matrices
        factored |= method == "dual-active-set"
        return lambda workers: cost.riccati(work, workers, factored)
    if algorithm == "brunovsky":
        chains, bounds = heads or min(work.nu, work.nx), len(bounded_states(problem))
        new_weights = bool(STATE_WEIGHTS & problem.varying - problem.constant)
        return lambda workers: cost.brunovsky(work, workers, chains, bounds, new_weights)
    model = cost.tree if algorithm == "tree" else cost.information_filter
    return lambda workers: model(work, workers)


def _measured(problem: Problem, method: str) -> Candidate:
    """The Brunovsky candidate once its form is known: ruled out, or costed with its true number of chains."""
    qp = outline(problem).qp
    assert qp is not None
    if reason := shortfall(problem, qp, _AUTO_ERROR_LIMIT[problem.options.precision]):
        return Candidate("brunovsky", obstacle=reason)
    return _candidate(problem, method, "brunovsky", measure(problem, qp).form.heads)


def _plant_is_constant(problem: Problem) -> bool:
    return {"A", "B"} <= problem.constant
