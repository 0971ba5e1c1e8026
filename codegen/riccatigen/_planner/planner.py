"""Stack the layers of a solver."""

from collections.abc import Sequence
from dataclasses import replace

from riccatigen import _condensed
from riccatigen._condensed import explicit
from riccatigen._errors import ProblemError
from riccatigen._kernels import select_isa
from riccatigen._plan.frame import Frame
from riccatigen._plan.qp import Qp
from riccatigen._plan.snapshot import snapshot_layers
from riccatigen._plan.work import WORK
from riccatigen._planner import registry
from riccatigen._planner.choice import allowed_workers, choose
from riccatigen._planner.form import check_takes_cones, condenses
from riccatigen._planner.memory import lay_out, suspension_layers
from riccatigen._planner.result import Plan
from riccatigen._problem import Problem
from riccatigen._values.messages import about

MAX_RAM_BYTES = 64 << 30


def plan(problem: Problem, hosted: bool = False) -> Plan:
    """Choose the algorithms for a problem and lay out its solver."""
    with about(problem.source):
        return _choose_and_stack(problem, hosted)


def _choose_and_stack(problem: Problem, hosted: bool) -> Plan:
    kind = registry.KINDS[problem.kind]
    check_takes_cones(problem)
    if problem.options.method == "explicit":
        problem, notes = explicit.adapt(problem)
        isa = select_isa("ansi", problem.options.precision, 1)
        return stack(
            Frame(problem, isa, "riccati", "explicit", "none", (0, problem.horizon), hosted, "explicit"), notes
        )
    condensed, why = condenses(problem)
    if condensed:
        isa, stages = _condensed.design_of(problem).isa, (0, problem.horizon)
        return stack(Frame(problem, isa, "riccati", "dual-active-set", "none", stages, hosted, "condensed"), why)
    choice = choose(kind.adapt(problem))
    algorithm = registry.ALGORITHMS[choice.algorithm]
    problem = algorithm.adapt(choice.problem)
    options = problem.options
    isa = select_isa(options.target, options.precision, problem.sizes["nx"])
    parallel = options.parallel
    boundaries = algorithm.boundaries(problem, isa, allowed_workers(problem))
    frame = Frame(problem, isa, choice.algorithm, choice.method, parallel, boundaries, hosted)
    return replace(stack(frame, (*why, *choice.reasons)), estimates=choice.estimates)


def stack(frame: Frame, reasons: Sequence[str]) -> Plan:
    """The plan that follows from choices already made."""
    qp: Qp | _condensed.Stages
    if frame.form == "stage-wise":
        lowering = registry.KINDS[frame.problem.kind].lower(frame)
        solving = registry.METHODS[frame.method](frame, lowering.qp)
        qp, step = lowering.qp, solving.step
        solver = [*registry.ALGORITHMS[frame.algorithm].layers(frame, lowering.qp, solving.step), *solving.layers]
        above = [*lowering.below, *solver, *suspension_layers(solver, lowering.above), *lowering.above]
    else:
        library = explicit.library if frame.form == "explicit" else _condensed.library
        (qp, above), step, solver = library(frame), None, []
    layers = (*registry.WORKERS[frame.parallel](frame), WORK, *above)
    layers += (*snapshot_layers(frame, layers),)
    result = Plan(frame, qp, step, layers, lay_out(frame.isa, layers, solver), reasons)
    if result.ram_bytes > MAX_RAM_BYTES:
        raise ProblemError(
            f"horizon: this solver would need {result.ram_bytes >> 30} GiB, and the limit is "
            f"{MAX_RAM_BYTES >> 30} GiB. Shorten the horizon, or spread it over ranks with --parallel mpi."
        )
    return result
