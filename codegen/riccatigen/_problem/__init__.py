"""From a problem file or Python objects to a validated, frozen `Problem`."""

from riccatigen._problem.fields import FIELDS, HARD_WEIGHT, KINDS, MODEL_SIZES, NO_BOUND, SIZES, Array, Field
from riccatigen._problem.groups import ROW_GROUPS, RowGroup
from riccatigen._problem.options import OPTIONS, Option, Options
from riccatigen._problem.problem import Problem, at_stage, bounded_groups, load_problem
from riccatigen._problem.seeding import seeded
from riccatigen._values.messages import suggestion

__all__ = [
    "FIELDS",
    "HARD_WEIGHT",
    "KINDS",
    "MODEL_SIZES",
    "NO_BOUND",
    "OPTIONS",
    "ROW_GROUPS",
    "SIZES",
    "Array",
    "Field",
    "Option",
    "Options",
    "Problem",
    "RowGroup",
    "at_stage",
    "bounded_groups",
    "load_problem",
    "seeded",
    "suggestion",
]
