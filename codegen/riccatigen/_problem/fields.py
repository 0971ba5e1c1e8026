"""The table of fields that drives validation, the C setters, the Python binding and the manual."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from riccatigen._problem.controller import Controller
from riccatigen._problem.groups import INTERVALS, NODES, ROW_GROUPS, RowGroup, node_range
from riccatigen._values import arrays

Array: TypeAlias = arrays.Array

NO_BOUND = 1e12
"""A bound of this magnitude or more is none."""
HARD_WEIGHT = 1e30
"""A soft weight of this size or more makes its row hard. It is NAME_INFINITY in C."""

SIZES = {
    "nx": "states",
    "nu": "inputs",
    "nw": "process noises",
    "ny": "measurements or outputs",
    "ng": "general constraints per stage",
    "ngN": "terminal constraints",
    "nd": "terminal equalities",
    "nm": "measured disturbances",
    "np": "model parameters",
    "nyN": "terminal outputs",
    "na": "algebraic states",
}
MODEL_SIZES = ("np", "nyN", "na")
"""The sizes that only a nonlinear model can give."""

_FILL = {"lower": -np.inf, "upper": np.inf, "measurement": np.nan, "threshold": np.inf}


@dataclass(frozen=True)
class Field:
    """One named piece of problem data.

    `shape` holds size names. `stages` is "0..N-1", "0..N", "1..N" or None. `role` is matrix, vector,
    input, measurement, weight, covariance, information, price, lower, upper, soft or threshold.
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
        """Whether an entry may be none: a missing measurement, no bound, a hard row or no threshold."""
        return self.role in ("measurement", "lower", "upper", "soft", "threshold")

    def stage_range(self, horizon: int) -> range | None:
        """The stages at which the field has a value."""
        return None if self.stages is None else node_range(self.stages, horizon)

    def default(self, shape: tuple[int, ...]) -> Array:
        """The value where none is given: no bound, a hard row, no measurement, G = I, or else zero."""
        if self.name == "G":
            return np.eye(shape[0], shape[1])
        return np.full(shape, np.inf if self.name.endswith("_soft_l1") else _FILL.get(self.role, 0.0))


def _field(name: str, shape: str, stages: str | None, role: str, doc: str) -> Field:
    return Field(name, tuple(shape.split()), stages, role, doc)


def _row_fields(group: RowGroup, inputs: RowGroup) -> list[Field]:
    """The matrices that are a group's own, its bounds and its soft weights."""
    size, stages, fields = group.size, group.stages, []
    if group.title and group.on_x:
        doc = f"{'State matrix' if group.on_u else 'Matrix'} of the {group.title}"
        fields.append(_field(group.on_x, f"{size} nx", stages, "matrix", doc))
    if group.title and group.on_u:
        doc = f"Matrix of {inputs.name} in the {group.title}"
        fields.append(_field(group.on_u, f"{size} {inputs.size}", stages, "matrix", doc))
    state = "x" if stages else f"x_{group.nodes}"
    terms = [f"{matrix} {variable}" for matrix, variable in zip(group.matrices, (state, inputs.name), strict=False)]
    value = " + ".join(terms) or {"states": state, "moves": "u_k - u_{k-1}"}.get(group.variable or "", group.name)
    value = group.name if group.residual else value
    roles = [
        ("lower", "Lower bound"),
        ("upper", "Upper bound"),
        ("soft", "Linear cost of violating a bound"),
        ("soft", "Quadratic cost of violating a bound"),
    ]
    named = zip(group.bounds + group.weights, roles, strict=False)
    return fields + [_field(name, size, stages, role, f"{doc} on {value}") for name, (role, doc) in named]


_A = _field("A", "nx nx", INTERVALS, "matrix", "State transition matrix")
_B = _field("B", "nx nu", INTERVALS, "matrix", "Input matrix")
_OFFSET = _field("b", "nx", INTERVALS, "vector", "Offset of the dynamics")

_MODEL = [
    _field("p", "np", NODES, "vector", "Model parameters"),
    _field("x_guess", "nx", NODES, "vector", "States from which the iteration starts"),
    _field("z_guess", "na", INTERVALS, "vector", "Algebraic states from which the iteration starts"),
]
_DT = _field("dt", "nt", INTERVALS, "vector", "Length of the interval")
_TIME = _field("time", "nt", NODES, "vector", "Times of the samples, given in place of dt")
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
    _field("R_du", "nu nu", INTERVALS, "weight", "Weight on the move u_k - u_{k-1}"),
    _field("u_l1", "nu", INTERVALS, "price", "Weight on the absolute value of u - u_ref"),
    _field("du_l1", "nu", INTERVALS, "price", "Weight on the absolute value of the move"),
    _field("u_prev", "nu", None, "vector", "The input before stage 0; with a delay, those on their way, oldest first"),
]

