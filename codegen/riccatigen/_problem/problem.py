"""The validated, frozen problem."""

import dataclasses
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.account import FileRead
from riccatigen._files.disk import locate
from riccatigen._files.document import read_document
from riccatigen._files.lookup import with_tables_read
from riccatigen._model import read_model, with_settable_tables
from riccatigen._problem import presence, timing
from riccatigen._problem.cautions import cautions
from riccatigen._problem.controller import KEYS as CONTROLLER_KEYS
from riccatigen._problem.controller import OBSERVER_COVARIANCES, Controller, read_controller
from riccatigen._problem.data import read_data
from riccatigen._problem.design.lqr import terminal_lqr
from riccatigen._problem.design.observer import default_covariances, design_observer
from riccatigen._problem.design.operating_point import STARTS_AT
from riccatigen._problem.domain import Domain, read_domain
from riccatigen._problem.fields import FIELDS, KINDS, NONLINEAR, SIZES, Array, Field, fields_of
from riccatigen._problem.groups import ROW_GROUPS, RowGroup
from riccatigen._problem.names import NAMED_SIZES, Names, column_names, read_names
from riccatigen._problem.options import OPTIONS, Options, checked_settings, options_from
from riccatigen._problem.plants import hold_time, plant_data, sample_time_of, state_space
from riccatigen._problem.settable import check_settable, with_only_settable
from riccatigen._problem.shapes import HORIZON
from riccatigen._problem.simulation import Simulation, read_simulation
from riccatigen._problem.validate import Request, validate, with_irregular_hold
from riccatigen._problem.window import first_window, is_longer_log
from riccatigen._values import scalars
from riccatigen._values.limits import MAX_HORIZON, largest_size
from riccatigen._values.messages import about, shape_text, shown, suggestion

_KEYS = (
    *("name", "kind", "horizon", "data", "constant", "settable", "varying", "continuous", "sample_time"),
    *("model", "settable_tables", "estimator", "solver", "simulation", "domain", *CONTROLLER_KEYS, *NAMED_SIZES),
)
_FOLLOWS = {"QN": "Q", "WN": "W", "yN_ref": "y_ref"}
_MOST_PRINTED = 16


