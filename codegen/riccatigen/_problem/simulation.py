"""The table [simulation]: the true plant of a closed loop, its sensors and operator, and steps of the set point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import plants
from riccatigen._problem.design.observer import measurement_size
from riccatigen._problem.design.plant import Stated
from riccatigen._problem.fields import FIELDS, Array
from riccatigen._values import scalars
from riccatigen._values.arrays import as_array
from riccatigen._values.limits import MAX_SIZE, MAX_STEPS
from riccatigen._values.messages import about, listed, shape_text, shown, suggestion

TOLD = ("y_ref", "yN_ref", "x_ref", "u_ref", "disturbance")
"""The signals that the controller is told, through its fields of these names."""
PLANT = ("A", "B", "Bd", "b", "Cy")
_VECTORS = ("x0", "input_gain", "measurement_noise", "process_noise")
_SIGNALS = ("input_disturbance", "output_disturbance", "p", *TOLD)
_EVENTS = ("manual", "take_over", "dropout", "outliers", "changes")
KEYS = ("steps", "seed", "preview", "delay", "plant", *PLANT, *_VECTORS, *_SIGNALS, *_EVENTS)


class _Problem(Stated, Protocol):
    kind: str
    constant: frozenset[str]
    varying: frozenset[str]
    sample_time: float | None
    _continuous: Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Change:
    """The matrices in which the true plant differs from a step on, in discrete time."""

    arrays: Mapping[str, Array]
    told: bool
    """Whether the controller is given them."""


@dataclass(frozen=True, eq=False)
class Signal:
    """values[i] holds from step steps[i] until the next. The first step is 0."""

    steps: Array
    values: Array

    def at(self, steps: Any) -> Array:
        return np.asarray(self.values[np.searchsorted(self.steps, np.maximum(steps, 0), side="right") - 1])


@dataclass(frozen=True, eq=False)
class Simulation:
    """The table in normal form. What it leaves out is as in the controller's own model."""

    steps: int | None = None
    seed: int = 0
    preview: bool = False
    delay: int | None = None
    arrays: Mapping[str, Array] = field(default_factory=dict)
    """The true plant's matrices in discrete time, its first state, its gain and the noises' standard deviations."""
    signals: Mapping[str, Signal] = field(default_factory=dict)
    """Among them `manual`, which is NaN while the controller acts, and `dropout`, which is not 0 for a lost channel."""
    take_over: bool = False
    outliers: Mapping[int, Array] = field(default_factory=dict)
    changes: Mapping[int, Change] = field(default_factory=dict)
    """Both by step."""


def read_simulation(problem: _Problem, table: object, continuous: bool) -> Simulation:
    """Check the table against the problem. `continuous` tells whether the problem's A and B were given so."""
    given = {key: value for key, value in scalars.table("simulation", table).items() if value is not None}
    with about("[simulation]"):
        _check_keys(problem, given)
        arrays = _true_plant(problem, given, continuous)
        sizes = _sizes(problem, arrays)
        for key in given.keys() & _VECTORS:
            with about(key):
                arrays[key] = _vector(given[key], sizes[key])
                if key.endswith("noise") and (arrays[key] < 0).any():
                    raise ProblemError("a standard deviation cannot be negative.")
        signals = {}
        for key in given.keys() & {*_SIGNALS, "dropout"}:
            with about(key):
                before = np.atleast_2d(problem.value(key))[0] if key in problem.fields else np.zeros(sizes[key])
                signals[key] = _signal(given[key], before, problem.sample_time)
        with about("manual"):
            signals |= {"manual": _manual(given["manual"], problem)} if "manual" in given else {}
        with about("outliers"):
            events = _in_order(given.get("outliers", ()), problem.sample_time)
            outliers = {step: _vector(event["value"], sizes["dropout"]) for step, event in events.items()}
        with about("changes"):
            changes = _plant_changes(problem, given, continuous, sizes["x0"])
        simulation = Simulation(
            steps=scalars.count("steps", given["steps"], 1, MAX_STEPS) if "steps" in given else None,
            seed=scalars.count("seed", given.get("seed", 0), 0, 2**32),
            preview=scalars.switch("preview", given.get("preview", False)),
            delay=scalars.count("delay", given["delay"], 0, MAX_SIZE) if "delay" in given else None,
            arrays=arrays,
            signals=signals,
            take_over=scalars.switch("take_over", given.get("take_over", False)),
            outliers=outliers,
            changes=changes,
        )
        staged = {key for key in signals.keys() & TOLD if problem.fields[key].stages}
        if simulation.preview and not staged & problem.varying:
            raise ProblemError("preview needs a reference or a disturbance here that is also named in `varying`.")
    return simulation


