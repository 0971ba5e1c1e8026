"""The unit's variables: one for each entry of a field, and the signals that go in and out at each sample."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riccatigen._interfaces.sample import Sample, Signal
from riccatigen._interfaces.surface import Quantity, Surface
from riccatigen._kinds.control.continuous import continuous_fields
from riccatigen._planner import Plan
from riccatigen._problem import Problem

INTEGERS = {"status": "What the last sample's solve returned", "iterations": "The iterations of the last solve"}
_SAMPLE_TIME = "sample_time"
# What a controller is told at each sample, beside the measurement.
_INPUT_FIELDS = ("x_ref", "u_ref", "y_ref", "disturbance")
# Not every tool reads an infinite start value, and the solver takes this one for infinite.
_INFINITY = 1e30


@dataclass(frozen=True)
class Variable:
    name: str
    doc: str
    causality: str
    variability: str
    start: float = 0.0

    @property
    def literal(self) -> str:
        """The start value, as both C and XML read it."""
        return repr(float(np.clip(np.nan_to_num(self.start), -_INFINITY, _INFINITY)))


@dataclass(frozen=True)
class Block:
    """The variables of one field."""

    field: Quantity
    start: int
    """The value reference of the first."""
    by_stage: bool
    """Whether each stage has its own, as it does if the problem gives a value for each."""
    deferred: bool
    """Whether the solver lacks the start value."""


class Layout:
    """The real variables in the order of their value references."""

    def __init__(self, plan: Plan, surface: Surface, sample: Sample) -> None:
        problem = plan.problem
        self.reals: list[Variable] = []
        self.fields: list[Block] = []
        fields = [field for field in surface.fields if field.name not in sample.fields]
        self._taken = {_SAMPLE_TIME, *INTEGERS, *(field.name for field in fields)}
        outputs = self._signals(sample.result, "output")
        inputs = [variable for signal in sample.arguments for variable in self._signals(signal, "input")]
        for field in fields:
            by_stage = problem.value(field.name).ndim > len(field.shape) and not field.of_next_sample
            self.fields.append(Block(field, len(self.reals), by_stage, field.name in plan.deferred))
            self.reals += self._entries(problem, field, by_stage)
        self.continuous = self._continuous_plant(problem)
        """Where each matrix of a plant in continuous time starts, within the one block that holds them all."""
        self.largest_field = max((block.field.rows * block.field.columns for block in self.fields), default=1)
        self.first_input = len(self.reals)
        self.reals += inputs
        self.manual = len(self.reals)
        self.reals += self._operator(sample.result) if "track" in surface.functions else []
        self.sample_time = len(self.reals)
        doc = "The time between samples; with 0, every step is a sample"
        period = 0 if sample.timed else problem.sample_time or 0
        self.reals += [Variable(_SAMPLE_TIME, doc, "parameter", "fixed", period), *outputs]

    @property
    def structured(self) -> bool:
        """Whether all names keep to the standard's grammar, under which tools gather x[1] and x[2] into a vector."""
        return all(re.fullmatch(r"[A-Za-z_]\w*(\[\d+(,\d+)*\])?", real.name, re.ASCII) for real in self.reals)

    def _continuous_plant(self, problem: Problem) -> list[int]:
        """Add its variables. They are inputs where the observer's gain is online, as the plant is then scheduled."""
        plant, first, starts = problem._continuous, len(self.reals), []
        names = continuous_fields(problem)
        if not names or any(name not in plant or plant[name].shape != problem.shape(name) for name in names):
            return []
        kind = ("input", "continuous") if problem.controller.online else ("parameter", "tunable")
        for name in names:
            starts.append(len(self.reals) - first)
            for index, value in np.ndenumerate(plant[name]):
                label = self._free(f"continuous_{name}[{','.join(str(i + 1) for i in index)}]", name)
                self.reals.append(Variable(label, f"{name} in continuous time", *kind, float(value)))
        self.fields.append(Block(Quantity("continuous", "", (len(self.reals) - first,)), first, False, False))
        return starts

    def _operator(self, command: Signal) -> list[Variable]:
        """The switches of manual mode, and the operator's input."""
        entries = [
            ("manual", "If not 0, the output is manual_u, which the controller tracks", 0.0),
            ("take_over", "If not 0, the first sample starts from a plant that rests under manual_u", 0.0),
            *((f"manual_u[{i + 1}]", "The operator's input", start) for i, start in enumerate(command.start)),
        ]
        return [Variable(self._free(name, "mode"), doc, "parameter", "tunable", start) for name, doc, start in entries]

    def _signals(self, signal: Signal, causality: str) -> list[Variable]:
        """Under the user's names. One that is taken, as by the estimate of a measured state, gains _y or _u."""
        template = Variable("", signal.doc, causality, "continuous" if causality == "input" else "discrete")
        stem = "" if signal.names else self._free(signal.symbol, signal.symbol)
        names = signal.names or [f"{stem}[{i + 1}]" for i in range(len(signal.start))]
        pairs = zip(names, signal.start, strict=True)
        return [replace(template, name=self._free(name, signal.symbol), start=start) for name, start in pairs]

    def _entries(self, problem: Problem, field: Quantity, by_stage: bool) -> Iterator[Variable]:
        """Indices count from 1, as in the tools that read the unit. A model's parameters go by their names."""
        is_input = field.name in _INPUT_FIELDS or field.of_next_sample or (field.name == "p" and by_stage)
        causality, variability = ("input", "continuous") if is_input else ("parameter", "tunable")
        values = problem.value(field.name)
        for index, value in np.ndenumerate(values if by_stage else values.reshape(-1, *field.shape)[-1]):
            if field.symmetric and index[-2] > index[-1]:
                continue
            stem, indices = field.name, index
            if field.name == "p":
                stem, indices = problem.names["np"][index[-1]], index[:-1]
            name = f"{stem}[{','.join(str(i + 1) for i in indices)}]" if indices else stem
            doc = f"{field.doc} (stage {field.stages[index[0]]})" if by_stage and field.stages else field.doc
            yield Variable(self._free(name, field.name), doc, causality, variability, float(value))

    def _free(self, name: str, symbol: str) -> str:
        while name in self._taken:
            name += f"_{symbol}"
        self._taken.add(name)
        return name
