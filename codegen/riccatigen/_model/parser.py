"""Reads an expression from text. Only numbers, declared names and listed functions get through."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from riccatigen._model.graph import ELEMENTARY, SPECIAL, ExpressionError, Graph
from riccatigen._model.splines import Spline

MAX_LENGTH = 200_000
MAX_DEPTH = 64

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<mark>\*\*|<=|>=|\S)|(?P<end>\Z))"
)

#: Functions that C89 lacks, in terms of the others; `a` and `b` are their arguments.
_COMPOSED = {
    "abs": "if_else(a < 0, -a, a)",
    "sign": "if_else(a < 0, -1, if_else(a > 0, 1, 0))",
    "min": "if_else(b < a, b, a)",
    "max": "if_else(a < b, b, a)",
    "pow": "a^b",
    "hypot": "sqrt(a^2 + b^2)",
    "ceil": "-floor(-a)",
    "remainder": "if_else(a < 0, -1, 1) * (fmod(abs(a), 2*abs(b)) - abs(b) * ("
    "if_else(fmod(abs(a), 2*abs(b)) > abs(b)/2, 1, 0) + if_else(fmod(abs(a), 2*abs(b)) - abs(b) >= abs(b)/2, 1, 0)))",
    "cot": "cos(a) / sin(a)",
    "sec": "1 / cos(a)",
    "csc": "1 / sin(a)",
    "acosh": "log1p(a - 1 + sqrt((a - 1) * (a + 1)))",
    "atanh": "(log1p(a) - log1p(-a)) / 2",
}
_MARK_HINTS = {
    ".": "; write *, / and ^ without a dot",
    ",": "; the decimal mark is a point",
    "[": "; give each entry a name of its own, and group with ( )",
    "=": "; write only the right-hand side",
    **dict.fromkeys("\u2212\u2013", "; retype it as a plain -"),
    **dict.fromkeys("\u00b7\u00d7", "; write a product with *"),
}
_BINARY = ("atan2", "min", "max", "pow", "hypot", "fmod", "remainder")
FUNCTIONS = tuple(sorted({*ELEMENTARY, *SPECIAL, *_COMPOSED, "atan2", "floor", "fmod", "if_else"}))
#: The functions whose names a table cannot take. It hides any other.
RESERVED = frozenset(FUNCTIONS) - {"ceil", "erf", "expm1", "fmod", "log1p", "remainder"}


def apply(graph: Graph, function: str, args: list[int]) -> int:
    """A listed function, other than `if_else`, of its arguments."""
    wanted = 2 if function in _BINARY else 1
    if function in ("min", "max") and len(args) >= wanted:
        result = args[0]
        for other in args[1:]:
            result = parse(graph, _COMPOSED[function], {"a": result, "b": other})
        return result
    if len(args) != wanted:
        raise ExpressionError(f"{function} takes {wanted} argument{'s' * (wanted > 1)}, not {len(args)}")
    if function not in _COMPOSED:
        return graph.call(function, *args)
    try:
        return parse(graph, _COMPOSED[function], dict(zip("ab", args, strict=False)))
    except ExpressionError as error:
        raise ExpressionError(f"in {function}, {str(error).splitlines()[0]}") from None


def compare(graph: Graph, relation: str, sides: tuple[int, int], true: int, false: int) -> int:
    """`true` where the relation <, <=, > or >= holds between the sides, else `false`."""
    a, b = sides if relation in ("<", ">=") else sides[::-1]
    return graph.select(a, b, false, true) if "=" in relation else graph.select(a, b, true, false)


def unknown(what: str, name: str, known: Iterable[str], otherwise: str) -> str:
    """The message for a name that is not known, with the nearest one that is."""
    by_folded = {other.lower(): other for other in known}
    near = difflib.get_close_matches(name[:80].lower(), by_folded, 1)
    advice = f"did you mean {by_folded[near[0]]!r}?" if near else otherwise
    return f"unknown {what} {name[:80]!r}; {advice}"


def unknown_name(name: str, known: Iterable[str]) -> str:
    """The message for an undeclared variable."""
    return unknown("name", name, known, "list it in states, inputs, parameters or definitions")


def parse(
    graph: Graph, text: str, names: Mapping[str, int], tables: Mapping[str, Spline] = MappingProxyType({})
) -> int:
    """The node of `text`, which may call these tables. An error shows the text with a mark under the fault."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"it is longer than {MAX_LENGTH:,} characters; move parts of it to definitions")
    parser = _Parser(graph, text.rstrip(), names, tables)
    try:
        return parser.whole()
    except ExpressionError as error:
        raise ExpressionError(f"{error}\n{_pointer(text, parser.blamed)}") from None


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def _pointer(text: str, token: _Token) -> str:
    first = max(0, token.start - 50)
    shown = "".join(c if c.isprintable() else " " for c in text[first : token.start + 40])
    return f"    {shown}\n    {' ' * (token.start - first)}{'^' * max(1, min(40, len(token.text)))}"


