"""Turns CasADi's SX and MX expressions into graph nodes, so that the generated C needs nothing of CasADi."""

from __future__ import annotations

import re
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from riccatigen._model.casadi_nodes import expandable
from riccatigen._model.casadi_tables import Tables, undeclared
from riccatigen._model.graph import ELEMENTARY, SPECIAL, ExpressionError, Graph
from riccatigen._model.parser import parse

#: CasADi's operations on a and b, in the words of our parser.
_OPERATIONS = {
    **{name: f"{name}(a)" for name in (*ELEMENTARY, *SPECIAL, "acosh", "atanh", "sign", "floor", "ceil")},
    **{name: f"{name}(a, b)" for name in ("atan2", "hypot", "pow", "fmod", "remainder")},
    **dict.fromkeys(("assign", "lift", "printme"), "a"),
    "constpow": "a^b",
    "sq": "a*a",
    "twice": "2*a",
    "inv": "1/a",
    "neg": "-a",
    "fabs": "abs(a)",
    "fmin": "min(a, b)",
    "fmax": "max(a, b)",
    "copysign": "if_else(b < 0, -abs(a), abs(a))",
    "lt": "if_else(a < b, 1, 0)",
    "le": "if_else(a <= b, 1, 0)",
    "eq": "if_else(a < b, 0, if_else(b < a, 0, 1))",
    "ne": "if_else(a < b, 1, if_else(b < a, 1, 0))",
}


def is_casadi(value: Any) -> bool:
    """Whether it is a matrix of CasADi's, or one of its structures."""
    return any(str(kind.__module__).partition(".")[0] == "casadi" for kind in type(value).__mro__)


def name_of(value: Any) -> str:
    """The name of a CasADi function or of an MX symbol; else its text."""
    is_symbol = type(value).__name__ == "MX" and value.is_symbolic()
    return str(value.name() if is_symbol or hasattr(value, "n_in") else value)


