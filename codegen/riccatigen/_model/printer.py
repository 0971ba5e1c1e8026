"""Prints a graph as C expressions, with a local variable for whatever is used twice."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riccatigen._model.graph import SPECIAL, Graph, Node, Weights
from riccatigen._model.settable import splines_in
from riccatigen._model.splines import Spline

_MAX_INLINE = 44  # characters; keeps every statement on one line
_SELECT, _SUM, _PRODUCT, _ATOM = range(4)
_MOST_SEARCHES = 8  # that a function remembers, which bounds its stack
_COSTS = {"alias": 0, "negate": 0, "number": 1, "variable": 1, "entry": 1, "row": 1, "add": 1}
_COSTS |= {"multiply": 2, "divide": 2, "reciprocal": 2, "select": 4, "sqrt": 4, **dict.fromkeys(SPECIAL, 200)}
_COST_OF_A_CALL = 70


@dataclass(frozen=True)
class Body:
    """A function body: the variables it reads, its other locals, and its assignments in order."""

    reads: tuple[tuple[str, str, int], ...]  # local, vector, position
    temporaries: tuple[str, ...]
    assignments: tuple[tuple[str, str], ...]
    calls: frozenset[str]
    cost: int = 0
    """About its instructions on a scalar processor."""
    parts: tuple[Body, ...] = ()
    """If it is too long for one function, the same statements in several."""
    kept: int = 0
    """The operands and results of its matrix products, and the values that those parts pass on."""

    @property
    def searches(self) -> int:
        """How many searches in tables it remembers."""
        used = (int(n) for _, text in self.assignments for n in re.findall(r"searches\[(\d+)", text))
        return max(used, default=-1) + 1


@dataclass(frozen=True)
class Spelling:
    """The user's names of nodes, the text of a number, and where settable numbers lie in `at->tables`."""

    labels: Mapping[int, str]
    literal: Callable[[float], str]
    offsets: Mapping[Spline | str, int]
    matrices: Sequence[NDArray[np.float64]]
    """The constant weights, in the order of their C arrays."""


def print_body(graph: Graph, results: Sequence[tuple[str, int]], spelling: Spelling) -> Body:
    """The statements that store each node of `results` in its target."""
    printer = _Printer(graph, [node for _, node in results], spelling)
    for target, node in results:
        printer.assignments.append((target, printer.expression(node)))
    return Body(
        tuple(sorted(printer.reads, key=lambda read: read[1:])),
        tuple(printer.temporaries),
        tuple(printer.assignments),
        frozenset(printer.calls),
        sum(_cost(graph.nodes[index]) for index in printer.printed) + len(results),
        kept=printer.kept,
    )


def _cost(node: Node) -> int:
    if node.weights:
        return _COST_OF_A_CALL + 4 * node.weights.nodes.size
    if node.spline:
        return node.spline.cost // (3 if any(node.orders) else 1)
    return _COSTS.get(node.op, _COST_OF_A_CALL)


def _suffix(label: str) -> str:
    """A user's name as the tail of an identifier; the head makes it unique and never a keyword."""
    return "".join(f"_{word}" for word in re.findall(r"[A-Za-z0-9]+", label) if word.lower() != "rg")[:20]


