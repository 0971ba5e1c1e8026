"""A linear plant as a controller's loop needs it."""

from riccatigen._kinds.control.continuous import continuous_layers
from riccatigen._kinds.control.present import present, tables
from riccatigen._kinds.store import FieldStore
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer
from riccatigen._problem import Problem
from riccatigen._problem.design.observer import disturbance_count

_FIELDS = ("A", "B", "b", "Bd", "disturbance", "x_op", "u_op")


def estimate_buffer(problem: Problem) -> Buffer:
    """The observer's [x; d]."""
    size = problem.sizes["nx"] + disturbance_count(problem)
    return Buffer("estimate", size, "the observer's state and disturbance")


class Plant:
    """The model of stage 0. Make it when the solver's own fields are in the store, and before the store's layer.

    With an observer or a delay, its `layers` define `int rg_step_plant(w, x, u)`, which reads the fields as they
    stand and needs no refresh. They also have the setter of a plant in continuous time.
    """

    def __init__(self, store: FieldStore) -> None:
        problem = store.problem
        needed = problem.controller.observer or problem.controller.delay
        self.fields = {name: present(store, name) for name in _FIELDS} if needed else {}
        layer = Layer(
            "Prediction",
            source="mpc/prediction.c.j2",
            context=self.fields,
            storage=[*tables(*self.fields.values()), Buffer("next_state", problem.sizes["nx"], "x after a step")],
        )
        self.layers = [layer] * bool(needed) + continuous_layers(store.frame)