def _check_keys(problem: _Problem, given: Mapping[str, object]) -> None:
    if not problem.kind.endswith("mpc"):
        raise ProblemError(f"it closes the loop of a controller, and is not for the kind {problem.kind}. Remove it.")
    for key in given:
        if key not in KEYS:
            misplaced = key in FIELDS[problem.kind]
            mend = "It is a field of the controller; move it into [data]." if misplaced else suggestion(key, KEYS)
            raise ProblemError(f"unknown key {shown(key)}. {mend}")
        if key in (*PLANT, "plant") and problem.kind == "nmpc":
            raise ProblemError(f"{key} is for the kind mpc. In nmpc the true plant has other parameters p.")
        if key in _EVENTS and problem.kind == "nmpc":
            raise ProblemError(f"{key} is for the kind mpc. Remove it.")
        if key in (*TOLD, "p") and key not in problem.fields:
            raise ProblemError(f"the problem has no {key}. Give it a start value in [data].")
        if key in TOLD and key in problem.constant:
            raise ProblemError(f"{key} is constant. Take it out of `constant` to change it during the run.")


def _true_plant(problem: _Problem, given: Mapping[str, Any], continuous: bool) -> dict[str, Array]:
    """The matrices that the table gives, in their shapes and in discrete time."""
    found = {key: given[key] for key in PLANT if key in given}
    if plant := plants.state_space(given.get("plant")):
        found |= plants.plant_data("mpc", plant, found, {"outputs"} if "Cy" in problem.fields else set())
        continuous = bool(plants.hold_time("mpc", plant, None, problem.sample_time))
    with about("A"):
        nx = round(as_array(found["A"]).size ** 0.5) if "A" in found else problem.sizes["nx"]
    sizes, arrays = {**problem.sizes, "nx": nx}, {}
    for key, value in found.items():
        with about(key):
            arrays[key] = _shaped(value, tuple(sizes[size] for size in FIELDS["mpc"][key].shape))
    if nx != problem.sizes["nx"]:
        if not problem.controller.observer:
            raise ProblemError("the true plant has other states than the model, so the controller needs an observer.")
        for key in sorted((problem.fields.keys() & PLANT) - arrays.keys()):
            raise ProblemError(f"the true plant has other states than the model, so give its {key} too.")
    if continuous and arrays.keys() - {"Cy"}:
        if not arrays.keys() >= {"A", "B"}:
            raise ProblemError("a true plant in continuous time is discretised as a whole, so give both A and B.")
        arrays |= plants.discretised(arrays, problem.sample_time or 0)
    return arrays


def _plant_changes(problem: _Problem, given: Mapping[str, Any], continuous: bool, nx: int) -> dict[int, Change]:
    """A matrix that a change leaves out stays as it was, in continuous time if the plant is."""
    matrices, changes = {key: given[key] for key in PLANT if key in given}, {}
    if continuous and nx == problem.sizes["nx"] and "plant" not in given:
        model = problem._continuous.items()
        matrices = {key: value[0] if key in _staged(problem) else value for key, value in model} | matrices
    for step, event in _in_order(given.get("changes", ()), problem.sample_time, (*PLANT, "told")).items():
        named = {key: event[key] for key in PLANT if key in event}
        matrices |= named
        arrays, told = _true_plant(problem, matrices, continuous), scalars.switch("told", event.get("told", False))
        if any(len(arrays[key].T if key == "Cy" else arrays[key]) != nx for key in arrays):
            raise ProblemError(f"the true plant keeps its {nx} states throughout the run.")
        if told and nx != problem.sizes["nx"]:
            raise ProblemError("the true plant has other states than the model, so the controller cannot be told it.")
        moved = arrays.keys() - {"Cy"} if continuous and "A" in named else set()
        for key in sorted(named.keys() | moved) if told else ():
            if key in problem.constant or key not in problem.fields:
                mend = 'Give it in [data] and keep it out of `constant`; an observer needs observer_gain = "online".'
                raise ProblemError(f"the controller cannot be told {key}. {mend}")
        changes[step] = Change(arrays, told)
    return changes


