"""Reads a model's names and expressions into one graph, and checks what may depend on what."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._model.derivatives import jacobian
from riccatigen._model.from_casadi import Translator, is_casadi, name_of
from riccatigen._model.graph import ExpressionError, Graph, Node
from riccatigen._model.parser import NAME, RESERVED, parse, unknown
from riccatigen._model.settable import SettableNumbers, settable_numbers
from riccatigen._model.splines import read_table
from riccatigen._values.limits import MAX_PARAMETERS

MAX_ENTRIES = 2_000

#: The vectors that expressions read: their names in C, and the keys that declare them.
ROLES = {"x": "states", "z": "algebraic_states", "u": "inputs", "v": "noise", "p": "parameters"}
#: The lists of expressions, and the vectors that each may read.
GROUPS = {
    "ode": "xzuvp",
    "next_state": "xuvp",
    "algebraic": "xzuvp",
    "implicit": "xzuvp",
    "outputs": "xzup",
    "constraints": "xzuvp",
    "cost": "xzup",
    "terminal_cost": "xp",
    "terminal_outputs": "xp",
    "terminal_constraints": "xp",
    "terminal_equalities": "xp",
}


@dataclass(frozen=True)
class Equations:
    """The parsed model: `roots[group]` index `nodes`, and `labels` are the user's names of nodes."""

    nodes: tuple[Node, ...]
    names: Mapping[str, tuple[str, ...]]
    roots: Mapping[str, tuple[int, ...]]
    labels: Mapping[int, str]
    angles: frozenset[int]
    """The nodes of the states and outputs that are angles."""
    derivatives: int
    """How many of the algebraic states, the last ones, are the derivatives of the states in an implicit model."""
    settable: SettableNumbers
    output_names: tuple[str, ...]
    """If the outputs were given as a table."""

    def angles_in(self, group: str) -> list[int]:
        """The places of the angles among a group's expressions, or among the states for "x"."""
        if group == "x":
            return sorted(self.nodes[i].position for i in self.angles if self.nodes[i].role == "x")
        return [i for i, root in enumerate(self.roots[group]) if root in self.angles]

    def reads(self, group: str, roles: str) -> bool:
        """Whether a group of expressions depends on any of these vectors."""
        return any(node.role in tuple(roles) for node in Graph(self.nodes).variables(self.roots[group]))


def read_equations(given: Mapping[str, Any]) -> Equations:
    """Parses the names, the definitions and every group of `given`, which holds a model's keys."""
    reader = _Reader(_settable_names(given["settable_tables"]))
    reader.casadi.tables.learn(given["settable_tables"])
    names = {role: reader.declare(role, key, given[key]) for role, key in ROLES.items()}
    derivatives = reader.declare("z", "state_derivatives", given["state_derivatives"], len(names["z"]))
    names["z"] += derivatives
    reader.tabulate(given["tables"])
    reader.define(given["definitions"])
    roots = {group: reader.group(group, given[group], names) for group in GROUPS}
    if roots["implicit"] or derivatives:
        _check_implicit(roots, names, derivatives)
        roots |= {"ode": tuple(reader.names[name] for name in derivatives), "algebraic": roots["implicit"]}
    _check_index(reader.graph, "implicit" if derivatives else "algebraic", roots["algebraic"], names["z"])
    angles = reader.angles(given["angles"], roots)
    labels = {node: name for name, node in reversed(reader.names.items())}
    nodes, settable = tuple(reader.graph.nodes), reader.settable_numbers(roots)
    return Equations(nodes, names, roots, labels, angles, len(derivatives), settable, reader.output_names)


def _settable_names(given: Any) -> dict[str, Any]:
    """The name of each settable table, with its start values if they are given here."""
    if isinstance(given, Mapping):
        named = dict(given)
    else:
        named = dict.fromkeys(name_of(e) if is_casadi(e) else e for e in entries("settable_tables", given))
    for name in named:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)*", name):
            raise ProblemError(
                f"model.settable_tables: {str(name)[:80]!r} cannot be part of a C function's name; "
                "list the names of tables, made of ASCII letters, digits and single _"
            )
    return named


def entries(key: str, value: Any) -> list[Any]:
    """A list, a tuple, an array, a SymPy vector or a lone entry, as a list. A CasADi vector stays whole."""
    if value is None:
        return []
    if is_casadi(value):
        return [value]
    if hasattr(value, "shape") and hasattr(value, "__len__"):
        if sum(extent > 1 for extent in value.shape) > 1:
            raise ProblemError(f"model.{key}: expected a list or a vector, not a matrix")
        value = np.array(value, dtype=object).ravel()
    if isinstance(value, Mapping | set | frozenset):
        raise ProblemError(f"model.{key}: expected a list, in order")
    listed = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    limit = MAX_PARAMETERS if key == "parameters" else MAX_ENTRIES
    if len(listed) > limit:
        raise ProblemError(f"model.{key}: it has {len(listed):,} entries; the limit is {limit:,}")
    return listed