def without_casadi(value: Any) -> Any:
    """The value of a model's key, with the name of its type in place of each CasADi object."""
    if isinstance(value, dict):
        return {without_casadi(key): without_casadi(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        entries = map(without_casadi, value)
        return list(entries) if isinstance(value, list) else tuple(entries)
    return f"<CasADi {type(value).__name__}>" if is_casadi(value) else value


class Translator:
    """Learns the declared symbols, and then translates expressions over them."""

    def __init__(self, graph: Graph, settable: Mapping[str, Any]) -> None:
        self.graph = graph
        self.symbols: list[Any] = []
        self.nodes: list[list[int]] = []
        self.tables = Tables(graph, settable)

    @property
    def casadi(self) -> Any:
        """Whoever has its expressions has imported it."""
        return sys.modules["casadi"]

    def declare(self, value: Any, role: str, first: int, taken: Collection[str]) -> list[str]:
        """Make a symbol or a stack of symbols the entries of `role` from `first` on. Returns their names."""
        value, names = getattr(value, "cat", value), list[str]()
        taken = {*taken}
        if isinstance(value, self.casadi.DM) and value.is_empty():
            return names
        if isinstance(value, self.casadi.DM) or not (value.is_valid_input() and value.is_dense()):
            raise ExpressionError("expected CasADi symbols or a vertcat of them, not an expression or a slice of an MX")
        if isinstance(value, self.casadi.MX):
            parts = [(part.name(), part.numel()) for part in value.primitives()]
        else:
            parts = [(entry.name(), 1) for entry in value.nonzeros()]
        for stem, count in parts:
            stem = re.sub(r"^(?=\d|$)|\W", "_", stem)
            for name in [stem] if count == 1 else [f"{stem}_{i}" for i in range(count)]:
                names.append(f"{name}_{role}{first + len(names)}" if name in taken else name)
                taken.add(names[-1])
        self.symbols.append(value)
        self.nodes.append([self.graph.variable(role, first + i) for i in range(len(names))])
        return names

    def __call__(self, value: Any) -> list[int]:
        """The node of each entry of a vector."""
        casadi, value = self.casadi, getattr(value, "cat", value)
        if not isinstance(value, casadi.SX | casadi.MX | casadi.DM):
            raise ExpressionError(f"expected an SX or MX expression, not a {type(value).__name__}; call it on symbols")
        if min(value.shape) > 1:
            raise ExpressionError("expected a vector, not a matrix")
        if isinstance(value, casadi.DM):
            return [self.graph.number(float(entry)) for entry in value.full().ravel()]
        own = [i for i, symbol in enumerate(self.symbols) if isinstance(symbol, type(value))]
        try:
            inputs, outputs = [self.symbols[i] for i in own], [casadi.densify(value)]
            function = casadi.Function("model", inputs, outputs, {"allow_free": True})
        except RuntimeError:
            raise ExpressionError("a CasADi symbol is declared twice; list each once") from None
        free = function.free_mx() if isinstance(value, casadi.MX) else []
        if function.has_free() and not free:
            raise undeclared(function.get_free()[0])
        function = casadi.Function("model", [*inputs, *free], outputs) if free else function
        self.tables.survey(function)
        nodes = self._apply(function, [*(self.nodes[i] for i in own), *map(self.tables.entries_of, free)])[0]
        for node in (self.graph.nodes[i] for i in self.graph.reachable(nodes)) if free else ():
            if node.op == "entry" and node.role not in self.tables.settable:
                raise undeclared(node.role)
        return nodes

    def _apply(self, function: Any, arguments: Sequence[Sequence[int]]) -> list[list[int]]:
        """The nonzeros of a function's results, from those of its arguments."""
        casadi, graph = self.casadi, self.graph
        if self.tables.translates(function):
            return self.tables.apply(function, arguments)
        function = self._expanded(function)
        names = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name.startswith("OP_")}
        results = [[graph.zero] * function.nnz_out(i) for i in range(function.n_out())]
        work: dict[int, int] = {}
        calls: list[Any] = []
        for k in range(function.n_instructions()):
            op, read = names[function.instruction_id(k)], function.instruction_input(k)
            written = function.instruction_output(k)
            if op == "input":
                work[written[0]] = arguments[read[0]][read[1]]
            elif op == "output":
                results[written[0]][written[1]] = work[read[0]]
            elif op == "const":
                work[written[0]] = graph.number(function.instruction_constant(k))
            elif op == "call":
                calls = calls or function.instructions_sx().nonzeros()
                values = self._call(calls[k].which_function(), [work[i] for i in read])
                work.update(zip(written, values, strict=True))
            else:
                work[written[0]] = self._operation(op, work[read[0]], work[read[-1]])
        return results

    def _call(self, function: Any, flat: list[int]) -> list[int]:
        entries = iter(flat)
        arguments = [[next(entries) for _ in range(function.nnz_in(i))] for i in range(function.n_in())]
        return [node for result in self._apply(function, arguments) for node in result]

    def _expanded(self, function: Any) -> Any:
        """The function in scalar operations."""
        if function.is_a("SXFunction"):
            return function
        if not function.is_a("MXFunction"):
            raise ExpressionError(f"the CasADi function {function.name()} ({function.class_name()}) has no translation")
        try:
            return expandable(self.casadi, function, self.tables.is_derivative).expand()
        except RuntimeError as error:
            reason = re.sub(r"^.*\.[ch]pp:\d+: ", "", str(error).splitlines()[-1])
            reason = re.sub(r"^.*not defined for (?:class )?(?:N6casadi\d+(\w+)E$)?", r"\1", reason)
            raise ExpressionError(f"an MX operation has no translation: {reason[:200]}") from None

    def _operation(self, op: str, a: int, b: int) -> int:
        graph = self.graph
        arithmetic = {"add": graph.add, "sub": graph.subtract, "mul": graph.multiply, "div": graph.divide}
        if op in arithmetic:
            return arithmetic[op](a, b)
        if op in ("if_else_zero", "not", "and", "or"):
            other = b if op == "if_else_zero" else self._when(b, graph.one, graph.zero)
            branches = {"not": (graph.zero, graph.one), "or": (graph.one, other)}.get(op, (other, graph.zero))
            return self._when(a, *branches)
        if op in ("fmin", "fmax") and graph.nodes[a].args:  # unlike min and max, they pass over a NaN
            a = parse(graph, "if_else(0 < a*a + 1, a, b)", {"a": a, "b": b})
        if op not in _OPERATIONS:
            raise ExpressionError(f"the CasADi operation {op} has no translation")
        try:
            return parse(graph, _OPERATIONS[op], {"a": a, "b": b})
        except ExpressionError as error:
            raise ExpressionError(f"in {op}, {str(error).splitlines()[0]}") from None

    def _when(self, condition: int, true: int, false: int) -> int:
        """`true` where the condition is not zero. A comparison stays one, so that the other branch does no harm."""
        graph, node = self.graph, self.graph.nodes[condition]
        if node.op == "select":
            return graph.select(*node.args[:2], *(self._when(branch, true, false) for branch in node.args[2:]))
        return graph.select(graph.zero, graph.multiply(condition, condition), true, false)
