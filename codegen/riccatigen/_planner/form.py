"""Whether a linear controller is condensed, or solved stage by stage."""

from riccatigen._condensed import Design, design_of
from riccatigen._errors import ProblemError
from riccatigen._planner import cost
from riccatigen._planner.outline import outline
from riccatigen._problem import Problem

# The tables may have this many numbers for each multiply-add of the sweeps that they save at each change of a row.
_NUMBERS_PER_SWEEP = 2
# Condensing after a matrix was set may take this share of a hard solve of the interior-point method.
_CONDENSING_SHARE = 1.0
_INSTRUCTIONS_PER_CYCLE = 5
"""From the count of work to the cycles of cost.py, on a scalar target."""


def condenses(problem: Problem) -> tuple[bool, list[str]]:
    """Whether it is condensed, and the reason if that was the generator's choice."""
    options = problem.options
    if problem.controller.cones:
        return False, []
    if options.method == "condensed":
        bounded = problem.kind == "mpc" and problem.bounded
        if reason := design_of(problem).obstacle() if bounded else "it is for the kind mpc with inequalities":
            raise ProblemError(f"method: this problem cannot be condensed, as {reason}. Leave the method to auto.")
        return True, []
    asked = (options.method, options.algorithm)
    chosen = asked in (("auto", "auto"), ("auto", "riccati"), ("dual-active-set", "auto"))
    if not (chosen and problem.kind == "mpc" and problem.bounded and outline(problem).bounded):
        return False, []
    design = design_of(problem)
    if reason := design.obstacle(_drawback):
        return False, [f"the problem is not condensed, as {reason}"]
    return True, ["auto condensed the problem, which is the fastest and the smallest form for its size"]


def check_takes_cones(problem: Problem) -> None:
    """Refuse a method or an algorithm that was asked for and cannot solve the problem's cones."""
    if not problem.controller.cones:
        return
    method, algorithm = problem.options.method, problem.options.algorithm
    if method not in ("auto", "interior-point"):
        raise ProblemError(
            f"method: {method} cannot take cones, as it works with sets of active linear rows, and a cone is curved. "
            "Leave the method to auto, which takes interior-point."
        )
    if algorithm == "brunovsky":
        raise ProblemError(
            "algorithm: brunovsky cannot take cones, as it transforms the rows once, and those of a cone turn in "
            "each iteration. Use riccati or tree."
        )


def _drawback(design: Design) -> str | None:
    """Why the stage-wise methods are the better choice."""
    problem, work = design.problem, design.work
    nz = work.nx + work.nu
    if design.across.numbers + design.along.numbers > _NUMBERS_PER_SWEEP * problem.horizon * (2 * nz * nz + 150):
        return f"its tables would take {design.table_bytes:,} bytes, and more time than sweeps over the stages"
    if design.settable_matrices:
        cycles = work.condensing / _INSTRUCTIONS_PER_CYCLE / design.isa.width
        if cycles > _CONDENSING_SHARE * cost.hard_solve(cost.Workload.of(problem, "interior-point"), "interior-point"):
            return f"condensing it again would be slow after {design.settable_matrices[0]} was set"
    return None