def _is_sympy(value: Any) -> bool:
    return hasattr(value, "free_symbols")


class _Reader:
    def __init__(self, settable: Mapping[str, Any]) -> None:
        self.graph, self.settable = Graph(), settable
        self.output_names: tuple[str, ...] = ()
        self.names: dict[str, int] = {}
        self.casadi = Translator(self.graph, settable)

    def new_name(self, where: str, entry: Any) -> str:
        if _is_sympy(entry):
            from riccatigen._model.from_sympy import VARIABLES

            is_name = isinstance(entry, VARIABLES)
        else:
            is_name = isinstance(entry, str) and bool(NAME.fullmatch(entry))
        if not is_name:
            raise ProblemError(
                f"model.{where}: {str(entry)[:80]!r} is not a name; give each name on its own, "
                "made of letters, digits and _ and not starting with a digit"
            )
        if str(entry) in self.names or str(entry) in self.graph.tables:
            raise ProblemError(f"model.{where}: {str(entry)[:80]!r} is declared twice; rename one")
        return str(entry)

    def declare(self, role: str, key: str, value: Any, first: int = 0) -> tuple[str, ...]:
        declared: list[str] = []
        for position, entry in enumerate(entries(key, value)):
            where = f"{key}[{position}]"
            with _blaming(where):
                start = first + len(declared)
                found = self.casadi.declare(entry, role, start, self.names) if is_casadi(entry) else [entry]
            for name in found:
                declared.append(self.new_name(where, name))
                self.names[declared[-1]] = self.graph.variable(role, first + len(declared) - 1)
        return tuple(entries(key, declared))

    def tabulate(self, tables: Any) -> None:
        if not isinstance(tables, Mapping):
            raise ProblemError("model.tables: expected a table of name = { x = [...], values = [...] }")
        for entry, table in tables.items():
            name = self.new_name("tables", entry)
            if name in RESERVED:
                raise ProblemError(f"model.tables: {name!r} is the name of a function; rename the table")
            if self.settable.get(name) is not None:
                raise ProblemError(f"model.settable_tables: {name} has its start values in tables; list only its name")
            self.graph.tables[name] = read_table(name, table, name in self.settable)

    def settable_numbers(self, roots: Mapping[str, tuple[int, ...]]) -> SettableNumbers:
        used = [self.graph.nodes[i] for i in self.graph.reachable(root for group in roots.values() for root in group)]
        arrays = {node.role: self.casadi.tables.arrays[node.role] for node in used if node.op == "entry"}
        found = settable_numbers(self.graph.nodes, arrays)
        for name in self.settable:
            if name not in found.tables:
                known = {node.spline.name for node in used if node.spline}
                raise ProblemError(f"model.settable_tables: {unknown('table', name, known, 'no expression uses one')}")
            if name in arrays and found.tables[name].splines:
                raise ProblemError(f"model.settable_tables: {name} holds a table's values, and has another use too")
        return found

    def angles(self, value: Any, roots: Mapping[str, tuple[int, ...]]) -> frozenset[int]:
        """Each entry is a state or an output: its name, its expression or, for an output, its index."""
        found: list[int] = []
        for i, given in enumerate(entries("angles", value)):
            entry = self.output_names.index(given) if isinstance(given, str) and given in self.output_names else given
            is_index = isinstance(entry, numbers.Integral) and not isinstance(entry, bool)
            nodes = list(roots["outputs"][entry:][:1]) if is_index else self.expressions(f"angles[{i}]", entry)
            outputs = roots["outputs"] + roots["terminal_outputs"]
            if not nodes or any(self.graph.nodes[n].role != "x" and n not in outputs for n in nodes):
                raise ProblemError(
                    f"model.angles[{i}]: {str(entry)[:80]!r} is neither a state nor an output; give a state's name, "
                    "or an output as it stands in outputs or by its index from 0"
                )
            found += nodes
        return frozenset(found)

    def define(self, definitions: Any) -> None:
        if not isinstance(definitions, Mapping):
            raise ProblemError("model.definitions: expected a table of name = expression")
        for entry, value in definitions.items():
            name = self.new_name("definitions", entry)
            self.names[name] = self.expression(f"definitions.{name}", value)

    def group(self, group: str, value: Any, names: Mapping[str, tuple[str, ...]]) -> tuple[int, ...]:
        if isinstance(value, Mapping) and group in ("ode", "next_state"):
            by_name = {str(state): entry for state, entry in value.items()}
            if wrong := sorted({*by_name} ^ {*names["x"]}):
                raise ProblemError(f"model.{group}: its keys must be the states, but see {wrong[0][:80]!r}")
            value = [by_name[state] for state in names["x"]]
        if isinstance(value, Mapping) and group == "outputs":
            if wrong := [name for name in map(str, value) if not NAME.fullmatch(name)]:
                raise ProblemError(f"model.outputs: {wrong[0][:80]!r} is not a name; use letters, digits and _")
            self.output_names, value = tuple(map(str, value)), list(value.values())
        listed = enumerate(entries(group, value))
        roots = tuple(entries(group, [node for i, e in listed for node in self.expressions(f"{group}[{i}]", e)]))
        if group == "outputs" and len(self.output_names) not in (0, len(roots)):
            raise ProblemError("model.outputs: each name stands for one expression, not for a vector")
        if group.endswith("cost") and len(roots) > 1:
            roots = (reduce(self.graph.add, roots),)
        for node in self.graph.variables(roots):
            if node.role not in GROUPS[group]:
                allowed = ", ".join(ROLES[role] for role in GROUPS[group])
                name = names[node.role][node.position]
                raise ProblemError(f"model.{group}: it reads {name!r}, but may depend only on {allowed}")
        return roots

    def expression(self, where: str, value: Any) -> int:
        nodes = self.expressions(where, value)
        if len(nodes) != 1:
            raise ProblemError(f"model.{where}: expected one expression, not a vector of {len(nodes)}")
        return nodes[0]

    def expressions(self, where: str, value: Any) -> list[int]:
        """The node of an expression, or those of a CasADi vector."""
        with _blaming(where):
            return self.casadi(value) if is_casadi(value) else [self.convert(value)]

    def convert(self, value: Any) -> int:
        if isinstance(value, str):
            return parse(self.graph, value, self.names, self.graph.tables)
        if _is_sympy(value):
            from riccatigen._model.from_sympy import Converter

            return Converter(self.graph, self.names)(value)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return self.graph.number(float(value))
        raise ExpressionError(f"expected text, a number, or a SymPy or CasADi expression, not {type(value).__name__}")


