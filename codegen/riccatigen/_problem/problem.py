"""The validated, frozen problem."""

import importlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import presence, scalars
from riccatigen._problem.arrays import as_array
from riccatigen._problem.document import read_document
from riccatigen._problem.fields import FIELDS, KINDS, NONLINEAR, SIZES, Array, Field
from riccatigen._problem.limits import MAX_HORIZON, MAX_SIZE
from riccatigen._problem.messages import about, shown, suggestion
from riccatigen._problem.options import Options, checked_settings, options_from
from riccatigen._problem.validate import Request, validate

KEYS = ("name", "kind", "horizon", *SIZES, "data", "constant", "varying", "model", "solver", "estimator")


class Problem:
    """A control or estimation problem. The arguments are the keys of a problem file.

    Construction validates everything and raises `ProblemError` otherwise. Afterwards `fields` holds the
    fields that the problem has, and `data` their start values: read-only float64 arrays of the field's
    shape, behind a stage axis where the value differs by stage.
    """

    name: str
    kind: str
    horizon: int
    source: Path | None
    sizes: Mapping[str, int]
    fields: Mapping[str, Field]
    data: Mapping[str, Array]
    constant: frozenset[str]
    varying: frozenset[str]
    model: Any
    estimator: "Problem | None"
    options: Options
    _request: Request
    _settings: Mapping[str, Any]
    _implied: frozenset[str] = frozenset()

    def __init__(
        self,
        name: str = "solver",
        kind: str = "mpc",
        horizon: int | None = None,
        *,
        data: Mapping[str, Any] | None = None,
        constant: Iterable[str] = (),
        varying: Iterable[str] = (),
        model: Any = None,
        solver: Mapping[str, Any] | None = None,
        estimator: "Problem | str | os.PathLike[str] | None" = None,
        source: str | os.PathLike[str] | None = None,
        **sizes: int | None,
    ) -> None:
        path = None if source is None else Path(source)
        directory = path.parent if path else Path()
        with about(path):
            kind = scalars.choice("kind", kind, KINDS)
            settings = checked_settings(scalars.table("solver", solver))
            self._keep(name=scalars.solver_name(name), kind=kind, source=path)
            self._keep(_settings=settings, options=options_from(settings, kind))
            request = Request(
                kind=kind,
                horizon=None if horizon is None else scalars.count("horizon", horizon, 1, MAX_HORIZON),
                sizes=_stated_sizes(kind, sizes),
                constant=presence.field_names(kind, "constant", constant),
                varying=presence.field_names(kind, "varying", varying),
                model=_read_model(kind, model, directory),
                arrays=_read_data(kind, scalars.table("data", data)),
                implied=self._implied,
            )
            self._adopt(request)
            self._keep(estimator=_read_estimator(kind, estimator, directory))

    def _adopt(self, request: Request) -> None:
        checked = validate(request)
        for array in checked.data.values():
            array.flags.writeable = False
        self._keep(
            horizon=checked.horizon,
            sizes=MappingProxyType(checked.sizes),
            fields=MappingProxyType({n: f for n, f in FIELDS[self.kind].items() if n in checked.present}),
            data=MappingProxyType(checked.data),
            constant=checked.constant,
            varying=checked.varying,
            model=request.model,
            _request=request,
            _implied=checked.implied,
        )

    def _keep(self, **attributes: object) -> None:
        vars(self).update(attributes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Problem is frozen; use replace({name}=...)")

    def __repr__(self) -> str:
        sizes = "".join(f", {name}={size}" for name, size in self.sizes.items() if size)
        return f"Problem(name={self.name!r}, kind={self.kind!r}, horizon={self.horizon}{sizes})"

    def shape(self, name: str) -> tuple[int, ...]:
        """The shape of a field at one stage."""
        return tuple(self.sizes[size] for size in self._field(name).shape)

    def stages(self, name: str) -> range | None:
        """The stages of a field, or None if it has none."""
        return self._field(name).stage_range(self.horizon)

    def value(self, name: str) -> Array:
        """A field's start value or else its default, behind a stage axis if it was given with one."""
        if name in self.data:
            return self.data[name]
        if name == "QN" and "Q" in self.data:
            return np.asarray(self.data["Q"].reshape(-1, *self.shape("Q"))[-1])
        return self._field(name).default(self.shape(name))

    def replace(self, **changes: Any) -> "Problem":
        """A problem made from the same arguments but for these. `data` replaces the whole table."""
        request = self._request
        arguments: dict[str, Any] = {
            "name": self.name,
            "kind": self.kind,
            "horizon": request.horizon,
            "data": request.arrays,
            "constant": request.constant,
            "varying": request.varying,
            "model": self.model,
            "solver": self._settings,
            "estimator": self.estimator,
            "source": self.source,
            **request.sizes,
        }
        other = object.__new__(Problem)
        if changes.get("kind", self.kind) == self.kind:
            other._keep(_implied=self._implied)
        Problem.__init__(other, **arguments | changes)
        return other

    def with_options(self, **flags: Any) -> "Problem":
        """The same problem with these solver options in place of its own. None changes nothing."""
        settings = {**self._settings, **checked_settings(flags)}
        other = object.__new__(Problem)
        other._keep(**vars(self) | {"_settings": settings, "options": options_from(settings, self.kind)})
        return other

    def _field(self, name: str) -> Field:
        presence.field_names(self.kind, f"kind {self.kind}", [name])
        return FIELDS[self.kind][name]


def load_problem(path: str | os.PathLike[str], **overrides: Any) -> Problem:
    """The problem in a TOML or JSON file. Keyword arguments that are not None replace its keys."""
    changes = {key: value for key, value in overrides.items() if value is not None}
    return Problem(**read_document(Path(path)) | changes, source=path)


def _stated_sizes(kind: str, sizes: Mapping[str, object]) -> dict[str, int]:
    for key in sizes:
        if key in FIELDS[kind]:
            raise ProblemError(f"{key} is a field. Move it into [data].")
        if key not in SIZES:
            raise ProblemError(f"unknown key {shown(key)}. {suggestion('horizon' if key == 'N' else key, KEYS)}")
    return {key: scalars.count(key, size, 0, MAX_SIZE) for key, size in sizes.items() if size is not None}


def _read_model(kind: str, model: object, directory: Path) -> Any:
    if kind not in NONLINEAR:
        if model is not None:
            raise ProblemError(f'kind {kind} takes no [model]. For a nonlinear problem, write kind = "n{kind}".')
        return None
    if model is None:
        raise ProblemError(f"kind {kind} needs a [model] with its states and equations.")
    return importlib.import_module("riccatigen._model").read_model(model, kind, directory)


def _read_estimator(kind: str, estimator: object, directory: Path) -> Problem | None:
    if estimator is None:
        return None
    if kind != "nmpc":
        raise ProblemError(f"estimator is for the kind nmpc, not {kind}. Remove it.")
    if isinstance(estimator, str | os.PathLike):
        path = directory / estimator
        keys = read_document(path)
        estimator = Problem(**keys, source=path) if keys.get("kind") == "nmhe" else None
    if not isinstance(estimator, Problem) or estimator.kind != "nmhe":
        raise ProblemError("estimator must be a problem of kind nmhe, or the name of its file.")
    return estimator


def _read_data(kind: str, data: Mapping[str, Any]) -> dict[str, Array]:
    presence.field_names(kind, "[data]", data)
    arrays = {}
    for name, value in data.items():
        if value is not None:
            with about(name):
                arrays[name] = as_array(value)
    return arrays
