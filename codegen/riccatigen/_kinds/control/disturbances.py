"""How disturbances, measured or estimated, and the operating point enter the dynamics and the outputs."""

from collections.abc import Mapping
from dataclasses import replace

from riccatigen._kernels import MatVec, Vector
from riccatigen._kinds.control.derived import stages_if_any
from riccatigen._kinds.control.plant import estimate_buffer
from riccatigen._kinds.control.present import present, tables
from riccatigen._kinds.store import Block, FieldStore
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Packed, Rows
from riccatigen._plan.storage import Buffer
from riccatigen._problem.controller import OBSERVED_PLANT
from riccatigen._problem.design.observer import sensors

OUTPUT_ROWS = ("y", "y_l1", "yN_l1")
"""The groups whose value is the outputs."""


class Disturbances:
    """`b` is the whole offset of the dynamics, whose matrix is Z."""

    def __init__(self, store: FieldStore, layout: Layout, Z: Packed) -> None:
        frame, problem = store.frame, store.problem
        sizes, observer = problem.sizes, problem.controller.observer
        self._problem, self._Z, self._estimated = problem, Z, estimate_buffer(problem).view(sizes["nx"])
        self._shifted: list[tuple[Buffer, Buffer, bool]] = []
        self._terms: dict[str, tuple[Packed, Buffer]] = {}
        if measured := store.optional("disturbance"):
            self._terms["Bd"] = store.matrix("Bd", "Bd", layout.nx, sizes["nm"], [Block("Bd")]), measured
        if observer == "input-disturbance":
            self._terms["B"] = store.matrix("B", "B", layout.nx, sizes["nu"], [Block("B")]), self._estimated
        self._point = {name: present(store, name, "point") for name in ("x_op", "u_op", "y_op")}
        self._point["Cy"] = present(store, "Cy", "point") if store.has("x_op") else None
        self._given = (
            store.vector("b", "the offset of the dynamics", layout.nx, [Block("b")]) if store.has("b") else None
        )
        self.b, moved = self._given, store.has("x_op", "u_op")
        if self._terms or moved:
            sources = [buffer for matrix, vector in self._terms.values() for buffer in (matrix.buffer, vector)]
            count = stages_if_any(frame, self._given, *sources, Z.buffer if moved else None)
            self.b = Buffer("total_b", layout.nx, "b with the disturbances and the operating point", count)
        self._at_point = self._offset = None
        if store.has("Cy") and store.has("x_op", "y_op"):
            self._at_point = self._offset = Buffer("point_offset", sizes["ny"], "y_op - Cy x_op")
        if observer == "output-disturbance":
            self._offset = Buffer("output_offset", sizes["ny"], "y - Cy x")

    def on_model(self, values: Buffer, *, is_bound: bool = False) -> Buffer:
        """A reference or a bound for the outputs, as one for Cy x."""
        if not self._offset:
            return values
        shifted = Buffer(f"model_{values.name}", values.size, f"{values.name} for Cy x", values.count)
        self._shifted.append((shifted, values, is_bound))
        return shifted

    def set_point(self, store: FieldStore) -> Buffer | None:
        """y_ref for Cy x. Without a y_ref, an observer of the outputs' disturbance has that disturbance to undo."""
        if not store.has("y_ref") and self._offset is self._at_point:
            return None
        if not store.has("y_ref") and self._at_point:
            return self.on_model(self._at_point)
        return self.on_model(
            store.vector("y_ref", "the outputs' reference", store.problem.sizes["ny"], [Block("y_ref")])
        )

    def with_output_rows(self, rows: Mapping[str, Rows]) -> dict[str, Rows]:
        """The groups, with the bounds of those on the outputs as bounds on Cy x."""
        on_outputs = [rows[name] for name in OUTPUT_ROWS if name in rows]
        bounds = dict.fromkeys(bound for group in on_outputs for bound in (group.lower, group.upper))
        moved = {bound: bound and self.on_model(bound, is_bound=True) for bound in bounds}
        return {
            **rows,
            **{one.name: replace(one, lower=moved[one.lower], upper=moved[one.upper]) for one in on_outputs},
        }

    def layers(self) -> list[Layer]:
        """Call this last, when everything that the outputs' offset shifts is known."""
        problem, total = self._problem, None if self.b is self._given else self.b
        terms = [(1, matrix.operand, Vector(f"{name}_of")) for name, (matrix, _) in self._terms.items()]
        operands = {
            name + end: part for name, pair in self._terms.items() for end, part in zip(("", "_of"), pair, strict=True)
        }
        doc, given = "total = b + the disturbances' effect", Vector("b") if self._given else None
        uses_plant = any(self._point.values()) or "B" in self._terms
        offsets = dict.fromkeys((self._at_point, self._offset) if self._shifted else ())
        layer = Layer(
            "Disturbances",
            source="mpc/disturbances.c.j2",
            context={
                **self._point,
                "operands": operands and {**operands, "total": total, "b": self._given},
                "total": total,
                "given": self._given,
                "Z": self._Z,
                "shifted": self._shifted,
                "at_point": self._at_point,
                "offset": self._offset,
                "sensors": sensors(problem),
                "estimated": self._estimated,
                "follows_plant": uses_plant and bool((OBSERVED_PLANT & problem.fields.keys()) - problem.constant),
            },
            storage=[*tables(*self._point.values()), total, *offsets, *(shifted for shifted, _, _ in self._shifted)],
            kernels=[MatVec("rg_total_offset", doc, Vector("total"), terms, given)] if terms else [],
            refresh="rg_refresh_disturbances",
        )
        return [layer] if total or self._shifted else []
