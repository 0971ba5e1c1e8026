"""The table of fields that drives validation, the C setters, the Python binding and the manual."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

NO_BOUND = 1e12

SIZES = {
    "nx": "states",
    "nu": "inputs",
    "nw": "process noises",
    "ny": "measurements or outputs",
    "ng": "general constraints per stage",
    "ngN": "terminal constraints",
    "nd": "terminal equalities",
    "np": "model parameters",
    "nyN": "terminal outputs",
    "na": "algebraic states",
}

INTERVALS, NODES, LATER_NODES = "0..N-1", "0..N", "1..N"

_FILL = {"lower": -np.inf, "upper": np.inf, "measurement": np.nan}


@dataclass(frozen=True)
class Field:
    """One named piece of problem data.

    `shape` holds size names. `stages` is "0..N-1", "0..N", "1..N" or None. `role` is matrix, vector,
    input, measurement, weight, covariance, information, lower, upper or soft.
    """

    name: str
    shape: tuple[str, ...]
    stages: str | None
    role: str
    doc: str

    @property
    def symmetric(self) -> bool:
        """Whether the value is a symmetric matrix."""
        return self.role in ("weight", "covariance", "information")

    @property
    def may_lack(self) -> bool:
        """Whether an entry may be none: a missing measurement, no bound or a hard row."""
        return self.role in ("measurement", "lower", "upper", "soft")

    def stage_range(self, horizon: int) -> range | None:
        """The stages at which the field has a value."""
        if self.stages is None:
            return None
        return range(int(self.stages == LATER_NODES), horizon + (self.stages != INTERVALS))

    def default(self, shape: tuple[int, ...]) -> Array:
        """The value where none is given: no bound, a hard row, no measurement, G = I, or else zero."""
        if self.name == "G":
            return np.eye(shape[0], shape[1])
        return np.full(shape, np.inf if self.name.endswith("_soft_l1") else _FILL.get(self.role, 0.0))


def _field(name: str, shape: str, stages: str | None, role: str, doc: str) -> Field:
    return Field(name, tuple(shape.split()), stages, role, doc)


def _bounds(group: str, size: str, stages: str | None, what: str, *, soft: bool = True) -> list[Field]:
    rows = [
        ("min", "lower", f"Lower bound on {what}"),
        ("max", "upper", f"Upper bound on {what}"),
        ("soft_l1", "soft", f"Linear cost of violating a bound on {what}"),
        ("soft_l2", "soft", f"Quadratic cost of violating a bound on {what}"),
    ]
    return [_field(f"{group}_{end}", size, stages, role, doc) for end, role, doc in rows[: 4 if soft else 2]]


def _constraints(v: str, state_matrix: str, input_matrix: str, state_stages: str) -> list[Field]:
    """The inequalities, for a kind whose free variable is called `v`."""
    return [
        *_bounds(v, f"n{v}", INTERVALS, v, soft=False),
        *_bounds("x", "nx", state_stages, "x"),
        _field(state_matrix, "ng nx", INTERVALS, "matrix", "State matrix of the general constraints"),
        _field(input_matrix, f"ng n{v}", INTERVALS, "matrix", f"Matrix of {v} in the general constraints"),
        *_bounds("g", "ng", INTERVALS, f"{state_matrix} x + {input_matrix} {v}"),
        _field("CN", "ngN nx", None, "matrix", "Matrix of the terminal constraints"),
        *_bounds("gN", "ngN", None, "CN x_N"),
    ]


_A = _field("A", "nx nx", INTERVALS, "matrix", "State transition matrix")
_B = _field("B", "nx nu", INTERVALS, "matrix", "Input matrix")
_OFFSET = _field("b", "nx", INTERVALS, "vector", "Offset of the dynamics")

_MODEL = [
    _field("p", "np", NODES, "vector", "Model parameters"),
    _field("x_guess", "nx", NODES, "vector", "States from which the iteration starts"),
    _field("z_guess", "na", INTERVALS, "vector", "Algebraic states from which the iteration starts"),
]
_INPUT_GUESS = _field("u_guess", "nu", INTERVALS, "vector", "Inputs from which the iteration starts")

_CONTROL = [
    _field("Q", "nx nx", INTERVALS, "weight", "Weight on x - x_ref"),
    _field("S", "nu nx", INTERVALS, "matrix", "Cross weight between u - u_ref and x - x_ref"),
    _field("R", "nu nu", INTERVALS, "weight", "Weight on u - u_ref"),
    _field("q", "nx", INTERVALS, "vector", "Linear cost on x"),
    _field("r", "nu", INTERVALS, "vector", "Linear cost on u"),
    _field("x_ref", "nx", NODES, "vector", "State reference"),
    _field("u_ref", "nu", INTERVALS, "vector", "Input reference"),
    _field("QN", "nx nx", None, "weight", "Weight on x_N - x_ref; the last Q if not given"),
    _field("qN", "nx", None, "vector", "Linear cost on x_N"),
    _field("x0", "nx", None, "vector", "Initial state"),
    *_constraints("u", "C", "D", LATER_NODES),
]

_OUTPUT_COST = [
    _field("W", "ny ny", INTERVALS, "weight", "Weight on the model's outputs minus y_ref"),
    _field("y_ref", "ny", INTERVALS, "vector", "Output reference"),
    _field("WN", "nyN nyN", None, "weight", "Weight on the model's terminal outputs minus yN_ref"),
    _field("yN_ref", "nyN", None, "vector", "Terminal output reference"),
]

_SENSOR = [
    _field("C", "ny nx", NODES, "matrix", "Measurement matrix"),
    _field("d", "ny", NODES, "vector", "Offset of the measurements"),
]

_ESTIMATION = [
    _field("G", "nx nw", INTERVALS, "matrix", "Process noise matrix; the identity if not given"),
    _field("u", "nu", INTERVALS, "input", "Known input"),
    _field("y", "ny", NODES, "measurement", "Measurements; NaN marks a missing channel"),
    _field("cov_w", "nw nw", INTERVALS, "covariance", "Covariance of the process noise"),
    _field("cov_v", "ny ny", NODES, "covariance", "Covariance of the measurement noise"),
    _field("cov_wv", "nw ny", INTERVALS, "matrix", "Cross covariance of process and measurement noise"),
    _field("cov_prior", "nx nx", None, "covariance", "Covariance of x_0 - x_prior"),
    _field("info_w", "nw nw", INTERVALS, "information", "Inverse of cov_w, given in its place"),
    _field("info_v", "ny ny", NODES, "information", "Inverse of cov_v, given in its place"),
    _field("info_prior", "nx nx", None, "information", "Inverse of cov_prior; zero for no prior"),
    _field("x_prior", "nx", None, "vector", "Prior mean of x_0"),
    _field("mean_w", "nw", INTERVALS, "vector", "Mean of the process noise"),
    _field("mean_v", "ny", NODES, "vector", "Mean of the measurement noise"),
    _field("Q", "nx nx", NODES, "weight", "Further weight on x"),
    _field("q", "nx", NODES, "vector", "Further linear cost on x"),
    _field("r", "nw", INTERVALS, "vector", "Further linear cost on w"),
    _field("S", "nw nx", INTERVALS, "matrix", "Further cross weight between w and x"),
    _field("DN", "nd nx", None, "matrix", "Matrix of the terminal equalities DN x_N = dN"),
    _field("dN", "nd", None, "vector", "Right-hand side of the terminal equalities"),
    *_constraints("w", "Cg", "Dg", NODES),
]


def _table(fields: Iterable[Field]) -> Mapping[str, Field]:
    return {field.name: field for field in fields}


FIELDS: Mapping[str, Mapping[str, Field]] = {
    "mpc": _table([_A, _B, _OFFSET, *_CONTROL]),
    "mhe": _table([_A, _B, _OFFSET, *_SENSOR, *_ESTIMATION]),
    "nmpc": _table([*_MODEL, _INPUT_GUESS, *_OUTPUT_COST, *_CONTROL]),
    "nmhe": _table([*_MODEL, *_ESTIMATION]),
}

KINDS = tuple(FIELDS)
ESTIMATORS = ("mhe", "nmhe")
NONLINEAR = ("nmpc", "nmhe")
ROW_GROUPS = ("u", "w", "x", "g", "gN")