def _staged(problem: _Problem) -> set[str]:
    return {key for key, value in problem._continuous.items() if value.ndim > len(problem.fields[key].shape)}


def _manual(value: Any, problem: _Problem) -> Signal:
    """The operator's input, as changes. The value "auto" hands the plant to the controller."""
    events, auto = _in_order(value, problem.sample_time), np.full(problem.sizes["nu"], np.nan)
    given = [event["value"] for event in events.values()]
    inputs = [auto if isinstance(one, str) and one == "auto" else _vector(one, len(auto)) for one in given]
    return Signal(np.array([0, *events]), np.array([auto, *inputs]))


def _sizes(problem: _Problem, plant: Mapping[str, Array]) -> dict[str, int]:
    nx, nu = len(plant["A"]) if "A" in plant else problem.sizes["nx"], problem.sizes["nu"]
    sizes = {"x0": nx, "process_noise": nx, "input_gain": nu, "input_disturbance": nu}
    sizes["output_disturbance"] = problem.sizes["ny"] if problem.controller.observer else nx
    return sizes | dict.fromkeys(("measurement_noise", "dropout"), measurement_size(problem))


def _shaped(value: object, shape: tuple[int, ...]) -> Array:
    array = as_array(value)
    if np.squeeze(array).shape != tuple(size for size in shape if size != 1):
        raise ProblemError(f"it is {shape_text(array.shape)} but must be {shape_text(shape)}.")
    if not np.isfinite(array).all():
        raise ProblemError("every entry must be a finite number.")
    return array.reshape(shape)


def _vector(value: object, size: int) -> Array:
    """A vector, or one number for all its entries."""
    array = as_array(value)
    return _shaped(array if array.ndim else np.full(size, array), (size,))


def _signal(value: Any, before: Array, sample_time: float | None) -> Signal:
    """One vector, a row for each step, or a list of changes such as { step = 20, value = [1, 0] }."""
    changes = [value] if isinstance(value, Mapping) else value
    if isinstance(changes, list | tuple) and any(isinstance(change, Mapping) for change in changes):
        events = _in_order(changes, sample_time)
        values = [before, *(_vector(event["value"], len(before)) for event in events.values())]
        return Signal(np.array([0, *events]), np.array(values))
    array = as_array(value)
    if array.size == len(before) or not array.ndim or not array.size:
        return Signal(np.zeros(1), _vector(array, len(before))[None])
    return Signal(np.arange(len(array), dtype=float), _shaped(array, (len(array), len(before))))


def _in_order(value: Any, sample_time: float | None, keys: Sequence[str] = ("value",)) -> dict[int, Mapping[str, Any]]:
    """A list of changes, or a single one, by their steps. Each has some of the keys."""
    changes = value if isinstance(value, list | tuple) else [value]
    steps = [_step_of(change, sample_time, keys) for change in changes]
    if (np.diff(steps) <= 0).any():
        raise ProblemError("the changes must be in order of time, each at a step of its own.")
    return dict(zip(steps, changes, strict=True))


def _step_of(change: object, sample_time: float | None, keys: Sequence[str]) -> int:
    if not isinstance(change, Mapping) or len(change) < 2 or change.keys() - keys not in ({"step"}, {"time"}):
        others = f" It may have {listed(keys)}." * (len(keys) > 1)
        raise ProblemError(
            f"a change is {{ step = 20, {keys[0]} = ... }} or has a time in place of the step: {shown(change)}.{others}"
        )
    if "step" in change:
        return scalars.count("step", change["step"], 0, MAX_STEPS)
    if sample_time is None:
        raise ProblemError("the problem has no sample time, so give a step in place of the time.")
    steps = scalars.positive("time", change["time"]) / sample_time if change["time"] != 0 else 0
    return scalars.count("the step of this time", np.ceil(np.round(steps, 9)), 0, MAX_STEPS)
