"""The steps from a request, as the user wrote it, to consistent sizes and data."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import convexity, noise, plants, presence, timing, values
from riccatigen._problem.cones import CONE_WEIGHTS
from riccatigen._problem.controller import OBSERVED_PLANT, OBSERVER_COVARIANCES, Controller, check_fields
from riccatigen._problem.fields import ESTIMATORS, FIELDS, NONLINEAR, SIZES, Array, Field, fields_of
from riccatigen._problem.groups import ROW_GROUPS
from riccatigen._problem.names import NAMED_SIZES, Names
from riccatigen._problem.shapes import HORIZON, Sizes
from riccatigen._values import scalars
from riccatigen._values.limits import MAX_HORIZON, MAX_STAGE_ENTRIES, largest_size
from riccatigen._values.messages import about

_START_BOUNDS = ("x0_min", "x0_max")


@dataclass(frozen=True)
class Request:
    """A problem as it was asked for, with its files and its model read."""

    kind: str
    horizon: int | None
    sizes: Mapping[str, int]
    arrays: Mapping[str, Array]
    constant: frozenset[str]
    varying: frozenset[str]
    model: Any
    files: Mapping[str, Path]  # the file that each array came from, if any
    hold_time: float | Array | None  # the sample time or times, if the dynamics are still in continuous time
    controller: Controller
    names: Names
    implied: frozenset[str] = frozenset()  # fields that it has because it began with sizes and no data

    @property
    def table(self) -> Mapping[str, Field]:
        """The fields that it may have."""
        measures_inputs = self.kind == "nmhe" and self.model._equations.reads("outputs", "u")
        feedthrough = measures_inputs or (self.kind == "mhe" and "D" in {*self.arrays, *self.varying})
        return fields_of(self.kind, self.controller, feedthrough)

    @property
    def valued(self) -> frozenset[str]:
        """The fields that it gives a start value."""
        return frozenset((*self.arrays, *["cone_radius"] * bool(self.controller.cones)))


@dataclass(frozen=True)
class Checked:
    """What a request amounts to."""

    horizon: int
    sizes: dict[str, int]
    present: frozenset[str]
    implied: frozenset[str]
    data: dict[str, Array]
    constant: frozenset[str]
    varying: frozenset[str]
    continuous: dict[str, Array]  # the plant before it was discretised


def with_irregular_hold(request: Request) -> Request:
    """A linear estimator's dt is no field of its solver: its plant is discretised for each interval."""
    if request.kind != "mhe" or "dt" not in {*request.arrays, *request.varying}:
        return request
    if request.hold_time is None:
        raise ProblemError("dt and time need a plant in continuous time. Add continuous = true, or set A by stage.")
    arrays = dict(request.arrays)
    lengths = arrays.pop("dt", np.array([request.hold_time]))
    held = lengths[..., None] if lengths.ndim > 1 else float(lengths[0])
    varying = request.varying - {"dt"} | frozenset(arrays.keys() & timing.HELD)
    return replace(request, arrays=arrays, varying=varying, constant=request.constant - {"dt"}, hold_time=held)


