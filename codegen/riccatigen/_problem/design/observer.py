"""The steady-state Kalman filter of a controller, for the state and a constant disturbance."""

from typing import NamedTuple

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.design.detectability import check_detectable
from riccatigen._problem.design.lqr import solve_riccati
from riccatigen._problem.design.plant import Stage, Stated, matrix_at
from riccatigen._problem.fields import Array

# The default covariances are squares of these shares of an input's range and of an output's response to it.
_MEASUREMENT_NOISE = 0.5
_NOISE_AT_INPUTS = {"plain": 1.0, "input-disturbance": 1.0, "output-disturbance": 0.1}
# Each state also has a little noise of its own, so that modes which no input reaches are estimated too.
_NOISE_AT_STATES = 0.03
# The response is taken over this share of the horizon, which sets the filter's time constant.
_RESPONSE_SHARE, _LONGEST_RESPONSE = 0.25, 10


class Observer(NamedTuple):
    """The model e+ = A e + ..., y = C e of the estimate e = [x; d], and its filter in the steady state."""

    A: Array
    C: Array
    process: Array
    noise: Array
    """The covariances of the process noise and of the measurement noise."""
    covariance: Array
    """Of the prediction's error."""
    usual_innovation: Array
    """For each channel, the deviation of its innovation or its default noise, whichever is the larger."""

    @property
    def innovation(self) -> Array:
        """The covariance of y - C e."""
        return np.asarray(self.C @ self.covariance @ self.C.T + self.noise)

    @property
    def gain(self) -> Array:
        """L in e += L (y - C e)."""
        return np.asarray(np.linalg.solve(self.innovation, self.C @ self.covariance).T)

    @property
    def deviations(self) -> Array:
        """The standard deviations of the prediction's error, and 1 where there is no error."""
        variances = np.diag(self.covariance)
        return np.sqrt(np.where(variances > 0, variances, 1.0))


def sensors(problem: Stated) -> list[int]:
    """The output that each channel of the measurement shows."""
    return list(problem.controller.measured or range(problem.sizes["ny"]))


def measurement_size(problem: Stated) -> int:
    """How many numbers a controller is given at each sample."""
    return len(sensors(problem)) if problem.controller.observer else problem.sizes["nx"]


def disturbance_model(problem: Stated) -> tuple[Array, Array]:
    """How the observer's disturbance enters the dynamics, by the start value of B, and how it enters the outputs."""
    nx, nu, ny = (problem.sizes[size] for size in ("nx", "nu", "ny"))
    if problem.controller.observer == "input-disturbance":
        return matrix_at(problem, "B"), np.zeros((ny, nu))
    shifted = sensors(problem) if problem.controller.observer == "output-disturbance" else []
    return np.zeros((nx, len(shifted))), np.eye(ny)[:, shifted]


def disturbance_count(problem: Stated) -> int:
    return len(disturbance_model(problem)[0].T)


def design_observer(problem: Stated) -> Observer:
    """The filter for the problem's covariances or the default ones. A model that is not detectable is refused."""
    from scipy.linalg import block_diag

    rows, (in_dynamics, in_outputs) = sensors(problem), disturbance_model(problem)
    A, B, C = matrix_at(problem, "A"), matrix_at(problem, "B"), matrix_at(problem, "Cy")[rows]
    check_detectable(A, B, C, problem.controller.observer)
    defaults = default_covariances(problem)
    given = defaults | {name: problem.data[name] for name in defaults if name in problem.data}
    nx, count = in_dynamics.shape
    A, C = np.block([[A, in_dynamics], [np.zeros((count, nx)), np.eye(count)]]), np.hstack([C, in_outputs[rows]])
    process, noise = block_diag(given["cov_w"], given["cov_disturbance"])[: len(A), : len(A)], given["cov_v"]
    dual = solve_riccati(Stage(A.T, C.T, process, np.zeros_like(C), noise))
    if dual is None:
        raise ProblemError(
            "observer: the Kalman filter does not settle, as an undamped mode has almost no noise or barely shows "
            "in the outputs. Raise cov_w or cov_disturbance, or measure more."
        )
    usual = np.maximum(np.diag(C @ dual.P @ C.T + noise), np.diag(defaults["cov_v"]))
    return Observer(A, C, process, noise, dual.P, np.sqrt(usual))


def lower_root(covariance: Array) -> Array:
    """A lower triangular L with L L' = covariance, which may be singular."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 0))
    divisor = np.where(scale > 0, scale, np.inf)
    values, vectors = np.linalg.eigh(covariance / np.outer(divisor, divisor))
    root = np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0))).T)[1].T
    return np.asarray(scale[:, None] * root * np.where(np.diag(root) < 0, -1, 1))


def _input_ranges(problem: Stated) -> Array:
    """A typical change of each input: its range, or else the change that costs about 1."""
    lower, upper = (np.atleast_2d(problem.value(name))[0] for name in ("u_min", "u_max"))
    weight = np.diag(matrix_at(problem, "R") + matrix_at(problem, "R_du"))
    span = upper - lower
    return span if (np.isfinite(span) & (span > 0)).all() else np.where(weight > 0, weight, 1.0) ** -0.5


def default_covariances(problem: Stated) -> dict[str, Array]:
    """Covariances that follow the units of the inputs, the states and the outputs."""
    A, B, C = matrix_at(problem, "A"), matrix_at(problem, "B"), matrix_at(problem, "Cy")[sensors(problem)]
    kind, ranges = problem.controller.observer or "plain", _input_ranges(problem)
    steps = min(int(np.ceil(_RESPONSE_SHARE * problem.horizon)), _LONGEST_RESPONSE)
    response, states, outputs = np.zeros_like(B), np.zeros(len(A)), np.zeros(len(C))
    for step in range(steps + len(A)):  # past `steps` only for what has not moved yet
        response = A @ response + B * ranges
        for sizes, moved in ((states, response), (outputs, C @ response)):
            open_ = (sizes == 0) | (step < steps)
            sizes[open_] = np.maximum(sizes, np.linalg.norm(moved, axis=1))[open_]
    outputs[outputs == 0] = 1.0
    states = np.where(states > 0, states, _seen_size(A, C / outputs[:, None]))
    pushed = B * ranges * _NOISE_AT_INPUTS[kind]
    return {
        "cov_w": pushed @ pushed.T + np.diag((_NOISE_AT_STATES * _NOISE_AT_INPUTS[kind] * states) ** 2),
        "cov_v": np.diag((_MEASUREMENT_NOISE * outputs) ** 2),
        "cov_disturbance": np.diag((ranges if kind == "input-disturbance" else outputs) ** 2),
    }


def _seen_size(A: Array, C: Array) -> Array:
    """For each state, the change that moves the outputs by 1 when it first shows in them."""
    effect = np.zeros(len(A))
    for _ in range(len(A)):
        effect, C = np.where(effect > 0, effect, np.linalg.norm(C, axis=0)), C @ A
    return 1 / np.where(effect > 0, effect, 1.0)
