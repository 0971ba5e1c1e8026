"""One whole sample of the closed loop: `rg_control`, `rg_track` and `rg_take_over`.

These layers know the fields of the store and nothing of the solver. That supplies, in a `public` template,
`static int rg_solve_sample(rg_solver *s, rg_real *u)`: it solves with the data as it stands and returns the status.
It writes the first input to u if it has a solution or an unfinished iterate, and leaves u alone otherwise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._kinds.control.input_cones import input_cone_layers
from riccatigen._kinds.control.observer import observer_layers
from riccatigen._kinds.control.plant import Plant
from riccatigen._kinds.control.present import Entries, present, table, tables
from riccatigen._kinds.store import FieldStore
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer, Member
from riccatigen._problem.fields import NO_BOUND
from riccatigen._problem.problem import at_stage


class Limit(NamedTuple):
    """One side of the limits of stage 0 on the input or on its move."""

    bound: Entries
    of_move: bool
    is_upper: bool


def loop_layers(store: FieldStore, sampling: Sequence[Layer], plant: Plant | None = None) -> list[Layer]:
    """The layers above the solver, or none where the loop cannot be closed: under MPI, or if x0 or u_prev is constant.

    `sampling` supplies `rg_solve_sample`. An observer needs the `plant`, and adds fields to the store.
    """
    problem = store.problem
    if store.frame.distributed and problem.controller.observer:
        raise ProblemError(
            "observer: it runs within control(), which a solver that is spread over MPI ranks does not have. "
            "Use --threads without --parallel mpi, or remove the observer and set x0 yourself."
        )
    if store.frame.distributed or not problem.constant.isdisjoint(("x0", "u_prev")):
        return []
    observer = observer_layers(store, plant) if plant and problem.controller.observer else []
    lags, limits, u_prev = max(problem.controller.delay, 1), _limits(store), present(store, "u_prev")
    sent = Buffer("sent", lags * problem.sizes["nu"], "the last inputs of the loop, oldest first")
    cones = input_cone_layers(store, {"limits": limits, "lags": lags})
    fields = {"x0": present(store, "x0"), "u_prev": u_prev, "fields": store.slots}
    loop = Layer(
        "The closed loop",
        source="mpc/inputs.c.j2",
        public="mpc/loop.c.j2",
        header="mpc/loop.h.j2",
        context={"limits": limits, "lags": lags, "has_cones": bool(cones), **fields},
        storage=[sent, *tables(*(limit.bound for limit in limits))],
        kept=[Kept(sent)],
        init="rg_recall_inputs" if u_prev else None,
    )
    return [*sampling, *observer, *cones, loop]


def sampling_layer(shifts: bool) -> Layer:
    """`rg_solve_sample` for a solver that keeps a trajectory, and that may shift it as a warm start."""
    due = [Member("int", "shift_due", "whether the last solution is that of the sample before")] * shifts
    kept = [Kept(member, scope="method") for member in due]
    return Layer("A sample's solve", public="mpc/sample.c.j2", context={"shifts": shifts}, storage=due, kept=kept)


def _limits(store: FieldStore) -> list[Limit]:
    """In the order in which they are applied. A constant side has infinity for no bound, and so needs no test."""
    limits = []
    for name in filter(store.has, ("du_min", "du_max", "u_min", "u_max")):
        is_upper, value = name.endswith("max"), at_stage(store.problem, name)
        is_bound = np.abs(value) < NO_BOUND
        if name not in store.problem.constant:
            bound = present(store, name)
        else:
            sides = np.where(is_bound, value, np.inf if is_upper else -np.inf)
            bound = table(f"present_{name}", f"{name} at stage 0", sides) if is_bound.any() else None
        limits += [Limit(bound, name.startswith("du"), is_upper)] if bound else []
    return limits
