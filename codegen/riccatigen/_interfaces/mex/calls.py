"""The public C functions as methods of the class. What C takes as const is an argument, and the rest a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from riccatigen._interfaces.surface import Surface
from riccatigen._kinds.control.continuous import PARAMETERS, continuous_fields
from riccatigen._problem import Problem
from riccatigen._problem.design.observer import measurement_size
from riccatigen._render.c.prototypes import Prototype

# What each method returns. One that does not return its status raises an error when it fails.
_RETURNS = {
    "solve": "solution",
    "factor": "status",
    "shift": "",
    "control": "[u, status]",
    "real_time_control": "[u, status]",
    "track": "status",
    "take_over": "",
    "set_continuous": "",
    "estimate": "[x, status, covariance]",
    "push": "",
    "restart": "",
    "prepare": "status",
    "feedback": "solution",
    "forget_iterate": "",
    "integrate": "x_next",
    "evaluate_outputs": "y",
}


@dataclass(frozen=True)
class Argument:
    name: str
    rows: int
    columns: int = 1
    optional: bool = False
    """Whether [] may stand for it, which C gets as a null pointer."""


@dataclass(frozen=True)
class Call:
    name: str
    returns: str
    has_status: bool
    arguments: Sequence[str]
    """Of the C function."""
    inputs: Sequence[Argument]
    results: Sequence[Argument]


def calls_of(problem: Problem, surface: Surface) -> list[Call]:
    known = _arguments(problem)
    return [_call(name, surface.functions[name], known.get(name, ())) for name in _RETURNS if name in surface.functions]


def _call(name: str, prototype: Prototype, known: Sequence[Argument]) -> Call:
    """A parameter that the method does not offer is passed as a null pointer."""
    parameters = dict(zip(prototype.parameter_names[1:], prototype.parameters[1:], strict=True))
    offered = {argument.name: argument for argument in known if argument.rows and argument.name in parameters}
    written = [name for name in offered if "*" in parameters[name] and "const" not in parameters[name]]
    return Call(
        name,
        _RETURNS[name],
        prototype.tokens[0] == "int",
        ["s", *(parameter if parameter in offered else "NULL" for parameter in parameters)],
        [argument for argument in offered.values() if argument.name not in written],
        [offered[name] for name in written],
    )


def _arguments(problem: Problem) -> Mapping[str, Sequence[Argument]]:
    nx, nu, ny = (problem.sizes[size] for size in ("nx", "nu", "ny"))
    model = problem.model.sizes if problem.model else {"nu": 0, "nw": 0, "np": 0}
    inputs = [Argument("u", nu, optional=True), Argument("u_now", nu)]
    x, u, p = Argument("x", nx), model["nu"] + model["nw"], Argument("p", model["np"], optional=True)
    return {
        **dict.fromkeys(
            ("control", "track", "take_over"), (Argument("y", measurement_size(problem)), Argument("u", nu))
        ),
        "set_continuous": [
            *(Argument(PARAMETERS[name], nx, (*problem.shape(name), 1)[1]) for name in continuous_fields(problem)),
            Argument("stage", 1, optional=True),
        ],
        "estimate": [Argument("y", ny), *inputs, x, Argument("covariance", nx, nx)],
        "push": [Argument("y", ny, optional=bool(problem.model)), *inputs],
        "integrate": [x, Argument("u", u), p, Argument("x_next", nx)],
        "real_time_control": [x, Argument("u", nu)],
        "evaluate_outputs": [x, Argument("u", u, optional=True), p, Argument("y", ny)],
    }
