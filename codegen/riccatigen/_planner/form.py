"""Whether a linear controller is condensed, or solved stage by stage."""

from riccatigen._condensed import design_of
from riccatigen._errors import ProblemError
from riccatigen._problem import Problem


def condenses(problem: Problem) -> tuple[bool, list[str]]:
    """Whether it is condensed, and the reason if that was the generator's choice."""
    options = problem.options
    if options.method == "condensed":
        bounded = problem.kind == "mpc" and problem.bounded
        if reason := design_of(problem).obstacle() if bounded else "it is for the kind mpc with inequalities":
            raise ProblemError(f"method: this problem cannot be condensed, as {reason}. Leave the method to auto.")
        return True, []
    return False, []
