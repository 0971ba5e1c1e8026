"""The poles of a linear controller's loop with the true plant while no constraint is active."""

import numpy as np

from riccatigen._plan.riccati import sweep
from riccatigen._problem import Problem
from riccatigen._problem.design.lqr import terminal_gradient, terminal_lqr
from riccatigen._problem.design.observer import design_observer, disturbance_model, sensors
from riccatigen._problem.design.plant import extended_stage, matrix_at
from riccatigen._problem.design.targets import design_targets, has_targets
from riccatigen._runtime.solution import Array
from riccatigen._studies.simulate.plant import true_plant
from riccatigen._studies.simulate.scenario import Scenario

_LONGEST_SWEEP = 5000
_MOST_POLES = 1500


def largest_pole(problem: Problem) -> float:
    """The largest magnitude of a pole of the plant, the dead time, the observer and the control law together.

    It is NaN where that is not worked out: for a free start, a very large loop, or a law that is not unique.
    """
    lags = max(problem.controller.delay, Scenario(problem).delay, 1)
    size = 2 * problem.sizes["nx"] + lags * problem.sizes["nu"]
    if problem.controller.free_start or size > _MOST_POLES or problem.horizon > _LONGEST_SWEEP:
        return np.nan
    try:
        with np.errstate(all="ignore"):
            return float(np.abs(np.linalg.eigvals(_loop(problem, lags))).max())
    except np.linalg.LinAlgError:
        return np.nan


def _law(problem: Problem) -> tuple[Array, Array]:
    """K and F in u_0 = K [x_0; u_prev] + F d, by the Riccati recursion with a column for each disturbance."""
    stages, Cy, nu = extended_stage(problem), problem.value("Cy"), problem.sizes["nu"]
    in_dynamics, in_outputs = disturbance_model(problem)
    added = stages.A.shape[-1] - len(in_dynamics)
    target = np.zeros((nu + len(in_dynamics), in_dynamics.shape[1]))
    if has_targets(problem):
        design = design_targets(problem)
        target = design.of_offset @ in_dynamics - design.of_set_point @ in_outputs

    def longer(rows: Array) -> Array:
        return np.pad(rows, ((0, added), (0, 0)))

    def gradient(k: int) -> tuple[Array, Array]:
        Q, S, R, W = (matrix_at(problem, name, k) for name in "QSRW")
        in_x = Cy.T @ W @ in_outputs - Q @ target[nu:] - S.T @ target[:nu]
        return -R @ target[:nu] - S @ target[nu:], longer(in_x)

    offset, QN, WN = longer(in_dynamics), problem.value("QN"), problem.value("WN")
    P, p = np.pad(QN + Cy.T @ WN @ Cy, (0, added)), longer(Cy.T @ WN @ in_outputs - QN @ target[nu:])
    if problem.controller.lqr:
        lqr = terminal_lqr(problem)
        P, p = lqr.P, terminal_gradient(stages.at(-1), lqr, *gradient(-1), offset)[0]
    held = np.vstack([np.eye(nu, len(P), k=len(P) - nu), np.eye(len(P))])

    def variables(k: int) -> Array:
        """[u; x] in terms of the stage's own variables, which under a block are the state alone."""
        return held if problem.controller.held(k) else np.eye(len(held))

    def matrices(k: int) -> tuple[Array, Array]:
        (A, B, Q, S, R), T = stages.at(k), variables(k)
        return T.T @ np.block([[R, S], [S.T, Q]]) @ T, T.T @ np.hstack([B, A]).T

    order = range(problem.horizon)[::-1]
    for k, stage in zip(order, sweep(map(matrices, order), P), strict=True):
        F, p = stage.backward(variables(k).T @ np.vstack(gradient(k)), offset, p)
    return stage.gain, F


def _loop(problem: Problem, lags: int) -> Array:
    """The matrix of one step of the true state, the observer's prediction and the last inputs, oldest first."""
    plant, scenario, (K, F) = true_plant(problem), Scenario(problem), _law(problem)
    A, B, (in_dynamics, _) = matrix_at(problem, "A"), matrix_at(problem, "B"), disturbance_model(problem)
    nx, nu = B.shape
    observer = design_observer(problem) if problem.controller.observer else None
    sizes = [len(plant.A), len(observer.A) if observer else 0, *[nu] * lags]
    x, predicted, *sent = np.split(np.eye(sum(sizes)), np.cumsum(sizes[:-1]))
    estimate = predicted + observer.gain @ (plant.Cy[sensors(problem)] @ x - observer.C @ predicted) if observer else x
    start, disturbance, delay = estimate[:nx], estimate[nx:], problem.controller.delay
    for u in sent[lags - delay :]:
        start = A @ start + B @ u + in_dynamics @ disturbance
    sent.append(K @ np.vstack([start, sent[-1]])[: K.shape[1]] + F @ disturbance)
    if observer:
        predicted = observer.A @ estimate + np.eye(len(estimate), nx) @ B @ sent[lags - delay]
    gain = scenario.table.arrays.get("input_gain", 1.0)
    return np.vstack([plant.A @ x + (plant.B * gain) @ sent[lags - scenario.delay], predicted, *sent[1:]])
