"""One worker: the caller."""

from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer


def layers(frame: Frame) -> list[Layer]:
    return [Layer("Serial execution", source="workers/serial.c.j2")]