class Problem:
    """A control or estimation problem. The arguments are the keys of a problem file.

    Construction validates everything and raises `ProblemError` otherwise. Afterwards `fields` holds the
    fields that the problem has, and `data` their start values: read-only float64 arrays of the field's
    shape, behind a stage axis where the value differs by stage. If an estimator's y comes from a file
    with more samples than the horizon holds, `data` is the first window and `record` the problem over all.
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
    record: "Problem | None"
    options: Options
    controller: Controller
    names: Names
    sample_time: float | None
    simulation: Simulation | None = None
    domain: Domain = MappingProxyType({})
    files: tuple[Path, ...] = ()  # every file that was read
    _reads: Mapping[str, FileRead]  # what each field took from its file
    _request: Request
    _settings: Mapping[str, Any]
    _keys: Mapping[str, Any]  # the controller's keys, the names, [simulation] and [domain], as they were given
    _discretised = False  # whether the plant was given in continuous time
    _times: Array | None = None  # of a log's samples, as it gives them
    _derived = False  # whether replace made it, from a problem whose warnings have been given
    _implied: frozenset[str] = frozenset()
    _settable: frozenset[str] | None = None  # the key settable, if it was given
    _unvalued: frozenset[str] = frozenset()  # fields that began without a start value, and so stay settable
    _continuous: Mapping[str, Array] = MappingProxyType({})  # the plant before it was discretised
    _origins: Mapping[str, Path] = MappingProxyType({})

    def __init__(
        self,
        name: str = "solver",
        kind: str = "mpc",
        horizon: int | None = None,
        *,
        data: Mapping[str, Any] | None = None,
        constant: Iterable[str] = (),
        settable: Iterable[str] | None = None,
        varying: Iterable[str] = (),
        plant: Any = None,
        continuous: bool | None = None,
        sample_time: float | None = None,
        model: Any = None,
        settable_tables: Iterable[Any] | None = None,
        solver: Mapping[str, Any] | None = None,
        estimator: "Problem | str | os.PathLike[str] | None" = None,
        source: str | os.PathLike[str] | None = None,
        blocks: Iterable[int] | None = None,
        control_horizon: int | None = None,
        delay: int | None = None,
        terminal_weight: str | None = None,
        observer: str | None = None,
        start_constraints: bool | None = None,
        free_start: Iterable[Any] | None = None,
        measured: Iterable[Any] | None = None,
        observer_gain: str | None = None,
        cones: Iterable[Mapping[str, Any]] | None = None,
        states: Iterable[str] | None = None,
        inputs: Iterable[str] | None = None,
        outputs: Iterable[str] | None = None,
        simulation: Mapping[str, Any] | None = None,
        domain: Mapping[str, Any] | None = None,
        **sizes: int | None,
    ) -> None:
        path = None if source is None else Path(source)
        directory = path.parent if path else Path()
        shaping = (blocks, control_horizon, delay, terminal_weight, observer, start_constraints, free_start)
        keys = _given(CONTROLLER_KEYS, (*shaping, measured, observer_gain, cones))
        named = _given(NAMED_SIZES, (states, inputs, outputs))
        with about(path):
            kind = scalars.choice("kind", kind, KINDS)
            given, options = scalars.table("data", data), scalars.table("solver", solver)
            _check_placement(kind, given, options)
            settings = checked_settings(options)
            self._keep(name=scalars.solver_name(name), kind=kind, source=path)
            self._keep(_settings=settings, options=options_from(settings, kind))
            stated = _stated_sizes(kind, sizes)
            horizon = None if horizon is None else scalars.count("horizon", horizon, 1, MAX_HORIZON)
            nominal = sample_time or (model.get("dt") if isinstance(model, Mapping) else getattr(model, "dt", None))
            model, table_files = with_tables_read(model, directory)
            model = _read_model(kind, _with_some_dt(model, given), directory, settable_tables)
            names = read_names(named, model)
            controller = read_controller(kind, keys, horizon, names)
            presence.field_names(kind, "[data]", given)
            varying, plant = presence.field_names(kind, "varying", varying), state_space(plant)
            given |= plant_data(kind, plant, given, {*given, *varying, *keys, *named})
            known = {**(model.sizes if model else {}), **stated, HORIZON: horizon or 0}
            known |= {size: len(entries) for size, entries in names.items()} | controller.sizes
            known = {key: size for key, size in known.items() if size} | {"nt": 1}
            table = fields_of(kind, controller)
            arrays, reads = read_data(kind, table, given, directory, known, column_names(names, model))
            files = {field: read.path for field, read in reads.items()}
            listed = {"constant": constant, "varying": varying}
            fixed, moving = (presence.field_names(kind, key, names) for key, names in listed.items())
            stamps, arrays = arrays.get("time"), timing.with_lengths(arrays, fixed | moving, nominal)
            self._keep(_times=timing.sample_times(stamps, arrays.get("dt"), self._times))
            if kind == "mhe" and "dt" in arrays and sample_time is None and (continuous or plant is not None):
                sample_time = float(arrays["dt"][arrays["dt"] > 0][0])
            request = Request(
                kind=kind,
                horizon=horizon,
                sizes=stated,
                arrays=arrays,
                constant=fixed,
                varying=moving,
                model=model,
                files={**self._origins, **files},
                hold_time=hold_time(kind, plant, continuous, sample_time),
                controller=controller,
                names=names,
                implied=self._implied,
            )
            partner = _read_estimator(kind, estimator, directory)
            read = (*self.files, path, *table_files, *files.values(), *(partner.files if partner else ()))
            self._keep(_reads=reads, estimator=partner, files=tuple(dict.fromkeys(filter(None, read))))
            keys |= {"cones": deepcopy(keys["cones"])} if "cones" in keys else {}
            self._keep(controller=controller, names=names, _keys=keys | named)
            self._keep(sample_time=sample_time_of(plant, sample_time, model))
            request = with_irregular_hold(request)
            if settable is not None:
                self._keep(_settable=presence.field_names(kind, "settable", settable))
                request = with_only_settable(request, {*(self._settable or ()), *self._unvalued})
            self._adopt(request)
            check_settable(self._settable or (), self.fields, self.constant)
            self._keep(_discretised=self._discretised or request.hold_time is not None)
            if model:
                timing.check_steps(model, kind, self.horizon)
            if simulation is not None:
                self._keep(simulation=read_simulation(self, simulation, self._discretised))
                self._keep(_keys={**self._keys, "simulation": dict(simulation)})
            if corners := read_domain(self, domain):
                self._keep(domain=MappingProxyType(corners), _keys={**self._keys, "domain": corners})
            if controller.lqr:
                terminal_lqr(self)
            if controller.observer:
                design_observer(self)
        for caution in () if self._derived else cautions(self, plant):
            warnings.warn(f"{path}: {caution}" if path else caution, stacklevel=2)

    def _adopt(self, request: Request) -> None:
        """Become what the request asks for. Of a log longer than the horizon, that is the first window."""
        record = None
        if is_longer_log(request):
            record = object.__new__(Problem)
            record._keep(**vars(self))
            record._adopt(dataclasses.replace(request, horizon=None))
            self._keep(_continuous=record._continuous)
            request = dataclasses.replace(record._request, horizon=request.horizon)
        checked = validate(first_window(request, record.data) if record else request)
        if request.hold_time is not None:
            self._keep(_continuous=checked.continuous)
            arrays = {n: a for n, a in checked.data.items() if n != "cone_radius" or n in request.arrays}
            request = dataclasses.replace(request, arrays=arrays, hold_time=None)
        for array in checked.data.values():
            array.flags.writeable = False
        self._keep(
            horizon=checked.horizon,
            sizes=MappingProxyType(checked.sizes),
            fields=MappingProxyType({n: f for n, f in request.table.items() if n in checked.present}),
            data=MappingProxyType(checked.data),
            constant=checked.constant,
            varying=checked.varying,
            model=request.model,
            record=record,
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

    def __str__(self) -> str:
        """The sizes, and then each field with its start value or, if that is long, its shape."""
        lines = [repr(self)]
        for name in self.fields:
            value = self.data.get(name)
            if value is None:
                text = "no start value"
            else:
                text = " ".join(str(value).split()) if value.size <= _MOST_PRINTED else shape_text(value.shape)
            storage = [key for key, names in (("constant", self.constant), ("varying", self.varying)) if name in names]
            lines.append(f"  {name:<12} {', '.join([text, *storage])}")
        return "\n".join(lines)

    def __getstate__(self) -> tuple[dict[str, Any], list[str]]:
        """The attributes, and which of them are read-only views, which cannot be pickled as they are."""
        views = [name for name, value in vars(self).items() if isinstance(value, MappingProxyType)]
        return vars(self) | {name: dict(getattr(self, name)) for name in views}, views

    def __setstate__(self, state: tuple[dict[str, Any], list[str]]) -> None:
        attributes, views = state
        self._keep(**attributes | {name: MappingProxyType(attributes[name]) for name in views})
        for array in self.data.values():
            array.flags.writeable = False

    @property
    def bounded(self) -> bool:
        """Whether it has any inequality, as a 1-norm brings too."""
        return any(field.role in ("lower", "upper", "price") for field in self.fields.values())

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
        if name in _FOLLOWS and _FOLLOWS[name] in self.data and (self.kind == "mpc" or name == "QN"):
            return np.asarray(self.data[_FOLLOWS[name]].reshape(-1, *self.shape(name))[-1])
        if STARTS_AT.get(name) in self.data:
            return np.array(np.broadcast_to(self.data[STARTS_AT[name]], self.shape(name)))
        if name in OBSERVER_COVARIANCES and self.controller.observer:
            return default_covariances(self)[name]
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
            **self._keys,
        }
        other = object.__new__(Problem)
        other._keep(files=self.files, _derived=True, _times=self._times)
        if "settable" in changes or (self._settable is not None and "constant" not in changes):
            arguments |= {"constant": (), "settable": self._settable}
            other._keep(_unvalued=self._unvalued | (self.fields.keys() - self.data.keys()))
        if self.sample_time and not self.model and changes.keys().isdisjoint(("plant", "continuous", "model")):
            other._keep(_discretised=self._discretised)
            arguments |= {"continuous": False, "sample_time": self.sample_time}
        if changes.get("kind", self.kind) == self.kind:
            other._keep(_implied=self._implied)
        if "data" not in changes:
            other._keep(_origins=request.files)
        data = scalars.table("data", changes.get("data", request.arrays))
        if all(data.get(name) is request.arrays.get(name) for name in self._continuous):
            other._keep(_continuous=self._continuous)
        Problem.__init__(other, **arguments | changes)
        return other

    def with_options(self, **flags: Any) -> "Problem":
        """The same problem with these solver options in place of its own. None changes nothing."""
        settings = {**self._settings, **checked_settings(flags)}
        other = object.__new__(Problem)
        other._keep(**vars(self) | {"_settings": settings, "options": options_from(settings, self.kind)})
        other._keep(record=self.record and self.record.with_options(**flags))
        return other

    def _field(self, name: str) -> Field:
        presence.field_names(self.kind, f"kind {self.kind}", [name])
        return self.fields.get(name) or FIELDS[self.kind][name]


def at_stage(problem: Problem, name: str, index: int = 0) -> Array:
    """A field's start value at its first stage, or so many after it."""
    value = problem.value(name)
    return np.asarray(value[index] if value.ndim > len(problem.shape(name)) else value)


