"""The arguments of a controller's calls in closed loop."""

from collections.abc import Mapping
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._kinds.control.continuous import continuous_fields
from riccatigen._problem import Problem
from riccatigen._runtime.solution import Array
from riccatigen._runtime.values import check_varying, checked_stage, shaped
from riccatigen._values.messages import listed


def continuous_arguments(problem: Problem, given: Mapping[str, Any], stage: int | None) -> list[Array]:
    """The matrices for `set_continuous`, in the order of C."""
    if not (names := continuous_fields(problem)):
        raise ProblemError(
            "set_continuous() is for a controller with continuous = true whose A, B, Bd and b are not constant. "
            'An observer leaves them so with observer_gain = "online".'
        )
    if [name for name, value in given.items() if value is not None] != names:
        raise ProblemError(f"the plant is discretised as a whole, so give {listed(names)}, and no other.")
    values = [shaped(problem, name, given[name]) for name in names]
    for name, value in zip(names, values, strict=True):
        if value.shape != problem.shape(name):
            raise ProblemError(f"{name} has a value for every stage. Call set_continuous() for each stage in turn.")
        if stage is not None:
            checked_stage(name, stage, problem.stages(name))
            check_varying(problem, name)
    return values


def crossed_message(problem: Problem, stem: str, row: int, stage: int) -> str:
    """Where the solver found bounds crossed. An input is held through a block, so all its stages' bounds count."""
    starts, lower, upper = problem.controller.block_starts, f"{stem}_min[{row}]", f"{stem}_max[{row}]"
    last = next((start for start in starts if start > stage), problem.horizon) - 1
    if stem == "u" and starts and last > stage and not problem.varying.isdisjoint(("u_min", "u_max")):
        return (
            f"no input meets {lower} and {upper} at every stage of the block from stage {stage} to {last}. "
            "Set bounds that leave room throughout the block."
        )
    if stem == "du" and problem.controller.held(stage):
        return f"{lower} and {upper} rule out a move of 0 at stage {stage}, where a block holds the input. Allow it."
    return f"{lower} is above {upper} at stage {stage}. Set bounds that leave room."
