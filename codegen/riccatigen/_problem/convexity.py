"""Symmetry and definiteness, judged on a unit diagonal so that the choice of units does not matter."""

from collections.abc import Mapping

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import ESTIMATORS, Array, Field
from riccatigen._problem.noise import information
from riccatigen._problem.values import place

_SLACK = 2e-7  # admits a singular matrix that was rounded to single precision
_ROUNDING = 8 * np.finfo(float).eps
_TINY = 1e-300


def symmetrised(field: Field, matrix: Array) -> Array:
    """A weight or covariance made exactly symmetric, once it is known to be symmetric and definite."""
    scale = _scale(matrix)
    skew = np.abs(matrix / 2 - _transposed(matrix) / 2) > _SLACK * scale[..., None] * scale[..., None, :]
    if skew.any():
        index, where = place(field, skew)
        raise ProblemError(
            f"{field.name} is not symmetric: {where} is {matrix[index]} but its mirror image is "
            f"{_transposed(matrix)[index]}. Give the full symmetric matrix."
        )
    matrix = np.where(matrix == _transposed(matrix), matrix, matrix / 2 + _transposed(matrix) / 2)
    if field.role != "covariance":
        _require(field.name, matrix, scale, "Some direction has a negative cost; check the signs.")
    elif field.name == "cov_w":
        _require(field.name, matrix, scale, "Some direction has a negative variance; check the signs.")
    else:
        _require_definite(field.name, matrix, "Every direction needs a variance above zero.")
    return matrix


def check_joint(kind: str, data: Mapping[str, Array], horizon: int) -> None:
    """Refuse cross terms too large for the blocks that they join."""
    if kind in ESTIMATORS:
        _check_estimator(data, horizon)
    elif {"R", "S", "W", "Cy"} <= data.keys():
        states = data.get("Q", 0.0) + data["Cy"].T @ data["W"] @ data["Cy"]
        _require_convex("[R S; S' Q + Cy' W Cy]", data["R"], data["S"], states)
    elif {"R", "S", "Q"} <= data.keys() and "W" not in data:
        _require_convex("[R S; S' Q]", data["R"], data["S"], data["Q"])


def _check_estimator(data: Mapping[str, Array], horizon: int) -> None:
    stage = {name: value[:horizon] if value.ndim == 3 else value for name, value in data.items()}
    bounded = any(name.endswith(("_min", "_max")) for name in data)
    if bounded and {"cov_w", "mean_w"} <= data.keys() and ((_diagonal(data["cov_w"]) == 0) * data["mean_w"]).any():
        raise ProblemError("mean_w: beside bounds, a noise without variance can have no mean. Move it into the plant.")
    if "cov_wv" in stage:
        process, sensor = _noise(stage, "cov", "w"), _noise(stage, "cov", "v")
        if process is not None and sensor is not None:
            joint = _blocks(
                np.asarray(np.linalg.inv(information(process, pinned=True)), float), stage["cov_wv"], sensor
            )
            mend = "cov_wv implies a correlation of 1 or more; reduce it."
            _require_definite("[cov_w cov_wv; cov_wv' cov_v]", joint, mend)
    elif "S" in stage and "C" in stage:
        process, sensor = _noise(stage, "info", "w"), _noise(stage, "info", "v")
        if process is not None and sensor is not None:
            state = stage.get("Q", 0.0) + _transposed(stage["C"]) @ sensor @ stage["C"]
            _require_convex("[info_w S; S' Q + C' info_v C]", process, stage["S"], state)


def _noise(data: Mapping[str, Array], form: str, noise: str) -> Array | None:
    """A noise's covariance or information, from whichever of the two is given."""
    if f"{form}_{noise}" in data:
        return data[f"{form}_{noise}"]
    other = data.get(f"cov_{noise}", data.get(f"info_{noise}"))
    try:
        return None if other is None else np.asarray(np.linalg.inv(other), dtype=np.float64)
    except np.linalg.LinAlgError:
        return None


def _transposed(matrix: Array) -> Array:
    return np.swapaxes(matrix, -1, -2)


def _diagonal(matrix: Array) -> Array:
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def _blocks(first: Array, cross: Array, second: Array) -> Array:
    """[first cross; cross' second], with a stage axis if any block has one."""
    stages = np.broadcast_shapes(first.shape[:-2], cross.shape[:-2], second.shape[:-2])
    first, cross, second = (np.broadcast_to(m, stages + m.shape[-2:]) for m in (first, cross, second))
    return np.block([[first, cross], [_transposed(cross), second]])


def _scale(matrix: Array) -> Array:
    """The root of the diagonal. A coupled row that is all rounding error is scaled to hide that."""
    diagonal = np.abs(_diagonal(matrix))
    largest = diagonal.max(axis=-1, keepdims=True)
    coupled = np.count_nonzero(matrix, axis=-1) > (diagonal != 0)
    floor = (coupled & (np.abs(matrix).max(axis=-1) < 1e-12 * largest)) * largest * (_ROUNDING / _SLACK)
    return np.asarray(np.sqrt(np.maximum(np.maximum(diagonal, floor), _TINY)))


def _least_eigenvalue(matrix: Array, scale: Array) -> Array:
    with np.errstate(over="ignore"):
        unit = np.clip(matrix / scale[..., None] / scale[..., None, :], -1e3, 1e3)
    return np.asarray(np.linalg.eigvalsh(unit)[..., 0], dtype=np.float64)


def _require_convex(name: str, first: Array, cross: Array, second: Array) -> None:
    joint = _blocks(first, cross, second)
    scales = [np.broadcast_to(_scale(m), joint.shape[:-2] + m.shape[-1:]) for m in (first, second)]
    mend = "The cross weight S is too large for the other two, so the cost is not convex; reduce it."
    _require(name, joint, np.concatenate(scales, axis=-1), mend)


def _require(name: str, matrix: Array, scale: Array, mend: str) -> None:
    margin = _least_eigenvalue(matrix, scale) + _SLACK * np.sqrt(matrix.shape[-1])
    _refuse_negative(margin, f"{name} is indefinite, not positive semidefinite", mend)


def _require_definite(name: str, matrix: Array, mend: str) -> None:
    scale = np.sqrt(np.maximum(np.abs(_diagonal(matrix)), _TINY))
    _refuse_negative(_least_eigenvalue(matrix, scale) - _ROUNDING, f"{name} is not positive definite", mend)


def _refuse_negative(margin: Array, fault: str, mend: str) -> None:
    if (margin < 0).any():
        stage = f" at stage {np.argmax(margin < 0)}" if margin.ndim else ""
        raise ProblemError(f"{fault}{stage}. {mend}")