class _Printer:
    def __init__(self, graph: Graph, roots: list[int], spelling: Spelling) -> None:
        self.nodes, self.labels, self.literal = graph.nodes, spelling.labels, spelling.literal
        self.offsets, self.matrices = spelling.offsets, spelling.matrices
        self.results = self.kept = 0  # the room in `kept` that the products' results take, and that is needed
        self.uses = Counter(roots) + Counter(a for i in graph.reachable(roots) for a in self.nodes[i].args)
        self.printed: dict[int, tuple[str, int]] = {}  # text, and how tightly it binds
        self.reads: list[tuple[str, str, int]] = []
        self.temporaries: list[str] = []
        self.assignments: list[tuple[str, str]] = []
        self.calls: set[str] = set()
        self.splines = splines_in(graph.nodes)
        self.searches: dict[tuple[object, ...], int] = {}

    def expression(self, root: int) -> str:
        pending = [root]
        while pending:
            missing = [arg for arg in self.nodes[pending[-1]].args if arg not in self.printed]
            if missing:
                pending.append(missing[0])
            elif (index := pending.pop()) not in self.printed:
                self.printed[index] = self.finish(index)
        return self.printed[root][0]

    def finish(self, index: int) -> tuple[str, int]:
        node, suffix = self.nodes[index], _suffix(self.labels.get(index, ""))
        if node.op == "number":
            return self.literal(node.value), _ATOM if node.value >= 0 else _PRODUCT
        if node.op == "variable":
            self.reads.append((f"{node.role}{node.position}{suffix}", node.role, node.position))
            return self.reads[-1][0], _ATOM
        if node.op == "entry":
            return f"at->tables[{self.offsets[node.role] + node.position}]", _ATOM
        if node.weights:
            return str(self.product(node.weights, node.args)), _ATOM
        if node.op == "row":
            return f"kept[{int(self.printed[node.args[0]][0]) + node.position}]", _ATOM
        text, binding = self.table(node.spline, node) if node.spline else self.operation(node.op, node.args)
        is_sign = node.op == "negate" and self.printed[node.args[0]][0].isidentifier()
        if is_sign or not (suffix or self.uses[index] > 1 or len(text) > _MAX_INLINE):
            return text, binding
        self.temporaries.append(f"t{len(self.temporaries)}{suffix}")
        self.assignments.append((self.temporaries[-1], text))
        return self.temporaries[-1], _ATOM

    def table(self, spline: Spline, node: Node) -> tuple[str, int]:
        """Look-ups on the same knots at the same point share their search and their basis."""
        key = (*(knots.tobytes() for knots in spline.knots), spline.degrees, node.args)
        search = self.searches.setdefault(key, len(self.searches) % _MOST_SEARCHES)
        arguments = [f"searches[{search}]", *(self.printed[arg][0] for arg in node.args), *map(str, node.orders)]
        arguments += [f"at->tables + {self.offsets[spline]}"] if spline.settable else []
        return f"rg_table_{self.splines.index(spline)}({', '.join(arguments)})", _ATOM

    def product(self, weights: Weights, args: tuple[int, ...]) -> int:
        """Returns where the result starts in `kept`. The operands lie behind it, until the next product."""
        (rows, columns), start, first = weights.nodes.shape, self.results, self.nodes[weights.nodes[0, 0]]
        self.results += rows
        self.kept = max(self.kept, self.results + columns)
        self.assignments += [(f"kept[{self.results + j}]", self.printed[arg][0]) for j, arg in enumerate(args)]
        if weights.values is not None:
            matrix = f"rg_weights_{next(i for i, values in enumerate(self.matrices) if values is weights.values)}"
        elif first.op == "entry":
            matrix = f"at->tables + {self.offsets[first.role] + first.position}"
        else:
            matrix = f"at->p + {first.position}"
        layout = f"{rows}, {columns}, {weights.down}, {weights.across}"
        self.assignments.append(("", f"rg_multiply(kept + {start}, {matrix}, {layout}, kept + {self.results})"))
        return start

    def operand(self, index: int, binding: int) -> str:
        text, own = self.printed[index]
        return text if own >= binding else f"({text})"

    def operation(self, op: str, args: tuple[int, ...]) -> tuple[str, int]:
        if op == "add":
            left, right = self.operand(args[0], _SUM), self.operand(args[1], _PRODUCT)
            return (f"{left} - {right[1:]}" if right.startswith("-") else f"{left} + {right}"), _SUM
        if op == "multiply":
            return f"{self.operand(args[0], _PRODUCT)} * {self.operand(args[1], _ATOM)}", _PRODUCT
        if op == "negate":
            text = self.operand(args[0], _PRODUCT)
            return (f"-({text})" if text.startswith("-") else f"-{text}"), _PRODUCT
        if op == "alias":
            return self.printed[args[0]]
        if op == "divide":
            return f"({self.operand(args[0], _PRODUCT)} / {self.operand(args[1], _ATOM)})", _ATOM
        if op == "reciprocal":
            return f"1 / {self.operand(args[0], _ATOM)}", _PRODUCT
        if op == "select":
            return "{} < {} ? {} : {}".format(*(self.operand(arg, _SUM) for arg in args)), _SELECT
        self.calls.add(op)
        function = f"rg_{op}" if op in SPECIAL else f"RG_{op.upper()}"
        return f"{function}({', '.join(self.printed[arg][0] for arg in args)})", _ATOM
