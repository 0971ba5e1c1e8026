"""A model's functions with their sparse Jacobians, ready for the templates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from riccatigen._errors import ProblemError
from riccatigen._model.derivatives import jacobian, weighted_hessian
from riccatigen._model.graph import MAX_NODES, ExpressionError, Graph
from riccatigen._model.model import Model
from riccatigen._model.printer import Body, Spelling, print_body
from riccatigen._model.products import with_products
from riccatigen._model.splitting import split

# Second derivatives with more operations than this take longer to compile than they are worth.
_MOST_CURVATURE_NODES = 30_000


@dataclass(frozen=True)
class Function:
    """A vector function. `columns[i]` lists the variables of [x; z; decision] on which row i depends."""

    equation: str
    columns: Sequence[Sequence[int]]
    body: Body | None
    """None for the user's C function."""

    @property
    def rows(self) -> int:
        return len(self.columns)

    @property
    def start(self) -> list[int]:
        return [0, *accumulate(map(len, self.columns))]

    @property
    def column(self) -> list[int]:
        return [column for row in self.columns for column in row]


class Differentiator:
    """Differentiates in the states, the algebraic states and the decision: inputs `u` or noise `v`.

    On an `uneven` grid the ODE is multiplied by the interval's length `dt`, and integrated over a unit interval.
    """

    def __init__(self, model: Model, decision: str, literal: Callable[[float], str], uneven: bool = False) -> None:
        self.uneven = uneven
        self.equations, self.decision = model._equations, decision
        graph = Graph(self.equations.nodes, 2 * MAX_NODES)
        new = with_products(graph, [root for roots in self.equations.roots.values() for root in roots])
        self.nodes, self.roots = graph.nodes, {g: [new[r] for r in roots] for g, roots in self.equations.roots.items()}
        labels = {new.get(node, node): label for node, label in self.equations.labels.items()}
        weights = dict.fromkeys(node.weights for node in self.nodes if node.weights)
        self.has_products, matrices = bool(weights), [one.values for one in weights if one.values is not None]
        self.spelling = Spelling(labels, literal, self.equations.settable.offsets, matrices)
        self.counts = {role: len(self.equations.names[role]) for role in ("x", "z", decision)}

    @property
    def variables(self) -> int:
        return sum(self.counts.values())

    def _roots(self, graph: Graph, groups: Sequence[str]) -> list[int]:
        scale = {"ode": graph.variable("dt", 0)} if self.uneven else {}
        return [graph.multiply(scale.get(g, graph.one), root) for g in groups for root in self.roots[g]]

    def function(self, equation: str, groups: Sequence[str]) -> Function:
        """These groups of expressions, one after the other."""
        graph = Graph(self.nodes, len(self.nodes) - len(self.equations.nodes) + MAX_NODES)
        try:
            roots = self._roots(graph, groups)
            variables = [graph.variable(role, i) for role, n in self.counts.items() for i in range(n)]
            rows = jacobian(graph, roots, variables)
            results, entries = [], 0
            for i, (root, row) in enumerate(zip(roots, rows, strict=True)):
                results += [(f"f[{i}]", root), *((f"J[{entries + e}]", n) for e, n in enumerate(row.values()))]
                entries += len(row)
            body = split(print_body(graph, results, self.spelling))
        except ExpressionError as error:
            raise ProblemError(f"model.{groups[0]}: in it or its derivative, {str(error).splitlines()[0]}") from None
        return Function(equation, [list(row) for row in rows], body)

    def curvature(self, equation: str, groups: Sequence[str]) -> Function | None:
        """L, where L + L' is the Hessian of the weighted sum of these expressions; None if it cannot be compiled."""
        graph = Graph(self.nodes, len(self.nodes) + _MOST_CURVATURE_NODES)
        try:
            roots = self._roots(graph, groups)
            variables = [graph.variable(role, i) for role, n in self.counts.items() for i in range(n)]
            rows = weighted_hessian(graph, roots, [graph.variable("w", i) for i in range(len(roots))], variables)
            half = graph.number(0.5)
            entries = [graph.multiply(half, n) if i == j else n for i, row in enumerate(rows) for j, n in row.items()]
            results = [(f"L[{e}]", node) for e, node in enumerate(entries)]
            body = split(print_body(graph, results, self.spelling))
        except ExpressionError:
            return None
        return Function(equation, [list(row) for row in rows], body)

    def external(self, equation: str) -> Function:
        """A dense Jacobian in [x, u, v]. What is not the decision maps to a variable whose derivative is 0."""
        nx, names = self.counts["x"], self.equations.names
        held = [nx + i if role == self.decision else self.variables for role in "uv" for i in range(len(names[role]))]
        return Function(equation, [[*range(nx), *held]] * nx, None)


def known_sensitivity(dynamics: Function, counts: Sequence[int], evaluations: int | None) -> NDArray[np.float64]:
    """d x_next / d [x, decision], with NaN for what is not always 0 or 1. `counts` are of [x; z; decision].

    Each of an integrator's `evaluations` in an interval passes an influence on by one equation. A discrete model has
    None.
    """
    nx, na, total = counts[0], counts[1], sum(counts)
    reach = np.zeros((total + 1, total + 1), dtype=np.float32)
    for i, columns in enumerate(dynamics.columns):
        reach[slice(i, i + 1) if i < nx else slice(nx, nx + na), columns] = 1
    direct = reach
    for bit in f"{evaluations or 1:b}"[1:]:
        reach = np.minimum(reach + reach @ reach, 1)
        if bit == "1":
            reach = np.minimum(direct + direct @ reach, 1)
    known = np.where(reach > 0, np.nan, np.eye(total + 1) * (evaluations is not None))
    return known[:nx, [*range(nx), *range(nx + na, total)]]
