"""Makes a `Model` of a problem's `[model]` table, and checks that it suits the kind."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._model.equations import Equations, entries
from riccatigen._model.model import Model
from riccatigen._model.parser import unknown

_KEYS = tuple(field.name for field in dataclasses.fields(Model) if field.init)


def read_model(given: object, kind: str, base_directory: Path | None = None) -> Model:
    """The model of a problem; `sources` are relative to `base_directory`."""
    if isinstance(given, Mapping):
        given = _from_table(given, base_directory)
    if not isinstance(given, Model):
        raise ProblemError(f"model: kind {kind} needs a [model] table or a riccatigen.Model")
    sizes = given.sizes
    if kind == "nmpc" and not sizes["nu"]:
        raise ProblemError("model.inputs: a controller needs at least one input")
    if kind == "nmpc" and sizes["nw"]:
        raise ProblemError("model.noise: only an estimator has noise; make these parameters, or remove them")
    if kind == "nmhe" and not sizes["ny"]:
        raise ProblemError("model.outputs: an estimator needs at least one measured output")
    if kind == "nmhe" and sizes["nyN"]:
        raise ProblemError("model.terminal_outputs: an estimator measures its outputs at every node; remove it")
    if kind == "nmhe" and given._has_cost:
        raise ProblemError("model.cost: an estimator's cost comes from its covariances; remove cost and terminal_cost")
    if kind == "nmhe":
        _check_measurements(given._equations)
    return given


def _check_measurements(equations: Equations) -> None:
    """The last node has no noise, and the algebraic states follow the input that drives the state."""
    if equations.reads("outputs", "z") and equations.reads("algebraic", "uv"):
        raise ProblemError(
            "model.outputs: a measurement may not depend on inputs or noise through the algebraic states. "
            "Make such an input a parameter, which has a value at every node, and let such noise drive a state"
        )


def _from_table(table: Mapping[Any, Any], base_directory: Path | None) -> Model:
    for key in table:
        if key not in _KEYS:
            choices = f"the keys are {', '.join(_KEYS)}"
            raise ProblemError(f"model: {unknown('key', str(key), _KEYS, choices)}")
    keys = {key: value for key, value in table.items() if value is not None}
    if base_directory is not None and "sources" in keys:
        paths = entries("sources", keys["sources"])
        keys["sources"] = [base_directory / path if isinstance(path, str) else path for path in paths]
    return Model(**keys)