@contextmanager
def _blaming(where: str) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        raise ProblemError(f"model.{where}: {error}") from None
    except RecursionError:
        raise ProblemError(f"model.{where}: it nests too deeply; move parts to definitions") from None
    except OverflowError:
        raise ProblemError(f"model.{where}: this is not a finite number") from None


def _check_implicit(
    roots: Mapping[str, tuple[int, ...]], names: Mapping[str, tuple[str, ...]], derivatives: tuple[str, ...]
) -> None:
    if len(derivatives) != len(names["x"]) or len(roots["implicit"]) != len(names["z"]):
        raise ProblemError(
            f"model.implicit: it has {len(roots['implicit'])} equations and {len(derivatives)} state_derivatives; "
            "name a derivative for each state, and give an equation for each state and each algebraic state"
        )
    for key in ("ode", "next_state", "algebraic"):
        if roots[key]:
            raise ProblemError(f"model: implicit and {key} are both given; move all equations into implicit")


def _check_index(graph: Graph, key: str, algebraic: tuple[int, ...], names: tuple[str, ...]) -> None:
    """Refuses algebraic equations whose Jacobian in z is singular whatever its values."""
    if len(algebraic) != len(names):
        raise ProblemError(
            f"model.algebraic: it has {len(algebraic)} equations for {len(names)} algebraic_states; "
            "give one expression that must be zero for each"
        )
    if not names:
        return
    scratch = Graph(graph.nodes)
    try:
        rows = jacobian(scratch, algebraic, [scratch.variable("z", j) for j in range(len(names))])
    except ExpressionError as error:
        raise ProblemError(f"model.{key}: {error}") from None
    pattern = np.array([[j in row for j in range(len(names))] for row in rows])
    if np.linalg.matrix_rank(pattern * np.random.default_rng(0).uniform(1, 2, pattern.shape)) < len(names):
        raise ProblemError(
            f"model.{key}: these equations do not determine the algebraic states, so the index is "
            "above 1; differentiate the constraints until the algebraic states appear, and keep the "
            "originals as terminal_equalities"
        )
