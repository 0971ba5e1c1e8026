"""Sparse Jacobians by forward differentiation of the graph, and Hessians by forward over reverse."""

from __future__ import annotations

from collections.abc import Sequence

from riccatigen._model.graph import Graph
from riccatigen._model.parser import parse

#: Column -> node, for the entries of one row that are not identically zero.
Row = dict[int, int]

#: The partial derivatives of y = op(a, b).
_PARTIALS = {
    "reciprocal": ("-(y*y)",),
    "sqrt": ("0.5 / y",),
    "floor": ("0",),
    "fmod": ("1", "(y - a) / b"),
    "divide": ("1 / b", "-y / b"),
    "alias": ("1",),
    "exp": ("y",),
    "expm1": ("exp(a)",),
    "log1p": ("1 / (1 + a)",),
    "log10": ("1 / (log(10) * a)",),
    "asinh": ("1 / sqrt(1 + a*a)",),
    "erf": ("2 / sqrt(pi) * exp(-(a*a))",),
    "log": ("1 / a",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1 + y*y",),
    "asin": ("1 / sqrt(1 - a*a)",),
    "acos": ("-1 / sqrt(1 - a*a)",),
    "atan": ("1 / (1 + a*a)",),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1 - y*y",),
    "atan2": ("b / (a*a + b*b)", "-a / (a*a + b*b)"),
    "pow": ("b * a^(b - 1)", "y * log(a)"),
}


def jacobian(graph: Graph, roots: Sequence[int], variables: Sequence[int]) -> list[Row]:
    """The derivative of each root; column j belongs to `variables[j]`."""
    rows: dict[int, Row] = {node: {column: graph.one} for column, node in enumerate(variables)}
    products: dict[int, dict[int, list[int]]] = {}  # for each column, the derivative of each of a product's rows
    for node in graph.reachable(roots):
        op, args, weights = graph.nodes[node].op, graph.nodes[node].args, graph.nodes[node].weights
        if weights:
            tangents = {
                c: [rows[a].get(c, graph.zero) for a in args] for c in sorted({c for a in args for c in rows[a]})
            }
            products[node] = {column: graph.product(weights, tangent) for column, tangent in tangents.items()}
        elif node not in rows:
            if op == "row":
                row = {column: entries[graph.nodes[node].position] for column, entries in products[args[0]].items()}
            else:
                row = _differentiate(graph, node, [rows[arg] for arg in args])
            rows[node] = {column: entry for column, entry in row.items() if entry != graph.zero}
    return [dict(sorted(rows[root].items())) for root in roots]


def weighted_hessian(graph: Graph, roots: Sequence[int], weights: Sequence[int], variables: Sequence[int]) -> list[Row]:
    """The lower triangle of the Hessian of the sum of weight * root."""
    rows = jacobian(graph, _weighted_gradient(graph, roots, weights, variables), variables)
    return [{j: entry for j, entry in row.items() if j <= i} for i, row in enumerate(rows)]


def _weighted_gradient(
    graph: Graph, roots: Sequence[int], weights: Sequence[int], variables: Sequence[int]
) -> list[int]:
    order, active = graph.reachable(roots), set(variables)
    for node in order:
        if not active.isdisjoint(graph.nodes[node].args):
            active.add(node)
    adjoints: dict[int, int] = {}
    for root, weight in zip(roots, weights, strict=True):
        adjoints[root] = graph.add(adjoints.get(root, graph.zero), weight)
    of_rows: dict[tuple[int, int], int] = {}  # the adjoint of each row of each product
    for node in reversed(order):
        op, args = graph.nodes[node].op, graph.nodes[node].args
        adjoint = adjoints.get(node, graph.zero)
        if op == "row":
            of_rows[args[0], graph.nodes[node].position] = adjoint
            continue
        if matrix := graph.nodes[node].weights:
            given = [of_rows.get((node, i), graph.zero) for i in range(len(matrix.nodes))]
            for arg, term in zip(args, graph.product(matrix.transposed, given), strict=True):
                adjoints[arg] = graph.add(adjoints.get(arg, graph.zero), term)
            continue
        for position, arg in enumerate(args):
            if arg not in active or adjoint == graph.zero or (op == "select" and position < 2):
                continue
            if op == "select":
                below, otherwise = (adjoint, graph.zero) if position == 2 else (graph.zero, adjoint)
                term = graph.select(args[0], args[1], below, otherwise)
            else:
                term = _chained(graph, _partial(graph, node, position), adjoint)
            adjoints[arg] = _summed(graph, adjoints.get(arg, graph.zero), term)
    return [adjoints.get(variable, graph.zero) for variable in variables]


def _summed(graph: Graph, a: int, b: int) -> int:
    """a + b. Terms that select on the same condition stay one selection, which `_chained` can see."""
    first, second = graph.nodes[a], graph.nodes[b]
    if first.op == second.op == "select" and first.args[:2] == second.args[:2]:
        below, otherwise = map(graph.add, first.args[2:], second.args[2:])
        return graph.select(first.args[0], first.args[1], below, otherwise)
    return graph.add(a, b)


def _differentiate(graph: Graph, node: int, operands: list[Row]) -> Row:
    if graph.nodes[node].op == "select":
        # Selecting, not weighting by 0 and 1, keeps a NaN of the other branch out.
        a, b = graph.nodes[node].args[:2]
        below, otherwise = operands[2:]
        return {
            column: graph.select(a, b, below.get(column, graph.zero), otherwise.get(column, graph.zero))
            for column in sorted({*below, *otherwise})
        }
    row: Row = {}
    for position, operand in enumerate(operands):
        partial = _partial(graph, node, position) if operand else graph.zero
        if partial == graph.one and not row:
            row = dict(operand)
            continue
        for column, entry in operand.items():
            row[column] = graph.add(row.get(column, graph.zero), _chained(graph, partial, entry))
    return row


def _chained(graph: Graph, partial: int, entry: int) -> int:
    """partial * entry. Where the entry selects zero, so does this: sqrt(max(x, 0)) is flat below 0, not NaN."""
    op, args = graph.nodes[entry].op, graph.nodes[entry].args
    if op == "select" and graph.zero in args[2:]:
        return graph.select(args[0], args[1], graph.multiply(partial, args[2]), graph.multiply(partial, args[3]))
    return graph.multiply(partial, entry)


def _partial(graph: Graph, node: int, position: int) -> int:
    op, args = graph.nodes[node].op, graph.nodes[node].args
    if spline := graph.nodes[node].spline:
        return graph.look_up(spline, args, [n + (i == position) for i, n in enumerate(graph.nodes[node].orders)])
    if op == "add":
        return graph.one
    if op == "negate":
        return graph.number(-1.0)
    if op == "multiply":
        return args[1 - position]
    return parse(graph, _PARTIALS[op][position], {"y": node, "a": args[0], "b": args[-1]})
