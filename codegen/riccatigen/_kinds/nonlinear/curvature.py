"""The Hessian of the Lagrangian beyond its Gauss-Newton terms: second derivatives through the integrator."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from riccatigen._kinds.nonlinear.model import ModelCode
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer, Member


class NodeTerm(NamedTuple):
    """A function of a node, the C condition under which it counts, and its multipliers if it is a constraint."""

    function: str
    condition: str
    weights: str | None


@dataclass(frozen=True, eq=False)
class Curvature:
    """The layers that define `rg_node_curvature` and `rg_add_triangle`, and the scratch type `rg_tape`."""

    model: ModelCode
    multipliers: Mapping[str, Buffer]
    """Of each of the model's constraint functions."""

    @property
    def triangle(self) -> int:
        """The numbers that hold one node's curvature."""
        n = self.model.nx + self.model.decisions
        return n * (n + 1) // 2

    @property
    def present(self) -> bool:
        return bool(self._interval or self._terms)

    @property
    def tape(self) -> list[tuple[str, int, str]]:
        """The arrays of one worker: name, length, description."""
        model, method = self.model, self._interval
        nx, ld, stages = model.nx, model.ld, len(model.tableau.b) if model.tableau else 0
        entries = max([ld, *(len(function.column) for function in model.curvatures.values())])
        arrays = [
            ("half", (nx + model.decisions) * ld, "the curvature is this plus its transpose"),
            ("entries", entries, "of the curvature evaluated last"),
            ("row", ld, "a row of derivatives"),
            ("slopes", max(f.rows for f in model.functions.values()), "of the cost in a function's values"),
        ]
        if self._through_z:
            arrays.append(("node_weights", nx + model.na, "the multipliers of the algebraic equations at a node"))
        if method == "differences":
            arrays.append(("moved", nx + model.decisions, "the point of a difference"))
        if method in ("explicit", "implicit"):
            arrays += [
                ("adjoint", nx, "the weights of the state at the end of a step"),
                ("weights", stages * (nx + model.na), "the adjoint of each stage"),
                ("states", (stages + 1) * nx, "the state at each stage"),
                ("path", (model.most_steps - 1) * (nx + model.unknowns), "a checkpoint for each later step"),
            ]
        if method == "explicit":
            arrays.append(("jacobians", max(1, stages * len(model.functions["dynamics"].column)), "at each stage"))
        if method == "implicit":
            arrays.append(("seed", model.variables * ld, "the derivatives of a stage's variables"))
        return [(name, model.frame.isa.pad(length), doc) for name, length, doc in arrays if length]

    def layers(self) -> list[Layer]:
        if not self.present:
            return []
        model, method = self.model, self._interval
        context = {"model": model, "tape": self.tape, "terms": self._terms, "through_z": self._through_z}
        context["interval"] = method
        missing = [name.replace("_", " ") for name in model.curved[1:] if name not in model.curvatures]
        notes = [f"the second derivatives of the {name} are too long, and left out" for name in missing]
        if method == "differences":
            notes.append("the second derivatives of the dynamics are differences of their Jacobian")
        size = sum(length for _, length, _ in self.tape) * model.frame.isa.real_bytes
        return [
            Layer(
                "Second derivatives",
                source="curvature/functions.c.j2",
                types="curvature/types.h.j2",
                context=context,
                storage=[Member("rg_tape", "tape", "their scratch, per worker", model.frame.parts, size)],
            ),
            *(
                [Layer("Curvature of an interval", source=f"curvature/{method}.c.j2", context=context)]
                if method
                else []
            ),
            Layer("Curvature of a node", source="curvature/node.c.j2", context=context, notes=notes),
        ]

    @property
    def _interval(self) -> str | None:
        """How the curvature of the dynamics is found; None if they are linear or it is left out."""
        model = self.model
        if "dynamics" not in model.curved:
            return None
        if "dynamics" not in model.curvatures:
            return "differences"
        return model.method if model.curvatures["dynamics"].column else None

    @property
    def _through_z(self) -> bool:
        return self.model.nodes_read_z and self._interval == "implicit"

    @property
    def _terms(self) -> list[NodeTerm]:
        model, terms = self.model, []
        multipliers = {function: buffer("k") for function, buffer in self.multipliers.items()}
        for name, curvature in model.curvatures.items():
            if name == "dynamics" or not (curvature.column or self._through_z):
                continue
            measured = name == "outputs" and model.frame.problem.kind == "nmhe"
            nodes = [] if measured else ["k == RG_N" if name.startswith("terminal") else "k < RG_N"]
            condition = " && ".join(nodes if name in multipliers else ["with_cost", *nodes])
            terms.append(NodeTerm(name, condition, multipliers.get(name)))
        return terms
