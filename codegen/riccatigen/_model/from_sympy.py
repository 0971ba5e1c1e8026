"""Turns SymPy expressions into graph nodes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from riccatigen._model.graph import ExpressionError, Graph
from riccatigen._model.parser import FUNCTIONS, apply, compare, unknown_name

#: A variable is a symbol, or a function of time such as `dynamicsymbols` makes.
VARIABLES = (sympy.Symbol, AppliedUndef, sympy.Indexed, sympy.matrices.expressions.matexpr.MatrixElement)


class Converter:
    """Converts expressions over the declared names, each shared subexpression once."""

    def __init__(self, graph: Graph, names: Mapping[str, int], divides: bool = False) -> None:
        """If it `divides`, a fraction is a quotient and not a product, as the argument of `floor` has to be."""
        self.graph, self.names, self.divides = graph, names, divides
        self.done: dict[Any, int] = {}

    def __call__(self, expression: Any) -> int:
        """The node of one scalar expression."""
        if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
            raise ExpressionError(f"a {type(expression).__name__} is not a scalar expression")
        if expression not in self.done:
            self.done[expression] = self._convert(expression)
        return self.done[expression]

    def _convert(self, expression: Any) -> int:
        if table := self.graph.tables.get(type(expression).__name__):
            return self.graph.look_up(table, [self(arg) for arg in expression.args])
        if isinstance(expression, VARIABLES):
            if str(expression) not in self.names:
                raise ExpressionError(unknown_name(str(expression), self.names))
            return self.names[str(expression)]
        if expression.is_Atom:
            if not expression.is_real:
                raise ExpressionError(f"{expression} is not a finite real number")
            return self.graph.number(float(expression))
        if isinstance(expression, sympy.Piecewise):
            return self._piecewise(expression)
        if isinstance(expression, sympy.Heaviside):
            return self(_step(expression))
        return self._operation(expression)

    def _operation(self, expression: Any) -> int:
        name = type(expression).__name__.lower().replace("ceiling", "ceil")
        if name == "mul" and self.divides and (parts := sympy.fraction(expression))[1] != 1:
            return self.graph.divide(*map(self, parts))
        if name not in (*FUNCTIONS, "add", "mul"):
            raise ExpressionError(f"{type(expression).__name__} is not supported; use {', '.join(FUNCTIONS)}")
        convert = Converter(self.graph, self.names, divides=True) if name in ("floor", "ceil") else self
        args = [convert(arg) for arg in expression.args]
        if name in ("add", "mul"):
            return reduce(self.graph.add if name == "add" else self.graph.multiply, args)
        return apply(self.graph, name, args)

    def _piecewise(self, expression: Any) -> int:
        *pieces, (otherwise, always) = expression.args
        if always != sympy.true:
            raise ExpressionError("a Piecewise must end with the condition True")
        result = self(otherwise)
        for value, condition in reversed(pieces):
            result = self._choose(condition, self(value), result)
        return result

    def _choose(self, condition: Any, true: int, false: int) -> int:
        if isinstance(condition, sympy.And):
            return reduce(lambda rest, part: self._choose(part, rest, false), condition.args, true)
        if isinstance(condition, sympy.Or):
            return reduce(lambda rest, part: self._choose(part, true, rest), condition.args, false)
        relation = getattr(condition, "rel_op", "")
        if relation not in ("<", "<=", ">", ">="):
            raise ExpressionError(f"the condition {condition} must be made of <, <=, >, >=, & and |")
        return compare(self.graph, relation, (self(condition.lhs), self(condition.rhs)), true, false)


def _step(heaviside: Any) -> Any:
    argument, at_zero = heaviside.args
    return sympy.Piecewise((0, argument < 0), (1, argument > 0), (at_zero, True))
