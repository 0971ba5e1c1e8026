"""Evaluates a graph in NumPy, at many points at once. They may have tiny imaginary parts."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riccatigen._model.graph import ELEMENTARY, Graph


def _atan2(a: Any, b: Any) -> Any:
    if np.isrealobj(a) and np.isrealobj(b):
        return np.arctan2(a, b)
    return np.arctan2(a.real, b.real) + 1j * (b.real * a.imag - a.real * b.imag) / (a.real**2 + b.real**2)


def _fmod(a: Any, b: Any) -> Any:
    rest = np.fmod(np.real(a), np.real(b))
    if np.isrealobj(a) and np.isrealobj(b):
        return rest
    return rest + 1j * (np.imag(a) + np.imag(b) * (rest - np.real(a)) / np.real(b))


def _erf(a: Any) -> Any:
    value = np.vectorize(math.erf, otypes=[float])(np.real(a))
    return value if np.isrealobj(a) else value + 2j / math.sqrt(math.pi) * a.imag * np.exp(-(a.real**2))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "multiply": np.multiply,
    "negate": np.negative,
    "reciprocal": np.reciprocal,
    "divide": np.divide,
    "alias": np.positive,
    "pow": np.power,
    "fmod": _fmod,
    "erf": _erf,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "asinh": np.arcsinh,
    "atan2": _atan2,
    "floor": lambda a: np.floor(np.real(a)),
    "select": lambda a, b, below, otherwise: np.where(np.real(a) < np.real(b), below, otherwise),
    **{name: getattr(np, f"arc{name[1:]}" if name.startswith("a") else name) for name in ELEMENTARY},
}


def evaluate(graph: Graph, roots: Sequence[int], at: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """The roots along the last axis. `at[role]` has the variables along its last axis."""
    values: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for index in graph.reachable(roots):
            node = graph.nodes[index]
            if node.op == "variable":
                values[index] = at[node.role][..., node.position]
            elif node.op in ("number", "entry"):
                values[index] = node.value
            elif node.spline:
                values[index] = node.spline([values[arg] for arg in node.args], node.orders)
            else:
                values[index] = _OPERATIONS[node.op](*(values[arg] for arg in node.args))
    result = np.empty((*at["x"].shape[:-1], len(roots)), np.result_type(float, *at.values()))
    for position, root in enumerate(roots):
        result[..., position] = values[root]
    return result
