"""A controller's cost: the weights on states and inputs, the outputs, the moves and the terminal cost."""

from dataclasses import dataclass

import numpy as np

from riccatigen._kernels import MatVec, Vector
from riccatigen._kinds.control.derived import constant, stages_if_any
from riccatigen._kinds.control.disturbances import Disturbances
from riccatigen._kinds.control.targets import targets_layers
from riccatigen._kinds.control.terminal import InfiniteHorizon, infinite_horizon
from riccatigen._kinds.control.terms import Sum, Term, summed, term
from riccatigen._kinds.store import Block, FieldStore
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Packed
from riccatigen._plan.storage import Buffer
from riccatigen._problem.design.targets import has_targets

_LAST_STAGE = "RG_STAGES(w) - 1"


@dataclass(frozen=True, eq=False)
class Quadratic:
    """|z - reference|^2_H / 2 + linear'z, whose gradient at z = 0 is g."""

    H: Packed
    linear: Buffer
    reference: Buffer | None
    g: Buffer


class Cost:
    """`H`, `g`, `HN` and `g_end` are the QP's, and `layers` keep them current.

    A linear plant comes with its `disturbances`. The outputs of a nonlinear one are added when they are linearised.
    """

    def __init__(self, store: FieldStore, layout: Layout, Z: Packed, disturbances: Disturbances | None = None) -> None:
        self._store, self._frame, self._layout = store, store.frame, layout
        self._disturbances, self._constants = disturbances, list[Buffer]()
        self.layers: list[Layer] = []
        lqr = store.problem.controller.lqr
        self._set_points = self._output_references()
        self.reference, reference_end = self._references()
        self._own = {"stage": self._stage()} | ({} if lqr else {"end": self._end(reference_end)})
        if self.reference:
            self.layers.append(self._references_layer())
        self._sums = self._add_terms()
        self.H, self.g = self._sums["stage"].H, self._sums["stage"].g
        self._lqr: InfiniteHorizon | None = None
        if lqr:
            b = disturbances.b if disturbances else None
            self._lqr = infinite_horizon(self._frame, layout, Z, b, self.H, self.g)
            self.layers += self._lqr.layers
            self.HN, self.g_end = self._lqr.P, self._lqr.p
        else:
            self.HN, self.g_end = self._sums["end"].H, self._sums["end"].g

    def value_layer(self, substituted: bool) -> Layer:
        """`rg_real rg_node_cost(w, part, k)`."""
        context = {"own": self._own, "sums": self._sums, "lqr": self._lqr, "substituted": substituted}
        return Layer("The cost", source="mpc/cost.c.j2", context=context)

    def _output_references(self) -> dict[str, Buffer | None]:
        """y_ref and yN_ref, for Cy x."""
        store, disturbances = self._store, self._disturbances
        if disturbances is None:
            return {}
        stage = disturbances.set_point(store)
        end = store.optional("yN_ref")
        return {"stage": stage, "end": disturbances.on_model(end) if end else stage and stage.view(0, _LAST_STAGE)}

    def _references(self) -> tuple[Buffer | None, Buffer | None]:
        """What the weights on u and x pull towards at each stage, and the weight on x at the last node."""
        store, layout, given, last = self._store, self._layout, None, None
        if store.has("x_ref", "u_ref"):
            blocks = [Block("u_ref"), Block("x_ref", layout.nup)]
            given = store.vector("reference", "[u_ref; x_ref]", layout.nz, blocks)
            last = given.view(layout.nup, "RG_STAGES(w)" if store.has("x_ref") else "0")
        if not (self._disturbances and has_targets(store.problem)):
            return given, last
        stage = {
            "u_ref": given,
            "x_ref": given and given.view(layout.nup),
            "b": self._disturbances.b,
            "y_ref": self._set_points["stage"],
        }
        if not any(stage.values()):
            return None, None
        end = stage | {"x_ref": last, "y_ref": self._set_points["end"]}
        target, target_end, layers = targets_layers(store, layout, stage, end)
        self.layers += layers
        return target, target_end

    def _stage(self) -> Quadratic:
        store, nz, x = self._store, self._layout.nz, self._layout.nup
        weights = [Block("R", form="symmetric"), Block("S", 0, x), Block("S", x, 0, "transposed")]
        H = store.matrix("H", "[R S; S' Q]", nz, nz, [*weights, Block("Q", x, x, "symmetric")])
        linear = store.vector("linear", "[r; q]", nz, [Block("r"), Block("q", x)])
        g = Buffer("g", nz, "the gradient at z = 0", stages_if_any(self._frame, H.buffer, linear, self.reference))
        return Quadratic(H, linear, self.reference, g if self.reference else linear)

    def _end(self, reference: Buffer | None) -> Quadratic:
        store, nx = self._store, self._layout.nx
        H = store.matrix("HN", "QN", nx, nx, self._terminal_weight("QN", "Q"))
        linear = store.vector("linear_end", "qN", nx, [Block("qN")])
        return Quadratic(H, linear, reference, Buffer("g_end", nx, "the gradient at x_N = 0") if reference else linear)

    def _terminal_weight(self, own: str, followed: str) -> list[Block]:
        """A terminal weight is the last stage's until it is given."""
        blocks = [Block(own, form="symmetric")]
        if own not in self._store.problem.data:
            until = own if self._store.has(own) else None
            blocks.append(Block(followed, form="symmetric", last_stage=True, unless=until))
        return blocks

    def _references_layer(self) -> Layer:
        doc, vectors = "g = linear - H reference", {name: Vector(name) for name in ("g", "linear", "reference")}
        kernels = [
            MatVec(
                f"rg_tracking_{place}",
                doc,
                vectors["g"],
                [(-1, part.H.operand.named("H"), vectors["reference"])],
                vectors["linear"],
            )
            for place, part in self._own.items()
        ]
        return Layer(
            "References",
            source="mpc/references.c.j2",
            context={"own": self._own},
            storage=[part.g for part in self._own.values()],
            kernels=kernels,
            refresh="rg_refresh_gradient",
        )

    def _add_terms(self) -> dict[str, Sum]:
        terms = self._output_terms()
        if self._store.has("R_du"):
            terms["stage"].append(self._move_term())
        sums = {place: summed(self._frame, part.H, part.g, terms[place]) for place, part in self._own.items()}
        if any(total.terms for total in sums.values()):
            layer = Layer(
                "The cost of outputs and moves",
                source="mpc/terms.c.j2",
                context={"sums": sums},
                storage=[*self._constants, *(buffer for total in sums.values() for buffer in total.storage)],
                kernels=[kernel for total in sums.values() for kernel in total.kernels],
                refresh="rg_refresh_terms",
            )
            self.layers.append(layer)
        return sums

    def _output_terms(self) -> dict[str, list[Term]]:
        store, layout, ny = self._store, self._layout, self._store.problem.sizes["ny"]
        terms: dict[str, list[Term]] = {"stage": [], "end": []}
        if self._disturbances is None or not store.has("W", "WN"):
            return terms
        J = store.matrix("J_outputs", "Cy'", layout.nx, ny, [Block("Cy", form="transposed")])
        if store.has("W"):
            W = store.matrix("weight_y", "W", ny, ny, [Block("W", form="symmetric")])
            terms["stage"].append(term(self._frame, "outputs", J, layout.nup, W, self._set_points["stage"]))
        if "end" in self._own:
            W = store.matrix("weight_yN", "WN", ny, ny, self._terminal_weight("WN", "W"))
            terms["end"].append(term(self._frame, "last_outputs", J, 0, W, self._set_points["end"]))
        return terms

    def _move_term(self) -> Term:
        layout, nu = self._layout, self._store.problem.sizes["nu"]
        moves = np.eye(layout.nz, nu) - np.eye(layout.nz, nu, k=nu - layout.nz)
        J = constant(self._frame, "J_moves", "the moves u - u_prev, one in each column", moves)
        self._constants.append(J.buffer)
        W = self._store.matrix("weight_du", "R_du", nu, nu, [Block("R_du", form="symmetric")])
        return term(self._frame, "moves", J, 0, W)