def bounded_groups(problem: Problem) -> list[RowGroup]:
    """The groups of rows of which the problem has a bound."""
    return [group for group in ROW_GROUPS[problem.kind] if not problem.fields.keys().isdisjoint(group.bounds)]


def load_problem(path: str | os.PathLike[str], **overrides: Any) -> Problem:
    """The problem in a TOML or JSON file. Keyword arguments that are not None replace its keys."""
    changes = {key: value for key, value in overrides.items() if value is not None}
    return Problem(**read_document(Path(path)) | changes, source=path)


def _given(keys: Iterable[str], values: Iterable[Any]) -> dict[str, Any]:
    """The keys that have a value. A list is copied, so that a later change of it does not reach the problem."""
    given = {key: value for key, value in zip(keys, values, strict=True) if value is not None}
    return {key: tuple(value) if isinstance(value, list | Iterator) else value for key, value in given.items()}


def _check_placement(kind: str, data: Mapping[str, object], solver: Mapping[str, object]) -> None:
    """In TOML, a line added at the end of the file lands in whichever table is last."""
    for table, keys in (("data", data), ("solver", solver)):
        for key in keys:
            if key in SIZES or key in _KEYS:
                raise ProblemError(f"{key} is in [{table}]. Move it to the top of the file, above every table.")
            if table == "data" and key in OPTIONS:
                raise ProblemError(f"{key} is a solver option. Move it into [solver].")
            if table == "solver" and key in FIELDS[kind]:
                raise ProblemError(f"{key} is a field. Move it into [data].")


