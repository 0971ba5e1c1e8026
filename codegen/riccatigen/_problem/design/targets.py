"""The steady state that takes the place of u_ref and x_ref under an observer, so that R and Q leave no offset."""

from typing import NamedTuple

import numpy as np

from riccatigen._problem.design.plant import Stated, equilibrated, matrix_at
from riccatigen._problem.fields import Array

RANK_TOLERANCE = 1e-10


class Targets(NamedTuple):
    """[u; x] = of_reference [u_ref; x_ref] + of_offset b + of_set_point (y_ref - the outputs' disturbance)."""

    of_reference: Array
    of_offset: Array
    of_set_point: Array


class Weights(NamedTuple):
    """The units of [u; x], and what multiplies the residuals of a target's three goals."""

    units: Array
    rest: Array
    outputs: Array
    change: Array


def has_targets(problem: Stated) -> bool:
    """Whether the problem has an observer, and weights that pull towards u_ref or x_ref."""
    return bool(problem.controller.observer) and not problem.fields.keys().isdisjoint(("Q", "QN", "R"))


def design_targets(problem: Stated) -> Targets:
    """The steady state whose outputs are nearest to the set point by W, and of those the nearest to the references.

    Without a y_ref, the set point is Cy x_ref.
    """
    nx, nu, ny = (problem.sizes[size] for size in ("nx", "nu", "ny"))
    (steady, outputs), (units, rows, weigh_outputs, weigh_change) = _plant_rows(problem), target_weights(problem)

    reference, offset, set_point = np.split(np.eye(nu + 2 * nx + ny), [nu + nx, nu + 2 * nx])
    wanted = set_point if "y_ref" in problem.fields else set_point + outputs @ reference
    goals = [
        (rows[:, None] * steady, -rows[:, None] * offset),
        (weigh_outputs @ outputs, weigh_outputs @ wanted),
        (weigh_change, weigh_change @ reference),
    ]
    target, freedom = reference, np.diag(units)
    for matrix, value in goals:  # each is met as well as those before it allow
        left, sizes, right = np.linalg.svd(matrix @ freedom)
        rank = np.count_nonzero(sizes > RANK_TOLERANCE * np.linalg.norm(matrix * units))
        target = target + freedom @ (right[:rank].T / sizes[:rank]) @ left[:, :rank].T @ (value - matrix @ target)
        freedom = freedom @ right[rank:].T
    return Targets(*np.split(target, [nu + nx, nu + 2 * nx], axis=1))


def target_weights(problem: Stated) -> Weights:
    """They go by the start values."""
    Q, S, R = (matrix_at(problem, name) for name in "QSR")
    W = matrix_at(problem, "W" if "W" in problem.fields else "WN")
    rows, units = equilibrated(np.vstack(_plant_rows(problem)))
    outputs = _root(W) if W.any() else np.diag(rows[len(Q) :])
    return Weights(units, rows[: len(Q)], outputs, _root(np.block([[R, S], [S.T, Q]])))


def _plant_rows(problem: Stated) -> tuple[Array, Array]:
    """The change of the state in a step, and the outputs, as matrices over [u; x]."""
    A, B, C = (matrix_at(problem, name) for name in ("A", "B", "Cy"))
    return np.hstack([B, A - np.eye(len(A))]), np.hstack([np.zeros((len(C), B.shape[1])), C])


def _root(weight: Array) -> Array:
    """F with F'F = weight."""
    scale = np.sqrt(np.where(np.diag(weight) > 0, np.diag(weight), 1.0))
    values, vectors = np.linalg.eigh(weight / np.outer(scale, scale))
    return np.asarray(np.sqrt(np.where(values > RANK_TOLERANCE, values, 0))[:, None] * vectors.T * scale)
