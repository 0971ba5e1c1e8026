"""What a kind and a method hand to the planner."""

from collections.abc import Sequence
from dataclasses import dataclass

from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Qp, Step


@dataclass(frozen=True, eq=False)
class Lowering:
    """A problem as a canonical QP."""

    qp: Qp
    below: Sequence[Layer]
    """The layers that hold the data and keep the QP current."""
    above: Sequence[Layer]
    """The layers that call the method: iteration and public functions."""


@dataclass(frozen=True, eq=False)
class Solving:
    """A method, with the Newton step that it asks for."""

    step: Step
    layers: Sequence[Layer]
