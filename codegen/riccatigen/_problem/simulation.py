"""The table [simulation]: the true plant of a closed loop, its disturbances and noise, and steps of the set point."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import plants
from riccatigen._problem.design.plant import Stated
from riccatigen._problem.fields import FIELDS, Array
from riccatigen._values import scalars
from riccatigen._values.arrays import as_array
from riccatigen._values.limits import MAX_SIZE, MAX_STEPS
from riccatigen._values.messages import about, shape_text, shown, suggestion

TOLD = ("y_ref", "yN_ref", "x_ref", "u_ref", "disturbance")
"""The signals that the controller is told, through its fields of these names."""
_PLANT = ("A", "B", "Bd", "b", "Cy")
_VECTORS = ("x0", "input_gain", "measurement_noise", "process_noise")
_SIGNALS = ("input_disturbance", "output_disturbance", "p", *TOLD)
KEYS = ("steps", "seed", "preview", "delay", "plant", *_PLANT, *_VECTORS, *_SIGNALS)


class _Problem(Stated, Protocol):
    kind: str
    constant: frozenset[str]
    varying: frozenset[str]
    sample_time: float | None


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
        for key in given.keys() & _SIGNALS:
            with about(key):
                before = np.atleast_2d(problem.value(key))[0] if key in problem.fields else np.zeros(sizes[key])
                signals[key] = _signal(given[key], before, problem.sample_time)
        simulation = Simulation(
            steps=scalars.count("steps", given["steps"], 1, MAX_STEPS) if "steps" in given else None,
            seed=scalars.count("seed", given.get("seed", 0), 0, 2**32),
            preview=scalars.switch("preview", given.get("preview", False)),
            delay=scalars.count("delay", given["delay"], 0, MAX_SIZE) if "delay" in given else None,
            arrays=arrays,
            signals=signals,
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
        if key in (*_PLANT, "plant") and problem.kind == "nmpc":
            raise ProblemError(f"{key} is for the kind mpc. In nmpc the true plant has other parameters p.")
        if key in (*TOLD, "p") and key not in problem.fields:
            raise ProblemError(f"the problem has no {key}. Give it a start value in [data].")
        if key in TOLD and key in problem.constant:
            raise ProblemError(f"{key} is constant. Take it out of `constant` to change it during the run.")


def _true_plant(problem: _Problem, given: Mapping[str, Any], continuous: bool) -> dict[str, Array]:
    """The matrices that the table gives, in their shapes and in discrete time."""
    found = {key: given[key] for key in _PLANT if key in given}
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
        for key in sorted((problem.fields.keys() & _PLANT) - arrays.keys()):
            raise ProblemError(f"the true plant has other states than the model, so give its {key} too.")
    if continuous and arrays.keys() - {"Cy"}:
        if not arrays.keys() >= {"A", "B"}:
            raise ProblemError("a true plant in continuous time is discretised as a whole, so give both A and B.")
        arrays |= plants.discretised(arrays, problem.sample_time or 0)
    return arrays


def _sizes(problem: _Problem, plant: Mapping[str, Array]) -> dict[str, int]:
    nx, nu = len(plant["A"]) if "A" in plant else problem.sizes["nx"], problem.sizes["nu"]
    measured = problem.sizes["ny"] if problem.controller.observer else nx
    inputs, outputs = ("input_gain", "input_disturbance"), ("measurement_noise", "output_disturbance")
    return {"x0": nx, "process_noise": nx, **dict.fromkeys(inputs, nu), **dict.fromkeys(outputs, measured)}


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
        steps = [_step_of(change, sample_time) for change in changes]
        if (np.diff(steps) <= 0).any():
            raise ProblemError("the changes must be in order of time, each at a step of its own.")
        values = [before, *(_vector(change["value"], len(before)) for change in changes)]
        return Signal(np.array([0, *steps]), np.array(values))
    array = as_array(value)
    if array.size == len(before) or not array.ndim or not array.size:
        return Signal(np.zeros(1), _vector(array, len(before))[None])
    return Signal(np.arange(len(array), dtype=float), _shaped(array, (len(array), len(before))))


def _step_of(change: object, sample_time: float | None) -> int:
    if not isinstance(change, Mapping) or change.keys() not in ({"step", "value"}, {"time", "value"}):
        raise ProblemError(
            f"a change is {{ step = 20, value = ... }} or has a time in place of the step: {shown(change)}."
        )
    if "step" in change:
        return scalars.count("step", change["step"], 0, MAX_STEPS)
    if sample_time is None:
        raise ProblemError("the problem has no sample time, so give a step in place of the time.")
    steps = scalars.positive("time", change["time"]) / sample_time if change["time"] != 0 else 0
    return scalars.count("the step of this time", np.ceil(np.round(steps, 9)), 0, MAX_STEPS)
