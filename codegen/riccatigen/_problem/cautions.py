"""Warnings about problems that are valid, but probably not what was meant."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from riccatigen._model.graph import Graph
from riccatigen._problem.design.plant import Stated, matrix_at
from riccatigen._problem.fields import HARD_WEIGHT, Array
from riccatigen._problem.plants import drops_outputs
from riccatigen._values.messages import listed

_ROWS_LISTED = 4


class _Problem(Stated, Protocol):
    kind: str
    model: Any


def cautions(problem: _Problem, plant: Any) -> Iterator[str]:
    """The warnings about a problem, and about the `plant` that it was made from."""
    if drops_outputs(problem.kind, plant, problem.fields.keys()):
        yield (
            "the plant's C is not used: Q and the bounds on x apply to its states. "
            "To control its outputs, give W and y_ref, or y_min and y_max."
        )
    if problem.kind.endswith("mpc") and problem.controller.start_constraints is None:
        rows = [str(row) for row in np.flatnonzero(_binds_start(problem))]
        if rows:
            which = listed(rows) if len(rows) <= _ROWS_LISTED else ", ".join([*rows[:_ROWS_LISTED], "..."])
            yield (
                f"no input enters row{'s' * (len(rows) > 1)} {which} of the general constraints, so an x0 beyond the "
                "bound makes the problem infeasible. Set start_constraints = false to spare stage 0, or true to "
                "keep it."
            )


def rows_without_inputs(problem: _Problem) -> Array:
    """Which general constraints no input enters: by the model's expressions, or by D at stage 0."""
    if problem.model and problem.model.sizes["ng"]:
        equations = problem.model._equations
        graph = Graph(equations.nodes)
        read = [{node.role for node in graph.variables([root])} for root in equations.roots["constraints"]]
        return np.array([roles.isdisjoint("uz") for roles in read])
    return np.asarray(~matrix_at(problem, "D").any(axis=1))


def _binds_start(problem: _Problem) -> Array:
    """The rows without inputs that have a hard bound at stage 0, as far as the start values show."""
    if not problem.sizes["ng"] or ("D" in problem.fields and "D" not in problem.data):
        return np.zeros(0)
    lower, upper, l1 = (np.atleast_2d(problem.value(f"g_{end}"))[0] for end in ("min", "max", "soft_l1"))
    unknown = any(name in problem.fields and name not in problem.data for name in ("g_min", "g_max"))
    bounded = np.isfinite(lower) | np.isfinite(upper) | unknown
    return np.asarray(rows_without_inputs(problem) & bounded & (l1 >= HARD_WEIGHT))