def _stated_sizes(kind: str, sizes: Mapping[str, object]) -> dict[str, int]:
    for key in sizes:
        if key in FIELDS[kind]:
            raise ProblemError(f"{key} is a field. Move it into [data].")
        if key.replace("-", "_") in OPTIONS:
            raise ProblemError(f"{key} is a solver option. Move it into [solver].")
        if key not in SIZES:
            known = [*_KEYS, *SIZES]
            raise ProblemError(f"unknown key {shown(key)}. {suggestion('horizon' if key == 'N' else key, known)}")
    return {key: scalars.count(key, size, 0, largest_size(key)) for key, size in sizes.items() if size is not None}


def _with_some_dt(model: object, data: Mapping[str, object]) -> object:
    """A [model] table needs no dt where the data gives the intervals."""
    timed = isinstance(model, Mapping) and ("dt" in data or "time" in data)
    return {"dt": 1.0, **model} if timed and isinstance(model, Mapping) else model


def _read_model(kind: str, model: object, directory: Path, settable_tables: Any) -> Any:
    if kind not in NONLINEAR:
        if settable_tables is not None:
            raise ProblemError(f"settable_tables is for the tables of a [model], which kind {kind} lacks. Remove it.")
        if model is not None:
            raise ProblemError(f'kind {kind} takes no [model]. For a nonlinear problem, write kind = "n{kind}".')
        return None
    if model is None:
        raise ProblemError(f"kind {kind} needs a [model] with its states and equations.")
    return read_model(with_settable_tables(model, settable_tables), kind, directory)


def _read_estimator(kind: str, estimator: object, directory: Path) -> Problem | None:
    if estimator is None:
        return None
    if kind != "nmpc":
        raise ProblemError(f"estimator is for the kind nmpc, not {kind}. Remove it.")
    if isinstance(estimator, str | os.PathLike):
        path = locate(directory, str(estimator))
        keys = read_document(path)
        estimator = Problem(**keys, source=path) if keys.get("kind") == "nmhe" else None
    if not isinstance(estimator, Problem) or estimator.kind != "nmhe":
        raise ProblemError("estimator must be a problem of kind nmhe, or the name of its file.")
    return estimator
