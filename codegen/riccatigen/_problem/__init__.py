"""From a problem file or Python objects to a validated, frozen `Problem`."""

from riccatigen._problem.fields import FIELDS, KINDS, NO_BOUND, SIZES, Array, Field
from riccatigen._problem.messages import suggestion
from riccatigen._problem.options import OPTIONS, Option, Options
from riccatigen._problem.problem import Problem, at_stage, load_problem
from riccatigen._problem.seeding import seeded

__all__ = [
    "FIELDS",
    "KINDS",
    "NO_BOUND",
    "OPTIONS",
    "SIZES",
    "Array",
    "Field",
    "Option",
    "Options",
    "Problem",
    "at_stage",
    "load_problem",
    "seeded",
    "suggestion",
]
