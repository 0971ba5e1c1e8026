"""The public `Model`: a nonlinear plant, validated when it is made."""

from __future__ import annotations

import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._model.equations import Equations, entries, read_equations
from riccatigen._model.from_casadi import is_casadi, without_casadi
from riccatigen._model.parser import unknown
from riccatigen._model.sources import read_sources
from riccatigen._model.tableaus import IMPLICIT, INTEGRATORS

MAX_STEPS = 10_000
MAX_IMPLICIT_STATES = 300

_DYNAMICS = ("ode", "next_state", "ode_function", "next_state_function")
_SIZES = {
    "nx": "x",
    "nu": "u",
    "np": "p",
    "na": "z",
    "nw": "v",
    "ny": "outputs",
    "nyN": "terminal_outputs",
    "ng": "constraints",
    "ngN": "terminal_constraints",
    "nd": "terminal_equalities",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Model:
    """The plant of an `nmpc` or `nmhe` problem, with the keys of a problem file's `[model]` table.

    Names are strings, or SymPy or CasADi symbols; expressions are strings, numbers, or those of SymPy or CasADi.
    The dynamics are one of `ode`, `implicit`, `next_state`, `ode_function` and `next_state_function`.

    >>> Model(states=["angle", "rate"], inputs=["torque"], ode=["rate", "torque - sin(angle)"], dt=0.1).steps
    1
    """

    states: Sequence[Any] = ()
    inputs: Sequence[Any] = ()
    parameters: Sequence[Any] = ()
    noise: Sequence[Any] = ()
    algebraic_states: Sequence[Any] = ()
    definitions: Mapping[Any, Any] = field(default_factory=dict)
    tables: Mapping[str, Any] = field(default_factory=dict)
    ode: Sequence[Any] | Mapping[Any, Any] = ()
    algebraic: Sequence[Any] = ()
    state_derivatives: Sequence[Any] = ()
    implicit: Sequence[Any] = ()
    next_state: Sequence[Any] | Mapping[Any, Any] = ()
    ode_function: str | None = None
    next_state_function: str | None = None
    sources: Sequence[str | os.PathLike[str]] = ()
    outputs: Sequence[Any] | Mapping[str, Any] = ()
    terminal_outputs: Sequence[Any] = ()
    constraints: Sequence[Any] = ()
    terminal_constraints: Sequence[Any] = ()
    terminal_equalities: Sequence[Any] = ()
    cost: Any = ()
    terminal_cost: Any = ()
    angles: Sequence[Any] = ()
    dt: float | Sequence[float] | None = None
    integrator: str | None = None
    steps: int | Sequence[int] = 1
    settable_tables: Sequence[Any] | Mapping[str, Any] = ()
    _equations: Equations = field(init=False, repr=False)
    _files: Mapping[str, str] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_equations", read_equations(vars(self)))
        dynamics = _check_dynamics(self)
        _check_function(self, dynamics)
        _check_time(self, dynamics)
        if dynamics.startswith("ode"):
            object.__setattr__(self, "integrator", _integrator(self))
        object.__setattr__(self, "_files", read_sources(self.sources))

    @property
    def _intervals(self) -> tuple[float, ...]:
        """The length of every interval, or that of each; none for a map without a `dt`."""
        return () if self.dt is None else tuple(map(float, np.ravel(self.dt)))

    @property
    def _has_cost(self) -> bool:
        return bool(self._equations.roots["cost"] or self._equations.roots["terminal_cost"])

    @property
    def _output_texts(self) -> tuple[str, ...]:
        """The outputs' names, or else their text. Those of CasADi go by a state's name, or else by their index."""
        if self._equations.output_names:
            return self._equations.output_names
        given, equations = entries("outputs", self.outputs), self._equations
        if len(given) == self.sizes["ny"] and not any(map(is_casadi, given)):
            return tuple(map(str, given))
        return tuple(equations.labels.get(root, f"y{i}") for i, root in enumerate(equations.roots["outputs"]))

    def __getstate__(self) -> dict[str, Any]:
        """CasADi's expressions cannot be pickled, and only their translation is still needed."""
        texts = {} if self._equations.output_names else {"outputs": self._output_texts}
        return {key: without_casadi(value) for key, value in vars(self).items()} | texts

    def __repr__(self) -> str:
        """The keys that were given."""
        values = ((key, getattr(self, key.name)) for key in fields(self) if key.repr)
        given = [f"{key.name}={value!r}" for key, value in values if repr(value) not in (repr(key.default), "{}")]
        return f"Model({', '.join(given)})"

    @property
    def sizes(self) -> dict[str, int]:
        """The lengths of the model's lists, under the names of the problem's sizes."""
        lists: dict[str, Sequence[object]] = {**self._equations.names, **self._equations.roots}
        return {size: len(lists[key]) for size, key in _SIZES.items()}


def with_settable_tables(model: Any, names: Any) -> Any:
    """The model, or its [model] table, with this key of a problem as its own."""
    if names is None or not isinstance(model, Model | Mapping):
        return model
    if model._equations.settable.tables if isinstance(model, Model) else "settable_tables" in model:
        raise ProblemError("settable_tables is given in the model too. Keep one.")
    return replace(model, settable_tables=names) if isinstance(model, Model) else {**model, "settable_tables": names}


def _check_dynamics(model: Model) -> str:
    """The one key that holds the dynamics."""
    roots, nx = model._equations.roots, model.sizes["nx"]
    if not nx:
        raise ProblemError("model.states: name at least one state")
    given = [key for key in _DYNAMICS if (roots[key] if key in roots else getattr(model, key) is not None)]
    if len(given) != 1:
        found = f"{' and '.join(given)} are both given" if given else "it has no dynamics"
        raise ProblemError(f"model: {found}; give exactly one of {', '.join(_DYNAMICS)}")
    key = given[0]
    if key in roots and len(roots[key]) != nx:
        raise ProblemError(f"model.{key}: it has {len(roots[key])} expressions for {nx} states; give one each")
    if model.sizes["na"] and key != "ode":
        raise ProblemError(f"model.algebraic_states: they go with ode, not with {key}")
    return key


def _check_function(model: Model, dynamics: str) -> None:
    if not dynamics.endswith("_function"):
        if model.sources:
            raise ProblemError("model.sources: they go with ode_function or next_state_function")
        return
    name = getattr(model, dynamics)
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", name):
        raise ProblemError(f"model.{dynamics}: {str(name)[:80]!r} is not the name of a C function")
    if name.lower().startswith("rg_"):
        raise ProblemError(f"model.{dynamics}: names that start with rg_ are reserved; rename the function")


def _check_time(model: Model, dynamics: str) -> None:
    steps: Any = model.steps
    dt: Any = model.dt
    counts = list(np.array(steps, object).ravel()) if isinstance(steps, list | tuple | np.ndarray) else [steps]
    if not counts or not all(
        isinstance(n, numbers.Integral) and not isinstance(n, bool) and 1 <= int(n) <= MAX_STEPS for n in counts
    ):
        raise ProblemError(
            f"model.steps: expected a whole number from 1 to {MAX_STEPS:,}, or a list with one for each interval"
        )
    object.__setattr__(model, "steps", tuple(map(int, counts)) if np.ndim(steps) else steps)
    if not dynamics.startswith("ode"):
        if model.integrator is not None or model.steps != 1:
            raise ProblemError(f"model: {dynamics} is not integrated; remove integrator and steps")
        if dt is None:
            return
    listed = dynamics.startswith("ode") and isinstance(dt, list | tuple | np.ndarray)
    lengths = list(np.array(dt, object).ravel()) if listed else [dt]
    is_number = all(isinstance(h, numbers.Real) and not isinstance(h, bool) for h in lengths)
    if not (lengths and is_number and all(0 < h < 1e30 for h in lengths)):
        raise ProblemError(
            "model.dt: give the length of one interval as a positive number or, for an ODE, a list with that of each"
        )


def _integrator(model: Model) -> str:
    sizes = model.sizes
    default = "radau3" if sizes["na"] else "rk4"
    name = default if model.integrator is None else str(model.integrator).lower()
    if name not in INTEGRATORS:
        choices = f"use {', '.join(INTEGRATORS)}"
        raise ProblemError(f"model.integrator: {unknown('integrator', name, (), choices)}")
    if sizes["na"] and name not in IMPLICIT:
        raise ProblemError(f"model.integrator: a DAE needs an implicit one; use {', '.join(IMPLICIT)}")
    if name in IMPLICIT and sizes["nx"] + sizes["na"] > MAX_IMPLICIT_STATES:
        raise ProblemError(f"model.integrator: {name} is limited to {MAX_IMPLICIT_STATES} states; use rk4")
    return name