class _Parser:
    """Recursive descent. `blamed` is the token that an error raised now would point at."""

    def __init__(self, graph: Graph, text: str, names: Mapping[str, int], tables: Mapping[str, Spline]) -> None:
        self.graph, self.names, self.tables, self.depth = graph, names, tables, 0
        self.tokens = (
            _Token(kind, match[kind], match.start(kind)) for match in _TOKEN.finditer(text) if (kind := match.lastgroup)
        )
        self.next = self.blamed = next(self.tokens)

    def whole(self) -> int:
        result = self.sum()
        self.expect("", "an operator")
        return result

    def take(self) -> _Token:
        self.blamed, self.next = self.next, next(self.tokens, self.next)
        return self.blamed

    def expect(self, text: str, described: str) -> None:
        if (token := self.take()).text != text:
            raise self.unexpected(token, described)

    def unexpected(self, token: _Token, wanted: str) -> ExpressionError:
        if token.kind == "end":
            return ExpressionError(f"it ends where {wanted} should follow")
        is_operand = token.kind != "mark" or token.text == "("
        hint = "; write a product with *" if is_operand else _MARK_HINTS.get(token.text, "")
        return ExpressionError(f"expected {wanted}, not {token.text[:40]!r}{hint}")

    def sum(self) -> int:
        result = self.product()
        while self.next.text in ("+", "-"):
            operator, right = self.take(), self.product()
            self.blamed = operator
            result = (self.graph.add if operator.text == "+" else self.graph.subtract)(result, right)
        return result

    def product(self) -> int:
        result = self.signed()
        while self.next.text in ("*", "/"):
            operator, right = self.take(), self.signed()
            self.blamed = operator
            result = (self.graph.multiply if operator.text == "*" else self.graph.divide)(result, right)
        return result

    def signed(self) -> int:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ExpressionError(f"it nests deeper than {MAX_DEPTH} levels; move parts of it to definitions")
        if self.next.text in ("+", "-"):
            sign, operand = self.take(), self.signed()
            result = self.graph.negate(operand) if sign.text == "-" else operand
        else:
            result = self.power()
        self.depth -= 1
        return result

    def power(self) -> int:
        base = self.atom()
        if self.next.text not in ("^", "**"):
            return base
        operator, exponent = self.take(), self.signed()
        self.blamed = operator
        return self.graph.power(base, exponent)

    def atom(self) -> int:
        token = self.take()
        if token.kind == "number":
            return self.graph.number(float(token.text))
        if token.kind == "name":
            return self.call(token) if self.next.text == "(" else self.lookup(token.text)
        if token.text != "(":
            raise self.unexpected(token, "a number, a name or '('")
        result = self.sum()
        self.expect(")", "')'")
        return result

    def lookup(self, name: str) -> int:
        if name in self.names:
            return self.names[name]
        if name == "pi":
            return self.graph.number(math.pi)
        if name in FUNCTIONS or name in self.tables:
            raise ExpressionError(f"{name} is a function; write {name}(...)")
        if self.next.text == "." and name in ("np", "numpy", "math", "sp", "sympy", "ca", "casadi"):
            raise ExpressionError(f"write functions and pi without {name + '.'!r}")
        raise ExpressionError(unknown_name(name, self.names))

    def call(self, function: _Token) -> int:
        name = function.text
        if name not in FUNCTIONS and name not in self.tables:
            if name in self.names:
                raise ExpressionError(f"{name[:80]} is not a function; write a product with *")
            known = (*FUNCTIONS, *self.tables)
            raise ExpressionError(unknown("function", name, known, f"use {', '.join(FUNCTIONS)}"))
        self.take()
        if name == "if_else":
            return self.if_else()
        args = [self.sum()]
        while self.next.text == ",":
            self.take()
            args.append(self.sum())
        self.expect(")", "')'")
        self.blamed = function
        table = self.tables.get(name)
        return self.graph.look_up(table, args) if table else apply(self.graph, name, args)

    def if_else(self) -> int:
        left, relation = self.sum(), self.take()
        if relation.text not in ("<", "<=", ">", ">="):
            raise self.unexpected(relation, "one of <, <=, >, >=")
        right = self.sum()
        self.expect(",", "','")
        true = self.sum()
        self.expect(",", "','")
        false = self.sum()
        self.expect(")", "')'")
        return compare(self.graph, relation.text, (left, right), true, false)