_LINEAR_CONTROL = [
    _field("Bd", "nx nm", INTERVALS, "matrix", "Matrix of the measured disturbance in the dynamics"),
    _field("disturbance", "nm", INTERVALS, "vector", "Measured disturbance"),
    _field("Cy", "ny nx", None, "matrix", "Output matrix: y = Cy x"),
    _field("W", "ny ny", INTERVALS, "weight", "Weight on y - y_ref"),
    _field("y_ref", "ny", INTERVALS, "vector", "Output reference"),
    _field("WN", "ny ny", None, "weight", "Weight on y_N - yN_ref; the last W if not given"),
    _field("yN_ref", "ny", None, "vector", "Terminal output reference; the last y_ref if not given"),
    _field("y_l1", "ny", INTERVALS, "price", "Weight on the absolute value of y - y_ref; the last also at N"),
    _field("cov_w", "nx nx", None, "weight", "For the observer: covariance of the process noise"),
    _field("cov_v", "ny ny", None, "covariance", "For the observer: covariance of the measurement noise"),
    _field("cov_disturbance", "ny ny", None, "covariance", "For the observer: covariance of the disturbance's steps"),
    _field("gate", "ny", None, "threshold", "For the observer: standard deviations beyond which a reading is rejected"),
    _field("cone_radius", "cones", NODES, "upper", "Radius of each cone; the one in `cones` if not given"),
    _field("cone_soft_l1", "cones", NODES, "soft", "Linear cost of violating a cone"),
    _field("cone_soft_l2", "cones", NODES, "soft", "Quadratic cost of violating a cone"),
    _field("x_op", "nx", None, "vector", "State at the operating point"),
    _field("u_op", "nu", None, "vector", "Input at the operating point"),
    _field("y_op", "ny", None, "vector", "Output at the operating point"),
]

_OUTPUT_COST = [
    _field("W", "ny ny", INTERVALS, "weight", "Weight on the model's outputs minus y_ref"),
    _field("y_ref", "ny", INTERVALS, "vector", "Output reference"),
    _field("WN", "nyN nyN", None, "weight", "Weight on the model's terminal outputs minus yN_ref"),
    _field("yN_ref", "nyN", None, "vector", "Terminal output reference"),
]

_SENSOR = [
    _field("C", "ny nx", NODES, "matrix", "Measurement matrix"),
    _field("D", "ny nu", NODES, "matrix", "Feedthrough from the input to the measurements"),
    _field("d", "ny", NODES, "vector", "Offset of the measurements"),
]

_ESTIMATION = [
    _field("G", "nx nw", INTERVALS, "matrix", "Process noise matrix; the identity if not given"),
    _field("u", "nu", INTERVALS, "input", "Known input"),
    _field("y", "ny", NODES, "measurement", "Measurements; NaN marks a missing channel"),
    _field("cov_w", "nw nw", INTERVALS, "covariance", "Covariance of the process noise; it may be singular"),
    _field("cov_v", "ny ny", NODES, "covariance", "Covariance of the measurement noise"),
    _field("cov_wv", "nw ny", INTERVALS, "matrix", "Cross covariance of process and measurement noise"),
    _field("cov_prior", "nx nx", None, "covariance", "Covariance of x_0 - x_prior"),
    _field("info_w", "nw nw", INTERVALS, "information", "Inverse of cov_w, given in its place"),
    _field("info_v", "ny ny", NODES, "information", "Inverse of cov_v, given in its place"),
    _field("info_prior", "nx nx", None, "information", "Inverse of cov_prior; zero for no prior"),
    _field("x_prior", "nx", None, "vector", "Prior mean of x_0"),
    _field("mean_w", "nw", INTERVALS, "vector", "Mean of the process noise"),
    _field("mean_v", "ny", NODES, "vector", "Mean of the measurement noise"),
    _field("gate", "ny", None, "threshold", "Standard deviations of the innovation beyond which y counts as missing"),
    _field("huber", "ny", None, "threshold", "Standard deviations of v beyond which its cost grows linearly"),
    _field("Q", "nx nx", NODES, "weight", "Further weight on x"),
    _field("q", "nx", NODES, "vector", "Further linear cost on x"),
    _field("r", "nw", INTERVALS, "vector", "Further linear cost on w"),
    _field("S", "nw nx", INTERVALS, "matrix", "Further cross weight between w and x"),
    _field("DN", "nd nx", None, "matrix", "Matrix of the terminal equalities DN x_N = dN"),
    _field("dN", "nd", None, "vector", "Right-hand side of the terminal equalities"),
]


def _table(kind: str, fields: Iterable[Field]) -> Mapping[str, Field]:
    groups = ROW_GROUPS[kind]
    rows = (field for group in groups for field in _row_fields(group, inputs=groups[0]))
    return {field.name: field for field in (*fields, *rows)}


FIELDS: Mapping[str, Mapping[str, Field]] = {
    "mpc": _table("mpc", [_A, _B, _OFFSET, *_CONTROL, *_LINEAR_CONTROL]),
    "mhe": _table("mhe", [_A, _B, _OFFSET, *_SENSOR, *_ESTIMATION, _DT, _TIME]),
    "nmpc": _table("nmpc", [*_MODEL, _DT, _INPUT_GUESS, *_OUTPUT_COST, *_CONTROL]),
    "nmhe": _table("nmhe", [*_MODEL, *_ESTIMATION, _DT, _TIME]),
}

KINDS = tuple(FIELDS)
ESTIMATORS = ("mhe", "nmhe")
NONLINEAR = ("nmpc", "nmhe")


def fields_of(kind: str, controller: Controller, feedthrough: bool = False) -> Mapping[str, Field]:
    """A kind's table, with the shapes that depend on a controller's keys or on an estimator's feedthrough."""
    table = dict(FIELDS[kind])
    if feedthrough:
        table["u"] = replace(table["u"], stages=NODES, role="vector")
    if controller.delay:
        table["u_prev"] = replace(table["u_prev"], shape=("delay", "nu"))
    for name in ("cov_v", "cov_disturbance", "gate") if controller.measured else ():
        table[name] = replace(table[name], shape=("measured",) * len(table[name].shape))
    if controller.observer == "input-disturbance":
        table["cov_disturbance"] = replace(table["cov_disturbance"], shape=("nu", "nu"))
    return table
