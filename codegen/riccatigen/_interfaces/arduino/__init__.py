"""A library in the layout that Arduino and PlatformIO share, with an example sketch."""

import numpy as np

from riccatigen._interfaces.sample import sample_of
from riccatigen._interfaces.surface import Surface
from riccatigen._kinds.control.continuous import PARAMETERS, continuous_fields
from riccatigen._planner import Plan
from riccatigen._problem import Array, Problem
from riccatigen._render.engine import render_template
from riccatigen._render.library import library_files
from riccatigen._render.project import project_context

_DEFAULT_SAMPLE_TIME = 0.1
_MOST_TICKS = 2**31


def files(plan: Plan) -> dict[str, str]:
    """Their builders compile all that is under src/, so the directory has no program with a `main`."""
    problem, library = plan.problem, library_files(plan)
    seconds = problem.sample_time or _DEFAULT_SAMPLE_TIME
    clock, ticks = ("micros", 1e6) if seconds * 1e6 < _MOST_TICKS else ("millis", 1e3)
    context = project_context(plan) | {
        "sample": sample_of(plan, Surface(plan, library)),
        "plant": _scheduled_plant(problem),
        "clock": clock,
        "ticks": ticks,
        "period": round(np.clip(seconds * ticks, 1, _MOST_TICKS)),
    }
    templates = {
        "library.properties": "library.properties",
        "library.json": "library.json",
        "README.md": "README.md",
        f"examples/{problem.name}_loop/{problem.name}_loop.ino": "sketch.ino",
    }
    return {
        **{f"src/{path}": text for path, text in library.items()},
        **{path: render_template(plan, f"arduino/{stem}.j2", **context) for path, stem in templates.items()},
    }


def _scheduled_plant(problem: Problem) -> dict[str, Array]:
    """The arguments of `set_continuous` at the start, for a controller whose observer follows the plant."""
    names = continuous_fields(problem) if problem.controller.online else []
    if not problem._continuous.keys() >= set(names):
        return {}
    return {PARAMETERS[name]: problem._continuous[name].reshape(-1, *problem.shape(name))[0] for name in names}
