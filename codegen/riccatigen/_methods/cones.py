"""Second-order cones: their data for the verdict, and their slacks and multipliers for the interior point.

A cone's curvature is a full matrix on its rows. It reaches the Newton step as weights on a turned copy of those rows.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riccatigen._methods.rows import Group, RowLayout
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import ConeRows, Packed
from riccatigen._plan.storage import Buffer, Member

# The members of rg_soc: vectors of a cone's size, numbers, and those that a soft cone adds.
_VECTORS, _NUMBERS, _SOFT_NUMBERS = 9, 10, 7


@dataclass(frozen=True, eq=False)
class ConeLayout:
    rows: RowLayout

    @property
    def groups(self) -> list[Group]:
        return self.rows.cones

    @property
    def _data(self) -> list[ConeRows]:
        return [group.rows.cones for group in self.groups if group.rows.cones]

    @property
    def count(self) -> int:
        """At one node."""
        return sum(len(data.sizes) for data in self._data)

    @property
    def size(self) -> int:
        """The rows of the largest."""
        return max(max(data.sizes) for data in self._data)

    @property
    def is_padded(self) -> bool:
        return any(min(data.sizes) < self.size for data in self._data)

    @property
    def soft(self) -> bool:
        return any(data.l1 for data in self._data)

    @property
    def has_offsets(self) -> bool:
        return any(data.offset for data in self._data)

    @property
    def enclosed_inputs(self) -> list[tuple[int, int]]:
        """Each cone without slopes, with each input in its norm."""
        balls = [(i, cone) for i, cone in enumerate(self.rows.frame.problem.controller.cones) if not cone.slope]
        return [(i, signal.entry) for i, cone in balls for signal in cone.norm if signal.vector == "u"]

    def entries(self, group: Group, start: int, size: int) -> range:
        """The entries of the operand from the first to the last that a cone with these rows may read."""
        assert group.rows.matrix is not None
        read = np.flatnonzero(group.rows.matrix.operand.pattern[:, start : start + size].any(axis=1))
        return range(read[0], read[-1] + 1) if read.size else range(0)

    @cached_property
    def turned(self) -> dict[Group, Packed]:
        """For each group, the matrix that the Newton step weighs."""
        return {group: self._turned(group) for group in self.groups}

    def _turned(self, group: Group) -> Packed:
        rows = group.rows
        assert rows.matrix is not None and rows.cones is not None
        operand = rows.matrix.operand
        known = np.zeros((operand.rows, operand.cols))
        for _, start, size in rows.cones.members:
            known[operand.pattern[:, start : start + size].any(axis=1), start : start + size] = np.nan
        name, doc = f"turned_{rows.name}", "the rows of these cones in the frames of their scalings"
        buffer = Buffer(name, operand.stride * operand.cols, doc, self.rows.frame.nodes)
        return Packed(buffer, replace(operand, name=name, known=known))

    def data_layer(self) -> Layer:
        cones = self._for_each("rg_cone", "cones", "the cones, node after node", self.size + 2, ints=2)
        return Layer(
            "Second-order cones",
            source="cones/data.c.j2",
            types="cones/data.h.j2",
            context={"cones": self},
            storage=[cones],
            refresh="rg_refresh_cones",
        )

    def interior_point_layers(self) -> list[Layer]:
        numbers = _VECTORS * self.size + _NUMBERS + _SOFT_NUMBERS * self.soft
        state = self._for_each("rg_soc", "soc", "the cones' slacks and multipliers", numbers)
        return [
            Layer(
                "Interior point: the scaling of a second-order cone",
                source="cones/scaling.c.j2",
                types="cones/scaling.h.j2",
                context={"cones": self},
                storage=[state, *(matrix.buffer for matrix in self.turned.values())],
            ),
            Layer("Interior point: second-order cones", source="cones/steps.c.j2", context={"cones": self}),
        ]

    def _for_each(self, ctype: str, name: str, doc: str, numbers: int, ints: int = 0) -> Member:
        frame = self.rows.frame
        return Member(ctype, name, doc, frame.nodes * self.count, numbers * frame.isa.real_bytes + 4 * ints)
