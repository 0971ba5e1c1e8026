"""How a measured disturbance and the observer's estimate of one enter the dynamics and the outputs."""

from dataclasses import replace

import numpy as np

from riccatigen._kernels import MatVec, Vector
from riccatigen._kinds.control.derived import constant, stages_if_any
from riccatigen._kinds.control.plant import estimate_buffer
from riccatigen._kinds.store import Block, FieldStore
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Packed, Rows
from riccatigen._plan.storage import Buffer


class Disturbances:
    """`b` is the whole offset of the dynamics."""

    def __init__(self, store: FieldStore, layout: Layout) -> None:
        frame, problem = store.frame, store.problem
        sizes, self._observer = problem.sizes, problem.controller.observer
        self._estimated = estimate_buffer(problem).view(sizes["nx"])
        self._shifted: list[tuple[Buffer, Buffer, bool]] = []
        self._terms: dict[str, tuple[Packed, Buffer]] = {}
        self._constants: list[Buffer] = []
        if measured := store.optional("disturbance"):
            self._terms["Bd"] = store.matrix("Bd", "Bd", layout.nx, sizes["nm"], [Block("Bd")]), measured
        if self._observer == "input-disturbance":
            B = constant(frame, "B", "B", np.pad(problem.data["B"], ((0, layout.nx - sizes["nx"]), (0, 0))))
            self._terms["B"] = B, self._estimated
            self._constants.append(B.buffer)
        self._given = (
            store.vector("b", "the offset of the dynamics", layout.nx, [Block("b")]) if store.has("b") else None
        )
        self.b = self._given
        if self._terms:
            sources = [buffer for matrix, vector in self._terms.values() for buffer in (matrix.buffer, vector)]
            self.b = Buffer("total_b", layout.nx, "b and the disturbances", stages_if_any(frame, self._given, *sources))

    def on_model(self, values: Buffer, *, is_bound: bool = False) -> Buffer:
        """A reference or a bound for the measured outputs, as one for Cy x."""
        if self._observer != "output-disturbance":
            return values
        shifted = Buffer(f"model_{values.name}", values.size, f"{values.name} less the disturbance", values.count)
        self._shifted.append((shifted, values, is_bound))
        return shifted

    def set_point(self, store: FieldStore) -> Buffer | None:
        """y_ref for Cy x. An observer of the outputs' disturbance has one even if the problem has none."""
        if not store.has("y_ref") and self._observer != "output-disturbance":
            return None
        return self.on_model(
            store.vector("y_ref", "the outputs' reference", store.problem.sizes["ny"], [Block("y_ref")])
        )

    def output_rows(self, rows: Rows) -> Rows:
        """The limits on the measured outputs, as limits on Cy x."""
        lower, upper = (bound and self.on_model(bound, is_bound=True) for bound in (rows.lower, rows.upper))
        return replace(rows, lower=lower, upper=upper)

    def layers(self) -> list[Layer]:
        """Call this last, when everything that the outputs' disturbance shifts is known."""
        terms = [(1, matrix.operand, Vector(f"{name}_of")) for name, (matrix, _) in self._terms.items()]
        operands = {
            name + end: part for name, pair in self._terms.items() for end, part in zip(("", "_of"), pair, strict=True)
        }
        doc, given = "total = b + the disturbances' effect", Vector("b") if self._given else None
        layer = Layer(
            "Disturbances",
            source="mpc/disturbances.c.j2",
            context={
                "operands": operands and {**operands, "total": self.b, "b": self._given},
                "shifted": self._shifted,
                "estimated": self._estimated,
            },
            storage=[*self._constants, self.b if terms else None, *(shifted for shifted, _, _ in self._shifted)],
            kernels=[MatVec("rg_total_offset", doc, Vector("total"), terms, given)] if terms else [],
            refresh="rg_refresh_disturbances",
        )
        return [layer] if terms or self._shifted else []
