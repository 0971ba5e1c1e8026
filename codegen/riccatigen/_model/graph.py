"""An expression graph in which equal subexpressions are one node.

SymPy is not used past the front door. Its automatic rewriting evaluates `9^9^9` and loses the sharing
that the author wrote, and differentiating a tree makes it swell where a graph stays linear in size.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riccatigen._model.splines import Spline

MAX_NODES = 200_000
MAX_EXPANDED_POWER = 16
# A matrix product is written out if at most one in so many of its operands is not zero.
_SPARSE_OPERANDS = 4

#: The functions of one argument that C89 has, under their C names.
ELEMENTARY = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
#: Those that C89 lacks, and that the generated C defines; each with the functions that it calls.
SPECIAL = {"expm1": ("exp", "tanh"), "log1p": ("log", "expm1"), "asinh": ("log", "log1p"), "erf": ("exp",)}
_JUMPING = ("floor", "fmod")


class ExpressionError(Exception):
    """An expression has no meaning or no finite value. The caller adds where it stands."""


@dataclass(frozen=True, eq=False)
class Weights:
    """A matrix whose products stay loops. Entry (i, j) is the node `nodes[i, j]`, and lies at i down + j across."""

    nodes: NDArray[np.intp]
    down: int
    across: int
    values: NDArray[np.float64] | None = None
    """Constants as they are stored. Otherwise the entries are parameters or settable numbers, from the first on."""

    @cached_property
    def transposed(self) -> Weights:
        return Weights(self.nodes.T, self.across, self.down, self.values)


class Node(NamedTuple):
    """An operation on earlier nodes. A `number` has a `value`; a `variable` is `role[position]`.

    A `table` is the derivative of a `spline` of these `orders`. An `entry` is number `position` of the settable
    array `role`, and has its start `value`. An `alias` is its operand, under another `position`.
    A `product` is the vector `weights` times its operands, and a `row` is entry `position` of one.
    """

    op: str
    args: tuple[int, ...] = ()
    value: float = 0.0
    role: str = ""
    position: int = 0
    spline: Spline | None = None
    orders: tuple[int, ...] = ()
    weights: Weights | None = None


class Graph:
    """Builds nodes, folding constants, zeros and ones. An expression is the index of its node."""

    def __init__(self, nodes: Iterable[Node] = (), limit: int = MAX_NODES) -> None:
        self.nodes, self.limit = list(nodes), limit
        self._index = {node: i for i, node in enumerate(self.nodes)}
        self.tables: dict[str, Spline] = {}  # those that an expression can call by name
        self._quotients: dict[int, tuple[int, int]] = {}  # products that were written as quotients
        self.zero = self.number(0.0)
        self.one = self.number(1.0)

    def _intern(self, node: Node) -> int:
        if node not in self._index:
            if len(self.nodes) >= self.limit:
                raise ExpressionError(
                    f"the model and its derivatives pass the limit of {self.limit:,} operations; "
                    "link it as a C function instead"
                )
            self._index[node] = len(self.nodes)
            self.nodes.append(node)
        return self._index[node]

    def number(self, value: float) -> int:
        """A finite constant."""
        if not math.isfinite(value):
            raise ExpressionError("this is not a finite number")
        return self._intern(Node("number", value=value + 0.0))

    def variable(self, role: str, position: int) -> int:
        """Entry `position` of the vector `role`."""
        return self._intern(Node("variable", role=role, position=position))

    def entry(self, array: str, position: int, start: float) -> int:
        """A number that can be set at run time."""
        return self._intern(Node("entry", value=start, role=array, position=position))

    def alias(self, a: int) -> int:
        """A new node with the value of a, so that one can differentiate in this use of it alone."""
        return self._intern(Node("alias", (a,), position=len(self.nodes)))

    def constant(self, a: int) -> float | None:
        """The value of a node that is a number."""
        return self.nodes[a].value if self.nodes[a].op == "number" else None

    def _operand_of(self, op: str, a: int) -> int | None:
        return self.nodes[a].args[0] if self.nodes[a].op == op else None

    def negate(self, a: int) -> int:
        """-a"""
        if (value := self.constant(a)) is not None:
            return self.number(-value)
        inner = self._operand_of("negate", a)
        return self._intern(Node("negate", (a,))) if inner is None else inner

    def add(self, a: int, b: int) -> int:
        """a + b, with a negated term second so that it prints as a subtraction."""
        left, right = self.constant(a), self.constant(b)
        if left is not None and right is not None:
            return self.number(left + right)
        if self.zero in (a, b):
            return a if b == self.zero else b
        if a == b:
            return self.multiply(self.number(2.0), a)
        if a == self._operand_of("negate", b) or b == self._operand_of("negate", a):
            return self.zero
        terms = sorted((a, b), key=lambda i: (self.nodes[i].op == "negate", self.nodes[i].op == "number", i))
        return self._intern(Node("add", tuple(terms)))

    def subtract(self, a: int, b: int) -> int:
        """a - b"""
        return self.add(a, self.negate(b))

    def multiply(self, a: int, b: int) -> int:
        """a b, with the sign outside and a constant factor first."""
        a, b = sorted((a, b), key=lambda i: (self.nodes[i].op != "number", i))
        left, right = self.constant(a), self.constant(b)
        if left is not None and right is not None:
            return self.number(left * right)
        if self.zero in (a, b):
            return self.zero
        if a == self.one:
            return b
        for signed, other in ((a, b), (b, a)):
            if (inner := self._operand_of("negate", signed)) is not None:
                return self.negate(self.multiply(inner, other))
        if left is not None and left < 0:
            return self.negate(self.multiply(self.number(-left), b))
        return self._intern(Node("multiply", (a, b)))

    def reciprocal(self, a: int) -> int:
        """1 / a. Every quotient goes through it, so a denominator is divided by once."""
        if (value := self.constant(a)) is None:
            return self._intern(Node("reciprocal", (a,)))
        if value == 0:
            raise ExpressionError("this divides by zero")
        return self.number(1 / value)

    def divide(self, a: int, b: int) -> int:
        """a / b"""
        left, right = self.constant(a), self.constant(b)
        if left is not None and right:
            return self.number(left / right)
        product = self.multiply(a, self.reciprocal(b))
        negated = self._operand_of("negate", product)
        unsigned = product if negated is None else negated
        if unsigned > a and (unsigned > b or right is not None):
            self._quotients[unsigned] = a if negated is None else self.negate(a), b
        return product

    def _with_true_quotients(self, root: int, done: dict[int, int]) -> int:
        """The expression with divisions where they were written: 49 * (1 / 49) is less than 1, and its floor is 0."""
        for index in () if root in done else self.reachable([root]):
            if index in self._quotients and index not in done:
                operands = tuple(self._with_true_quotients(arg, done) for arg in self._quotients[index])
                done[index] = self._intern(Node("divide", operands))
            elif index not in done:
                done[index] = self.with_args(index, (done[arg] for arg in self.nodes[index].args))
        return done[root]

    def power(self, a: int, b: int) -> int:
        """a^b, by products and square roots where that keeps the derivative at zero."""
        base, exponent = self.constant(a), self.constant(b)
        if exponent is None and base is not None and base <= 0:
            raise ExpressionError(f"a power of {base:g} has no derivative in its exponent; make the base positive")
        if exponent is None or base is not None or abs(exponent) > MAX_EXPANDED_POWER:
            return self.call("pow", a, b)
        if exponent == int(exponent):
            return self._integer_power(a, int(exponent))
        if exponent < 1 and 2 * exponent == int(2 * exponent):
            return self._integer_power(self.call("sqrt", a), int(2 * exponent))
        return self.call("pow", a, b)

    def _integer_power(self, a: int, n: int) -> int:
        if n < 0:
            return self._integer_power(self.reciprocal(a), -n)
        if n < 2:
            return a if n else self.one
        half = self._integer_power(a, n // 2)
        square = self.multiply(half, half)
        return self.multiply(square, a) if n % 2 else square

    def call(self, function: str, *args: int) -> int:
        """An elementary or special function, `floor`, `fmod`, `pow` or `atan2`."""
        values = [self.constant(a) for a in args]
        if function in _JUMPING:
            args = tuple(self._with_true_quotients(arg, {}) for arg in args)
        if None in values:
            return self._intern(Node(function, args))
        try:
            return self.number(getattr(math, function)(*values))
        except (ValueError, OverflowError):
            shown = ", ".join(f"{value:g}" for value in values)
            raise ExpressionError(f"{function}({shown}) is not a finite real number") from None

    def look_up(self, spline: Spline, args: Sequence[int], orders: Sequence[int] = ()) -> int:
        """A table's value, or its derivative of these orders."""
        orders, values = tuple(orders or [0] * len(args)), [self.constant(a) for a in args]
        if len(args) != len(spline.knots):
            raise ExpressionError(f"the table {spline.name} takes {len(spline.knots)} arguments, not {len(args)}")
        if any(order > degree for order, degree in zip(orders, spline.degrees, strict=True)):
            return self.zero
        if None not in values and not spline.settable:
            return self.number(float(spline(values, orders)))
        return self._intern(Node("table", tuple(args), spline=spline, orders=orders))

    def product(self, weights: Weights, args: Sequence[int]) -> list[int]:
        """Each entry of a matrix times a vector."""
        used = [j for j, arg in enumerate(args) if arg != self.zero]
        if _SPARSE_OPERANDS * len(used) <= len(args):
            terms = ([self.multiply(row[j], args[j]) for j in used] for row in weights.nodes.tolist())
            return [reduce(self.add, row, self.zero) for row in terms]
        whole = self._intern(Node("product", tuple(args), weights=weights))
        return [self._intern(Node("row", (whole,), position=i)) for i in range(len(weights.nodes))]

    def with_args(self, index: int, args: Iterable[int]) -> int:
        """The same operation on other operands, as it stands."""
        return self._intern(self.nodes[index]._replace(args=tuple(args)))

    def select(self, a: int, b: int, below: int, otherwise: int) -> int:
        """`below` where a < b, else `otherwise`."""
        left, right = self.constant(a), self.constant(b)
        if left is not None and right is not None:
            return below if left < right else otherwise
        return below if below == otherwise else self._intern(Node("select", (a, b, below, otherwise)))

    def reachable(self, roots: Iterable[int]) -> list[int]:
        """The nodes that the roots need, each after its operands."""
        seen = set(roots)
        pending = list(seen)
        while pending:
            fresh = set(self.nodes[pending.pop()].args) - seen
            seen |= fresh
            pending.extend(fresh)
        return sorted(seen)

    def variables(self, roots: Iterable[int]) -> list[Node]:
        """The variables on which the roots depend."""
        return [self.nodes[i] for i in self.reachable(roots) if self.nodes[i].op == "variable"]