def validate(request: Request) -> Checked:
    """Check everything about a request, and bring its data to normal form."""
    kind, table = request.kind, request.table
    request = request if request.arrays else replace(request, implied=frozenset())
    if request.model and (lengths := timing.model_lengths(request.model, request.arrays, request.varying)):
        sized = frozenset() if request.arrays else presence.from_sizes(kind, request.model.sizes, request.varying)
        request = replace(request, arrays={**request.arrays, **lengths}, implied=request.implied | sized)
    timing.check_count(request.arrays.get("dt", 0.0), request.horizon)
    named = request.arrays.keys() | request.varying
    model = request.model.sizes if request.model else {}
    has_cost = bool(request.model and request.model._has_cost)
    request = replace(request, implied=presence.not_replaced(request.implied, named))
    presence.check_model(kind, named | request.implied, model, has_data=bool(request.arrays) and not request.implied)
    if request.arrays:
        presence.check_complete(kind, named | request.implied, has_cost=has_cost)
    sizes = _sizes(request, named | request.implied)
    implied = request.implied if request.arrays else presence.from_sizes(kind, sizes.known, named)
    present = named | implied | presence.companions(kind, named | implied, sizes.known) | request.controller.companions
    check_fields(kind, request.controller, present, request.arrays.keys(), sizes.known)
    if kind == "mpc" and "ny" in request.names and "Cy" not in present:
        raise ProblemError("outputs names the rows of Cy, and there is none. Give Cy in [data], or remove outputs.")
    _check_sizes(kind, sizes.known, present, model)
    presence.check_complete(kind, present, has_cost=has_cost)
    if (
        kind == "mpc"
        and "y_ref" in present
        and present.isdisjoint(("W", "WN", "y_l1"))
        and not request.controller.observer
    ):
        raise ProblemError("y_ref has no meaning without W or WN, or y_l1. Add that or remove it.")

    data, continuous = _data(request, sizes)
    constant, varying = set(request.constant), set(request.varying)
    _check_storage(request)
    if request.controller.observer:
        _check_observed_plant(request, data)
        constant |= set() if request.controller.online else OBSERVED_PLANT | (present & OBSERVER_COVARIANCES)
    if kind == "mpc" and "QN" in present and present.isdisjoint(("Q", "W", "WN")):
        present.add("Q")
        data["Q"] = np.zeros((sizes.known["nx"],) * 2)
    if cones := request.controller.cones:
        present.add("cone_radius")
        radii = values.checked_entries(table["cone_radius"], np.array([cone.radius for cone in cones]))
        data.setdefault("cone_radius", radii)
    _pair_soft_weights(kind, data, present, constant, varying)
    varying |= {name for name in implied | (present & {"y", "u"}) if table[name].stages} - constant
    varying |= {name for name, value in data.items() if value.ndim > len(table[name].shape)}
    return Checked(
        horizon=sizes.known[HORIZON],
        sizes=dict.fromkeys(SIZES, 0) | {name: n for name, n in sizes.known.items() if name != HORIZON},
        present=frozenset(present),
        implied=implied,
        data={name: data[name] for name in table if name in data},
        constant=frozenset(constant),
        varying=frozenset(varying),
        continuous=continuous,
    )


def _sizes(request: Request, named: Set[str]) -> Sizes:
    """The sizes that are stated, that the model has and that the data shows."""
    table, sizes = request.table, Sizes(request.files)
    if request.horizon is not None:
        sizes.settle(HORIZON, request.horizon, "as stated")
    elif request.kind not in ESTIMATORS:
        raise ProblemError("horizon is missing. State the number of stages, such as horizon = 20.")
    if "dt" in named:
        sizes.settle("nt", 1, "for a time")
    for name, size in request.sizes.items():
        sizes.settle(name, size, "as stated")
    for name, size in request.controller.sizes.items():
        sizes.settle(name, size, "as stated")
    for key, name in () if request.model else NAMED_SIZES.items():
        if name in request.names:
            sizes.settle(name, len(request.names[name]), f"from the names of the {key}")
    for name, size in request.model.sizes.items() if request.model else ():
        if size or name in ("nu", "np", "ny", "nyN", "na"):
            sizes.settle(name, size, "from the model")
    if request.kind in ESTIMATORS and "G" not in named:
        _default_noise_size(request, sizes)
    sizes.infer(table, {name: a for name, a in request.arrays.items() if name not in _START_BOUNDS})
    for name in request.arrays:  # a size that only single numbers speak of
        for size_name in table[name].shape:
            sizes.known.setdefault(size_name, 1)
    return sizes


def _default_noise_size(request: Request, sizes: Sizes) -> None:
    """Without G or noise inputs in the model, each state has its own noise."""
    table = request.table
    sizes.infer(table, {name: a for name, a in request.arrays.items() if "nw" not in table[name].shape})
    stated = request.model.sizes.get("nw") if request.model else False
    stated = stated or (request.kind == "mhe" and not request.arrays and "nw" in sizes.known)
    if "nx" in sizes.known and not stated:
        sizes.settle("nw", sizes.known["nx"], "because G is not given, so that each state has a noise")


