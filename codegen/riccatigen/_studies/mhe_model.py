"""An estimation problem in NumPy, for the check and for the plot."""

import numpy as np

from riccatigen._problem import HARD_WEIGHT, Problem
from riccatigen._problem.noise import information
from riccatigen._runtime.solution import Array
from riccatigen._studies.kkt import times

_SWEEPS = 500


def per_node(problem: Problem, name: str) -> Array:
    """A field or its default with a row for each node; a field of the intervals has zeros at node N."""
    shape, stages = problem.shape(name), problem.stages(name) or ()
    values = np.broadcast_to(problem.value(name), (len(stages), *shape))
    return np.concatenate([values, np.zeros((problem.horizon + 1 - len(stages), *shape))])


def sensor_offsets(problem: Problem) -> Array:
    """d + D u at each node."""
    through = times(per_node(problem, "D"), per_node(problem, "u")) if "D" in problem.fields else 0
    return per_node(problem, "d") + through


def outliers(problem: Problem, J: Array, errors: Array) -> tuple[Array, float]:
    """The part of each node's errors [w; v] that Huber's loss prices linearly, and what it costs."""
    found, nw = np.zeros_like(errors), problem.sizes["nw"]
    if "huber" not in problem.fields:
        return found, 0.0
    with np.errstate(divide="ignore"):
        prices = problem.value("huber") / np.sqrt(np.diagonal(_noise(problem, "cov", "v"), axis1=-2, axis2=-1))
    prices = np.broadcast_to(np.minimum(prices, HARD_WEIGHT), errors[:, nw:].shape)
    for _ in range(_SWEEPS):
        before = found.copy()
        for i, price in enumerate(prices.T, nw):
            pull = np.sum(J[:, i] * (errors - found), axis=1) + J[:, i, i] * found[:, i]
            found[:, i] = (pull - np.clip(pull, -price, price)) / np.where(J[:, i, i] > 0, J[:, i, i], 1)
        if np.allclose(found, before, rtol=1e-13, atol=0):
            break
    return found, float(np.sum(prices * np.abs(found[:, nw:])))


def prior_information(problem: Problem) -> Array:
    """The inverse of the prior's covariance."""
    return problem.value("info_prior") if "info_prior" in problem.fields else _inverse(problem.value("cov_prior"))


def noise_information(problem: Problem) -> Array:
    """For each node the information of [w; v], with zeros for missing channels and for w at node N."""
    nw, ny, nodes = problem.sizes["nw"], problem.sizes["ny"], problem.horizon + 1
    form = "cov" if "cov_wv" in problem.fields else "info"
    joint = np.zeros((nodes, nw + ny, nw + ny))
    joint[:-1, :nw, :nw], joint[-1, :nw, :nw] = _noise(problem, form, "w"), np.eye(nw)
    if ny:
        joint[:, nw:, nw:] = _noise(problem, form, "v")
    if form == "cov":
        joint[:, :nw, nw:] = per_node(problem, "cov_wv")
        joint[:, nw:, :nw] = joint[:, :nw, nw:].swapaxes(1, 2)
        joint = information(joint)
    joint[-1, :nw, :nw] = 0
    for channel, missing in enumerate(np.isnan(per_node(problem, "y")).T, nw):
        column, pivot = joint[missing, :, channel], joint[missing, channel, channel]
        joint[missing] -= column[:, :, None] * column[:, None, :] / np.where(pivot > 0, pivot, 1)[:, None, None]
        joint[missing, channel, :] = joint[missing, :, channel] = 0
    return joint


def _noise(problem: Problem, form: str, of: str) -> Array:
    """A noise's covariance or information, from whichever of the two is given."""
    if f"{form}_{of}" in problem.fields:
        return problem.value(f"{form}_{of}")
    return information(problem.value(f"{'info' if form == 'cov' else 'cov'}_{of}"))


def _inverse(matrix: Array) -> Array:
    return np.asarray(np.linalg.inv(matrix))
