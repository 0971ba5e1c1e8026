"""The Riccati recursion in Brunovsky coordinates (Yang, Ohtsuka and Jones), for constant A and B."""

from riccatigen._newton.brunovsky.coordinates import Coordinates
from riccatigen._newton.brunovsky.recursion import recursion_layer
from riccatigen._newton.brunovsky.refinement import step_layer
from riccatigen._newton.brunovsky.suitability import adapt, describe, obstacle, usable_form
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Qp, Step

__all__ = ["adapt", "layers", "obstacle"]


def layers(frame: Frame, qp: Qp, step: Step) -> list[Layer]:
    measured = usable_form(frame.problem, qp)
    coordinates = Coordinates(frame, qp, step, measured.form)
    return [*coordinates.layers(), recursion_layer(coordinates), step_layer(coordinates, describe(measured))]
