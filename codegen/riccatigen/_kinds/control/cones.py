"""The cones as groups of rows of the canonical QP: one for those with an input, and one for the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from riccatigen._kinds.control.derived import constant, derived, product
from riccatigen._kinds.control.disturbances import Disturbances
from riccatigen._kinds.store import Block, FieldStore
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import ConeRows, Layout, Packed, Rows
from riccatigen._plan.storage import Array, Buffer
from riccatigen._problem.cones import CONE_FIELDS, Cone


@dataclass(frozen=True)
class _OutputTerm:
    """An output's part in a row of a group."""

    row: int
    output: int
    factor: float


class Cones:
    """`rows` are the groups. Their matrices follow Cy, and their offsets the radius and what y has beyond Cy x."""

    def __init__(self, store: FieldStore, layout: Layout, disturbances: Disturbances) -> None:
        problem = store.problem
        self._frame, self._layout, self._cones = store.frame, layout, problem.controller.cones
        self._fields = [store.optional(name) for name in CONE_FIELDS]
        self._Cy = self._less_offset = None
        if any("y" in cone.vectors for cone in self._cones):
            ny, blocks = problem.sizes["ny"], [Block("Cy", form="transposed")]
            self._Cy = store.matrix("cone_Cy", "Cy' for the cones", problem.sizes["nx"], ny, blocks)
            zero = store.vector("zero_output", "outputs of zero", ny, [])
            self._less_offset = disturbances.on_model(zero)
        self._storage: list[Buffer] = []
        self._followers: list[tuple[Rows, Packed, list[_OutputTerm]]] = []
        self.rows: dict[str, Rows] = {}
        for name, on_states in (("input_cones", False), ("state_cones", True)):
            if indices := [i for i, cone in enumerate(self._cones) if ("u" not in cone.vectors) == on_states]:
                self.rows[name] = self._group(name, indices, on_states)

    def _group(self, name: str, indices: Sequence[int], on_states: bool) -> Rows:
        frame, layout, cones = self._frame, self._layout, [self._cones[i] for i in indices]
        *starts, count = accumulate((cone.size for cone in cones), initial=0)
        first_state, doc = 0 if on_states else layout.nup, f"the rows of the {name.replace('_', ' ')}"
        direct, outputs = np.zeros((first_state + layout.nx, count)), []
        for start, cone in zip(starts, cones, strict=True):
            for row, signal, factor in cone.terms:
                if signal.vector == "y":
                    outputs.append(_OutputTerm(start + row, signal.entry, factor))
                else:
                    direct[signal.entry + first_state * (signal.vector == "x"), start + row] = factor
        matrix = own = constant(frame, f"own_{name}" if outputs else f"C_{name}", doc, direct)
        if outputs and self._Cy:
            matrix = self._with_outputs(f"C_{name}", doc, own, self._Cy, first_state, outputs)
        offset = Buffer(f"offset_{name}", count, "what the outputs add to those rows") if outputs else None
        multiplier = Buffer(f"mu_{name}", count, f"the multipliers of {doc}", frame.nodes)
        radius, l1, l2 = self._fields
        assert radius is not None
        members = ConeRows(tuple(indices), tuple(starts), tuple(cone.size for cone in cones), radius, l1, l2, offset)
        nodes, at = cones[0].nodes(frame.horizon), layout.nup - first_state
        rows = Rows(name, name, count, nodes, at, None, None, multiplier, matrix=matrix, cones=members)
        self._storage += [matrix.buffer, *([] if matrix.buffer.constant else [own.buffer]), *filter(None, [offset])]
        self._followers += [(rows, own, outputs)] if outputs else []
        return rows

    def _with_outputs(
        self, name: str, doc: str, own: Packed, Cy: Packed, first_state: int, terms: Sequence[_OutputTerm]
    ) -> Packed:
        factors = np.zeros((Cy.operand.cols, own.operand.cols))
        for term in terms:
            factors[term.output, term.row] = term.factor

        def total(direct: Array, transposed: Array) -> Array:
            margins = (first_state, len(direct) - first_state - len(transposed))
            return direct + np.pad(product(transposed, factors), (margins, (0, 0)))

        return derived(self._frame, name, doc, total, [own, Cy], own.operand.stride)

    def layers(self) -> list[Layer]:
        """The matrices and offsets. They go before any change of variables."""
        context = {"followers": self._followers, "Cy": self._Cy, "less_offset": self._less_offset}
        source, refresh = ("mpc/cone_rows.c.j2", "rg_refresh_cone_rows") if self._followers else (None, None)
        layer = Layer("The rows of the cones", source=source, context=context, storage=self._storage, refresh=refresh)
        return [layer] if self.rows else []

    def multiplier_layers(self) -> list[Layer]:
        """The getters, in the order of the problem's cones. A stage at which a cone does not hold has zeros."""
        nodes, norms = range(self._frame.horizon + 1), _norm_starts(self._cones)
        outputs = [
            Output("mu_cone", "multipliers of the cones: the cost's fall per unit of radius", (len(norms) - 1,), nodes),
            Output("mu_cone_norm", "their forces on the signals of each norm, cone after cone", (norms[-1],), nodes),
        ]
        context = {"groups": list(self.rows.values()), "norms": norms}
        layer = Layer("The cones' multipliers", source="mpc/cone_multipliers.c.j2", context=context, outputs=outputs)
        return [layer] if self.rows else []


def _norm_starts(cones: Sequence[Cone]) -> list[int]:
    return list(accumulate((len(cone.norm) for cone in cones), initial=0))
