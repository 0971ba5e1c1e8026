"""Covariances that are only semidefinite: a process noise that leaves directions out, a sensor without a reading."""

import numpy as np
from numpy.typing import NDArray

from riccatigen._problem.fields import Array

_DEPENDENT = 1e-9
"""An eigenvalue up to this size counts as zero, in a matrix that has been scaled to a unit diagonal."""
_NO_VARIANCE = 1e-30


def _decomposed(covariance: Array) -> tuple[Array, Array, Array]:
    """The standard deviations, and the eigenvalues and eigenvectors of the correlations. No variance is exactly 0."""
    deviations = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), _NO_VARIANCE))
    values, vectors = np.linalg.eigh(covariance / deviations[..., None] / deviations[..., None, :])
    return deviations, np.where(values > _DEPENDENT, values, 0.0), vectors


def root(covariance: Array) -> Array:
    """F with F F' = covariance, and a zero column for each direction that has no variance."""
    deviations, values, vectors = _decomposed(covariance)
    return np.asarray(deviations[..., None] * vectors * np.sqrt(values)[..., None, :])


def information(covariance: Array, *, pinned: bool = False) -> Array:
    """An inverse that weighs the directions without variance not at all or, if they are pinned, very heavily."""
    deviations, values, vectors = _decomposed(covariance)
    weights = np.where(values > 0, 1 / np.maximum(values, _DEPENDENT), pinned / _DEPENDENT)
    scaled = vectors / deviations[..., None]
    return np.asarray(scaled * weights[..., None, :] @ scaled.swapaxes(-1, -2))


def without_missing(covariances: Array, missing: NDArray[np.bool_]) -> Array:
    """cov_v by stage, with an independent variance of 1 for each missing channel that has no usable one."""
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    void = missing & ~(np.isfinite(covariances).all(axis=2) & (variances > 0))
    return np.where(void[:, :, None] | void[:, None, :], np.eye(void.shape[1]), covariances)


def has_dependent_noises(covariance: Array) -> bool:
    """Whether some combination of noises that each have a variance has none."""
    varied = np.count_nonzero(np.diagonal(covariance, axis1=-2, axis2=-1))
    return bool(np.count_nonzero(_decomposed(covariance)[1]) < varied)
