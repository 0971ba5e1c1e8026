"""A MEX function with a class around it, for MATLAB and Octave."""

from collections.abc import Iterable

from riccatigen._errors import ProblemError
from riccatigen._interfaces.mex.calls import calls_of
from riccatigen._interfaces.surface import Surface
from riccatigen._planner import Plan
from riccatigen._render import render
from riccatigen._render.engine import render_template
from riccatigen._render.project import project_context

_TEMPLATES = {"mex.c": "gateway.c", "solver.m": "class.m", "build.m": "build.m"}
_NAMED = {"states": "nx", "inputs": "nu", "outputs": "ny", "parameters": "np"}
_IN_A_SOLUTION = ("x", "u", "w", "objective", "iterations")
_LONGEST_NAME = 63 - len("_solver")  # MATLAB cuts an identifier off after 63 characters.


def files(plan: Plan) -> dict[str, str]:
    """The plain directory, and the folder mex/."""
    if len(plan.problem.name) > _LONGEST_NAME:
        raise ProblemError(f"name is longer than the {_LONGEST_NAME} characters that MATLAB has room for. Shorten it.")
    plain = render(plan)
    surface = Surface(plan, plain)
    context = project_context(plan) | {
        "surface": surface,
        "calls": calls_of(plan.problem, surface),
        "names": {key: _cell(plan.problem.names[size]) for key, size in _NAMED.items() if size in plan.problem.names},
        "solution": [result.name for result in surface.results if result.name in _IN_A_SOLUTION],
    }
    return plain | {
        f"mex/{plan.problem.name}_{ending}": render_template(plan, f"mex/{template}.j2", **context)
        for ending, template in _TEMPLATES.items()
    }


def _cell(names: Iterable[str]) -> str:
    """A cell array of character vectors."""
    return "{" + ", ".join("'" + name.replace("'", "''") + "'" for name in names) + "}"