def _check_sizes(kind: str, known: Mapping[str, int], present: Set[str], model: Mapping[str, int]) -> None:
    if HORIZON not in known:
        raise ProblemError("horizon is missing. State it, or give y with a row for each sample.")
    scalars.count(HORIZON, known[HORIZON], 1, MAX_HORIZON)
    users = {size: name for name in sorted(present) for size in FIELDS[kind][name].shape}
    needed = {"mpc": ("nx", "nu"), "mhe": ("nx",) if "Q" in present else ("nx", "ny")}.get(kind, ())
    for size in (*needed, *users):
        if not known.get(size):
            reason = f" for {users[size]}" if size not in needed else ""
            mend = "Add them to the model" if size in model else f"State {size}, or give data that shows it"
            raise ProblemError(f"the number of {SIZES[size]}, {size}, must be at least 1{reason}. {mend}.")
    row_sizes = ["nd", *(group.size for group in ROW_GROUPS[kind] if group.function)]
    for size in SIZES:
        scalars.count(size, known.get(size, 0), 0, largest_size(size))
        if known.get(size) and size not in users and not model.get(size):
            raise ProblemError(f"{size} is {known[size]}, but no field has {SIZES[size]}. Remove {size}.")
        if kind in NONLINEAR and size in row_sizes and size in users and not model.get(size):
            _check_rows_have_matrix(kind, size, present)
    width = sum(known.get(size, 0) for size in ("nx", "nu", "nw"))
    entries = known[HORIZON] * width * (width + known.get("ny", 0) + known.get("ng", 0))
    if entries > MAX_STAGE_ENTRIES:
        raise ProblemError(
            f"the stages' matrices would have {entries:,} entries, past the limit of "
            f"{MAX_STAGE_ENTRIES:,}. Shorten the horizon."
        )


def _check_rows_have_matrix(kind: str, size: str, present: Set[str]) -> None:
    fields = [field for field in FIELDS[kind].values() if field.shape[0] == size]
    matrices = [field.name for field in fields if field.role == "matrix"]
    if present.isdisjoint(matrices):
        given = next(field.name for field in fields if field.name in present)
        raise ProblemError(f"{given} bounds nothing. Give {matrices[0]}, or constraints in the model.")


def _data(request: Request, sizes: Sizes) -> tuple[dict[str, Array], dict[str, Array]]:
    """The data in normal form, and the part of it that has been discretised, as it was before."""
    table = request.table
    data: dict[str, Array] = {}
    for name, field in table.items():
        if name in request.arrays:
            array = sizes.shaped(field, _for_all_states(request, field, sizes))
            if name == "cov_v" and array.ndim == 3 and "y" in data:
                array = noise.without_missing(array, np.isnan(data["y"]))
            with about(request.files.get(name)):
                array = values.checked_entries(field, array)
                data[name] = convexity.symmetrised(field, array) if field.symmetric else array
    for lower, upper in (group.bounds for group in ROW_GROUPS[request.kind]):
        if lower in data and upper in data:
            values.check_not_crossed(table[lower], data[lower], data[upper])
    continuous = {name: data[name] for name in timing.HELD if name in data and request.hold_time is not None}
    if request.hold_time is not None:
        timing.check_count(request.hold_time, sizes.known[HORIZON])
        data |= plants.discretised(data, request.hold_time)
    convexity.check_joint(request.kind, data, sizes.known[HORIZON])
    return data, continuous


def _for_all_states(request: Request, field: Field, sizes: Sizes) -> Array:
    """The field as given, but that a bound on the start with an entry for each free state gets one for each state."""
    array, free, nx = request.arrays[field.name], request.controller.free_start, sizes.known["nx"]
    if field.name not in _START_BOUNDS or array.shape != (len(free),) or len(free) == nx:
        return array
    bound = field.default((nx,))
    bound[list(free)] = array
    return bound


def _check_observed_plant(request: Request, data: Mapping[str, Array]) -> None:
    for name in () if request.controller.online else sorted(OBSERVED_PLANT):
        if name in request.varying or data[name].ndim == 3:
            raise ProblemError(
                f"the observer's steady gain is for one plant, so {name} cannot vary. "
                'Give it once, or add observer_gain = "online".'
            )
    for name in sorted(request.constant & {"x0", "u_prev"}):
        raise ProblemError(f"the observer updates {name} at each sample. Take it out of constant.")


def _check_storage(request: Request) -> None:
    for name in sorted(request.constant - request.valued):
        raise ProblemError(f"{name} is constant but has no value. Give it in [data], or take it off the list.")
    for name in sorted(request.varying):
        if FIELDS[request.kind][name].stages is None:
            raise ProblemError(
                f"{name} has no stages, so it cannot be varying. Give it a start value in [data] instead; "
                "it can still be set at run time."
            )


def _pair_soft_weights(kind: str, data: dict[str, Array], present: set[str], *storage: set[str]) -> None:
    """Make both weights of a soft group present; the one that was not named is stored like the other."""
    for l1, l2 in (*(group.weights for group in ROW_GROUPS[kind] if group.soft), CONE_WEIGHTS):
        for named, partner in ((l1, l2), (l2, l1)):
            if named in present and partner not in present:
                for names in (present, *storage):
                    if named in names:
                        names.add(partner)
        if l1 in data or l2 in data:
            data[l1], data[l2] = values.soft_weights(data.get(l1), data.get(l2))
