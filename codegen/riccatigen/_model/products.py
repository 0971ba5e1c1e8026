"""Finds the matrix products in a graph of scalars, such as a network's layers, so that they can stay loops."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from riccatigen._model.graph import Graph, Weights

_FEWEST_COLUMNS = 4
# A smaller matrix is faster written out, and compiles quickly enough.
_FEWEST_ENTRIES = 192


class _Sum(NamedTuple):
    """A node that is the sum of weight * operand over `weighted`, and of the `rest`, each with its sign."""

    node: int
    weighted: dict[int, int]
    rest: list[tuple[int, bool]]


def with_products(graph: Graph, roots: Iterable[int]) -> dict[int, int]:
    """Adds the products to the graph, and returns the node that replaces each one that the roots need."""
    roots = list(roots)
    order = graph.reachable(roots)
    uses = Counter(roots) + Counter(arg for node in order for arg in graph.nodes[node].args)
    places: dict[int, tuple[Weights, list[int], int, _Sum]] = {}
    for sums in _grouped(_sums(graph, order, uses)):
        if found := _matrix(graph, sums):
            weights, rows, operands = found
            places |= {row.node: (weights, operands, i, row) for i, row in enumerate(rows)}
    new: dict[int, int] = {}
    products: dict[Weights, list[int]] = {}
    for node in order:
        if node in places:
            weights, operands, i, row = places[node]
            if weights not in products:
                products[weights] = graph.product(weights, [new[operand] for operand in operands])
            rest = (graph.negate(new[term]) if negated else new[term] for term, negated in row.rest)
            new[node] = reduce(graph.add, rest, products[weights][i])
        else:
            new[node] = graph.with_args(node, (new[arg] for arg in graph.nodes[node].args))
    return new


def _is_weight(graph: Graph, node: int) -> bool:
    return graph.nodes[node].op in ("number", "entry") or graph.nodes[node].role == "p"


def _sums(graph: Graph, order: Sequence[int], uses: Counter[int]) -> list[_Sum]:
    """The largest sums, in which a partial sum has no other use."""
    sums, inner = [], set[int]()
    for top in reversed(order):
        if graph.nodes[top].op != "add" or top in inner:
            continue
        found, pending = _Sum(top, {}, []), [(arg, False) for arg in graph.nodes[top].args]
        while pending:
            term, negated = pending.pop()
            op, args = graph.nodes[term].op, graph.nodes[term].args
            if op == "negate" or (op == "add" and uses[term] == 1):
                inner.add(term)
                pending += [(arg, negated != (op == "negate")) for arg in args]
            elif not (op == "multiply" and _take_product(graph, found, args, negated)):
                found.rest.append((term, negated))
        sums += [found] if len(found.weighted) >= _FEWEST_COLUMNS else []
    return sums


def _take_product(graph: Graph, found: _Sum, factors: tuple[int, ...], negated: bool) -> bool:
    """Note a term that is a weight times an operand. Only a constant can take the term's sign."""
    weight, operand = factors if _is_weight(graph, factors[0]) else factors[::-1]
    if not _is_weight(graph, weight) or _is_weight(graph, operand) or operand in found.weighted:
        return False
    if negated and graph.constant(weight) is None:
        return False
    found.weighted[operand] = graph.negate(weight) if negated else weight
    return True


def _grouped(sums: list[_Sum]) -> list[list[_Sum]]:
    """Sums that have more than half of the operands of a longest one, and no others. None of those may come later."""
    groups: dict[int, list[list[_Sum]]] = {}  # by each of their operands
    found = []
    for one in sorted(sums, key=lambda one: (-len(one.weighted), one.node)):
        for group in groups.get(next(iter(one.weighted)), ()):
            operands = group[0].weighted.keys()
            if one.weighted.keys() <= operands and 2 * len(one.weighted) > len(operands) and max(operands) < one.node:
                group.append(one)
                break
        else:
            found.append([one])
            for operand in one.weighted:
                groups.setdefault(operand, []).append(found[-1])
    return [group for group in found if len(group) * len(group[0].weighted) >= _FEWEST_ENTRIES]


def _matrix(graph: Graph, rows: list[_Sum]) -> tuple[Weights, list[_Sum], list[int]] | None:
    """The weights, the rows and the operands; or None if the weights are no constants and lie in no regular order."""
    first = rows[0].weighted
    operands = sorted(first, key=lambda operand: (graph.nodes[first[operand]].position, operand))
    rows = sorted(rows, key=lambda row: graph.nodes[row.weighted.get(operands[0], graph.zero)].position)
    nodes = np.array([[row.weighted.get(operand, graph.zero) for operand in operands] for row in rows], np.intp)
    entries = [graph.nodes[node] for node in nodes.ravel()]
    if len({(entry.op, entry.role) for entry in entries}) > 1:
        return None
    if entries[0].op == "number":
        values = np.reshape([entry.value for entry in entries], nodes.shape).ravel("F")
        return Weights(nodes, 1, len(rows), values), rows, operands
    places = np.reshape([entry.position - entries[0].position for entry in entries], nodes.shape)
    down, across = int(places[min(1, len(rows) - 1), 0]), int(places[0, 1])
    is_regular = np.array_equal(places, np.tensordot([down, across], np.indices(nodes.shape), 1))
    return (Weights(nodes, down, across), rows, operands) if is_regular else None
