"""The targets of a plant that can be set, which C has to find as `design_targets` does."""

import numpy as np

from riccatigen._kinds.control.present import present, table, tables
from riccatigen._kinds.store import FieldStore
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Array, Buffer, Member
from riccatigen._problem import Problem
from riccatigen._problem.controller import OBSERVED_PLANT
from riccatigen._problem.design.targets import RANK_TOLERANCE, target_weights

_SINGLE_RANK_TOLERANCE = 1e-5


def targets_move(problem: Problem) -> bool:
    """Whether the map from references to targets can change at run time."""
    return not problem.constant >= OBSERVED_PLANT


def goals_layer(store: FieldStore) -> Layer:
    """`rg_factor_goals(w)`, which follows a new plant, and `rg_find_target(w, u, x, b, y_ref)`. It needs no solver."""
    problem, weights = store.problem, target_weights(store.problem)
    nx, ny, size = problem.sizes["nx"], problem.sizes["ny"], len(weights.units)
    entries = {name: present(store, name, "goal") for name in sorted(OBSERVED_PLANT)}
    seen = weights.outputs @ problem.value("Cy") * weights.units[size - nx :]
    entries |= {
        "units": table("goal_units", "the units of [u; x]", weights.units),
        "rest": table("goal_rest", "the weights of the equations of rest", weights.rest),
        "outputs": table("goal_outputs", "a root of the outputs' weight", _over_norm(weights.outputs, seen)),
        "change": table(
            "goal_change", "a root of the weight on [u; x]", _over_norm(weights.change, weights.change * weights.units)
        ),
    }
    rows = nx + ny + 2 * size
    return Layer(
        "The targets of a plant that changes",
        source="mpc/goals.c.j2",
        context={**entries, "rank_tolerance": _SINGLE_RANK_TOLERANCE if store.frame.isa.single else RANK_TOLERANCE},
        storage=[
            *tables(*entries.values()),
            Buffer("goals", rows * size, "directions of [u; x], and what they do to a target's goals"),
            Buffer("goal_gap", rows, "what is missing of the goals"),
            Member("int", "serves", "the goal that each direction serves, or -1", size),
        ],
    )


def _over_norm(root: Array, effect: Array) -> Array:
    """Only a weight's ratios matter, so it is scaled to keep its squares within single precision."""
    return root / (float(np.linalg.norm(effect)) or 1.0)
