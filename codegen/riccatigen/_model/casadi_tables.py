"""Translates the calls of CasADi's interpolants and B-splines, fixed or parametric, and of their derivatives."""

from __future__ import annotations

import itertools
import math
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from riccatigen._model.casadi_nodes import DERIVATIVE, SPLINE, nodes_of
from riccatigen._model.casadi_splines import (
    Array,
    Layout,
    agree,
    grids_of,
    is_linear,
    layout_of,
    sample_points,
    untranslatable,
)
from riccatigen._model.derivatives import jacobian
from riccatigen._model.evaluate import evaluate
from riccatigen._model.graph import ExpressionError, Graph
from riccatigen._model.splines import Settable, Spline, finite_numbers

Nonzeros = Sequence[Sequence[int]]
"""The nodes of each argument or result of a function."""

# CasADi names a derivative after its function: jac_f, or fwd2_f and adj2_f with the number of directions.
_DERIVED = re.compile(r"(jac|fwd|adj)(\d*)_(.+)")


def undeclared(symbol: str) -> ExpressionError:
    return ExpressionError(
        f"the symbol {symbol!r} is not declared; list it in states, inputs or parameters, "
        "or if it is an MX with the values of a table, in settable_tables"
    )


class Tables:
    """Knows the interpolants of a model. `settable` has the names of those that are, with any start values."""

    def __init__(self, graph: Graph, settable: Mapping[str, Any]) -> None:
        self.graph, self.settable = graph, settable
        self.arrays: dict[str, Array] = {}  # the start values of each free symbol
        self._interpolants: dict[str, dict[int, Any]] = {}  # by name and by hash
        self._layouts: dict[int, tuple[Any, Layout]] = {}  # a function is kept, since its hash is its address
        self._splines: dict[tuple[object, ...], list[Spline]] = {}
        self._owners: dict[str, tuple[object, ...]] = {}  # the key of each settable name

    @property
    def casadi(self) -> Any:
        return sys.modules["casadi"]

    def learn(self, functions: Any) -> None:
        """Note the interpolants in a list."""
        for function in functions if isinstance(functions, list | tuple) else [functions]:
            if hasattr(function, "n_in") and function.class_name().endswith("Interpolant"):
                self._interpolants.setdefault(function.name(), {})[hash(function)] = function

    def survey(self, function: Any) -> None:
        """Note the interpolants that a function calls, so that their derivatives are known wherever they stand."""
        called = [node.which_function() for node in nodes_of(function) if node.is_call()]
        if function.is_a("SXFunction") and hasattr(self.casadi.SX, "is_call"):
            called = [node.which_function() for node in function.instructions_sx().nonzeros() if node.is_call()]
        self.learn(called)
        for inner in {hash(inner): inner for inner in called}.values():
            self.survey(inner)

    def entries_of(self, symbol: Any) -> list[int]:
        """The nodes of an MX symbol that is no variable of the model."""
        name = symbol.name()
        shape = (symbol.nnz(),) if symbol.is_vector() or not symbol.is_dense() else symbol.shape
        start = self.arrays.setdefault(name, self._start(name, shape))
        if start.shape != shape:
            raise ExpressionError(f"two symbols are named {name!r}; rename one")
        return [self.graph.entry(name, i, float(value)) for i, value in enumerate(start.ravel("F"))]

    def _start(self, name: str, shape: tuple[int, ...]) -> Array:
        given = self.settable.get(name)
        start = np.zeros(shape) if given is None else finite_numbers(f"model.settable_tables.{name}", given)
        if start.size != math.prod(shape):
            raise ExpressionError(f"settable_tables gives {name} {start.size} start values for {math.prod(shape)}")
        return start.reshape(shape, order="F")

    def is_derivative(self, name: str) -> bool:
        """Whether a function of this name is a derivative of an interpolant whose values may change."""
        base = name
        while base not in self._interpolants and base not in self.settable and (match := _DERIVED.fullmatch(base)):
            base = match[3]
        known = list(self._interpolants.get(base, {}).values())
        if base == name or not (base in self.settable or any(function.n_in() > 1 for function in known)):
            return False
        if len(known) != 1:
            mend = "several interpolants have that name" if known else "list the interpolant itself in settable_tables"
            raise ExpressionError(f"it uses a derivative of {base} whose grid is not known; {mend}")
        return True

    def translates(self, function: Any) -> bool:
        name, kind = function.name(), function.class_name()
        return bool("Interpolant" in kind or name == SPLINE or name.startswith(DERIVATIVE) or self.is_derivative(name))

    def apply(self, function: Any, arguments: Nonzeros) -> list[list[int]]:
        """The nonzeros of the results of such a function."""
        name = function.name().removeprefix(DERIVATIVE)
        if not function.class_name().endswith("Interpolant") and self.is_derivative(name):
            return self._derivative(name, arguments)
        graph, point = self.graph, arguments[0]
        if function.class_name() == "LinearInterpolantJac":
            splines, units = self._fixed(function, None), np.eye(len(point), dtype=int).tolist()
            return [[graph.look_up(spline, point, orders) for orders in units for spline in splines]]
        splines, orders = self._splines_of(function, arguments)
        values = [graph.look_up(spline, point, orders) for spline in splines]
        # CasADi's B-splines are zero beyond their grid, and its linear interpolants go on straight.
        for axis, arg in enumerate(() if is_linear(function) else point):
            low, high = map(graph.number, splines[0].domain(axis))
            values = [graph.select(arg, low, graph.zero, graph.select(high, arg, graph.zero, v)) for v in values]
        return [values]

    def _layout(self, function: Any) -> Layout:
        if hash(function) not in self._layouts:
            self._layouts[hash(function)] = function, layout_of(self.casadi, function)
        return self._layouts[hash(function)][1]

    def _splines_of(self, function: Any, arguments: Nonzeros) -> tuple[list[Spline], Sequence[int]]:
        """The spline of each result, and the orders of their derivative that the function is."""
        graph = self.graph
        if len(arguments) == 1:
            return self._fixed(function, None), ()
        if len(arguments) > 2 or (is_linear(function) and function.name_in(1) != "c"):
            raise ExpressionError(f"the interpolant {function.name()} has a parametric grid; only values can change")
        constants = [graph.constant(node) for node in arguments[1]]
        if None not in constants:
            return self._fixed(function, np.array(constants)), ()
        leaves = [graph.nodes[i] for i in graph.reachable(arguments[1]) if graph.nodes[i].role]
        symbol = leaves[0].role
        if any(leaf.op != "entry" or leaf.role != symbol for leaf in leaves):
            raise ExpressionError(
                "the values of a parametric table must be one MX symbol of their own. "
                "Take it out of parameters, and list its name in settable_tables"
            )
        name = symbol if symbol in self.settable or function.name() == SPLINE else function.name()
        if name not in self.settable:
            raise undeclared(symbol)
        blank, size = self._layout(function).blank, self.arrays[symbol].size
        orders = self._orders(function, arguments[1], symbol)
        if orders is None:
            raise ExpressionError(f"the values of a parametric table must be the whole symbol {symbol!r}, as it stands")
        base = _integral(blank, orders)
        grids = () if function.name() == SPLINE else grids_of(function, blank)
        key = (symbol, base.degrees, *(knots[1:-1].tobytes() for knots in base.knots), bool(grids))
        if key not in self._splines:
            splines = Layout(base, None).splines(self._start(name, (size,)), grids)
            self._splines[key] = self._made_settable(name, key, splines, grids)
        return self._splines[key], orders

    def _orders(self, function: Any, numbers: Sequence[int], symbol: str) -> tuple[int, ...] | None:
        """Which derivative of a spline with the symbol as its numbers the function is, found by trying one.

        CasADi differentiates a bare B-spline by giving another one the differences of its coefficients.
        """
        blank, trial = self._layout(function).blank, np.random.default_rng(1).uniform(size=self.arrays[symbol].size)
        graph = Graph(n._replace(op="variable", role="x") if n.op == "entry" else n for n in self.graph.nodes)
        points, is_bare = sample_points(blank), function.name() == SPLINE
        theirs = function(np.array(points), evaluate(graph, numbers, {"x": trial}))
        for orders in itertools.product(range(3 if is_bare else 1), repeat=len(points)):
            base = _integral(blank, orders)
            if base.coefficients.size * function.nnz_out(0) == trial.size:
                splines = Layout(base, None).splines(trial, () if is_bare else grids_of(function, blank))
                if agree([spline(points, orders) for spline in splines], theirs):
                    return orders
        return None

    def _fixed(self, function: Any, numbers: Array | None) -> list[Spline]:
        """The splines of a function with its own numbers, or with these. They are compared with it before use."""
        layout, name = self._layout(function), function.name()
        key = (hash(function), None if numbers is None else numbers.tobytes())
        if key in self._splines:
            return self._splines[key]
        needs_grids = name != SPLINE and (numbers is not None or name in self.settable)
        grids = grids_of(function, layout.blank) if needs_grids else ()
        if numbers is None and layout.fixed is None:
            raise untranslatable(function)
        splines = layout.splines(np.asarray(layout.fixed)) if numbers is None else layout.splines(numbers, grids)
        points = sample_points(layout.blank)
        if function.class_name() == "LinearInterpolantJac":
            ours = [[s(points, orders) for orders in np.eye(len(points), dtype=int).tolist()] for s in splines]
            is_same = agree(np.transpose(ours, (0, 2, 1)), function(np.array(points), 0))
        else:
            theirs = function(np.array(points), *[numbers] * (numbers is not None))
            is_same = agree([spline(points, [0] * len(points)) for spline in splines], theirs)
        if not is_same:
            raise untranslatable(function)
        if self.settable.get(name) is not None:
            raise ExpressionError(f"the interpolant {name} has start values of its own; list only its name")
        self._splines[key] = self._made_settable(name, key, splines, grids) if name in self.settable else splines
        return self._splines[key]

    def _made_settable(
        self, name: str, key: tuple[object, ...], splines: list[Spline], grids: tuple[Array, ...]
    ) -> list[Spline]:
        if self._owners.setdefault(name, key) != key or name in self.graph.tables:
            raise ExpressionError(f"two different tables go by the settable name {name!r}; give each its own")
        shape = (*[len(splines)] * (len(splines) > 1), *splines[0].coefficients.shape)
        return [replace(s, name=name, settable=Settable(shape, "F", i, grids)) for i, s in enumerate(splines)]

    def _function(self, name: str) -> Any:
        """An interpolant, or a derivative of one."""
        match = _DERIVED.fullmatch(name)
        if name in self._interpolants or not match:
            return next(iter(self._interpolants[name].values()))
        inner = self._function(match[3])
        return inner.jacobian() if match[1] == "jac" else getattr(inner, _MAKERS[match[1]])(int(match[2]))

    def _derivative(self, name: str, arguments: Nonzeros) -> list[list[int]]:
        """Differentiate our own look-up. The arguments are those of the inner function, its results, and seeds."""
        graph, match = self.graph, _DERIVED.fullmatch(name)
        assert match
        outer, inner = self._function(name), self._function(match[3])
        given, seeds = arguments[: inner.n_in()], arguments[inner.n_in() + inner.n_out() :]
        inputs = [[n if graph.nodes[n].op == "entry" else graph.alias(n) for n in nodes] for nodes in given]
        places = [(i, at) for i in range(inner.n_in()) for at in inner.sparsity_in(i).find()]
        outputs = (
            self._derivative(match[3], inputs) if match[3] not in self._interpolants else self.apply(inner, inputs)
        )
        ends = [(o, at) for o in range(inner.n_out()) for at in inner.sparsity_out(o).find()]
        rows = jacobian(graph, [*itertools.chain(*outputs)], [*itertools.chain(*inputs)])
        first_seed = inner.n_in() + inner.n_out()
        seeded = [dict(zip(outer.sparsity_in(first_seed + i).find(), s, strict=True)) for i, s in enumerate(seeds)]
        terms: list[dict[int, list[int]]] = [{} for _ in range(outer.n_out())]  # by their place in the dense result
        for (o, row), slopes in zip(ends, rows, strict=True):
            for column, slope in slopes.items():
                i, at = places[column]
                if match[1] == "jac":
                    terms[o * inner.n_in() + i][row + at * inner.numel_out(o)] = [slope]
                    continue
                ends_of_slope = [(i, at, inner.numel_in(i)), (o, row, inner.numel_out(o))]
                (source, place, size), (target, to, length) = ends_of_slope[:: 1 if match[1] == "fwd" else -1]
                for direction in range(int(match[2])):
                    seed = seeded[source].get(place + direction * size, graph.zero)
                    terms[target].setdefault(to + direction * length, []).append(graph.multiply(slope, seed))
        return [
            [reduce(graph.add, found.get(at, ()), graph.zero) for at in outer.sparsity_out(o).find()]
            for o, found in enumerate(terms)
        ]


_MAKERS = {"fwd": "forward", "adj": "reverse"}


def _integral(blank: Spline, orders: Sequence[int]) -> Spline:
    """The B-splines of which these are a derivative. The knots that a derivative drops have no effect in the grid."""
    knots = tuple(np.pad(knots, order, "edge") for knots, order in zip(blank.knots, orders, strict=True))
    degrees = tuple(degree + order for degree, order in zip(blank.degrees, orders, strict=True))
    return Spline(blank.name, knots, degrees, np.zeros(np.add(blank.coefficients.shape, orders)))
