"""Evaluates a graph in NumPy, at many points at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riccatigen._model.graph import ELEMENTARY, Graph

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "multiply": np.multiply,
    "negate": np.negative,
    "reciprocal": np.reciprocal,
    "pow": np.power,
    "atan2": np.arctan2,
    "select": lambda a, b, below, otherwise: np.where(a < b, below, otherwise),
    **{name: getattr(np, f"arc{name[1:]}" if name.startswith("a") else name) for name in ELEMENTARY},
}


def evaluate(
    graph: Graph, roots: Sequence[int], at: Mapping[str, NDArray[np.float64]]
) -> NDArray[np.float64]:
    """The roots along the last axis. `at[role]` has the variables along its last axis."""
    values: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for index in graph.reachable(roots):
            node = graph.nodes[index]
            if node.op == "variable":
                values[index] = at[node.role][..., node.position]
            elif node.op == "number":
                values[index] = node.value
            else:
                values[index] = _OPERATIONS[node.op](*(values[arg] for arg in node.args))
    result = np.empty((*at["x"].shape[:-1], len(roots)))
    for position, root in enumerate(roots):
        result[..., position] = values[root]
    return result
