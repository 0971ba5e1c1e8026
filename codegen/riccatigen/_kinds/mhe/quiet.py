"""The directions of the state whose variance dies out, because they decay and no noise reaches them."""

from dataclasses import dataclass

import numpy as np

from riccatigen._problem import Array, Problem

_NO_COUPLING = 1e-11
_DECAYS_BELOW = 1 - 1e-7


@dataclass(frozen=True)
class Quiet:
    states: tuple[int, ...] = ()
    """The single states among them."""
    mixed: bool = False
    """Whether there are others, which combine several states."""


def quiet_directions(problem: Problem) -> Quiet:
    """Judged by the start values of the first stage; none if the problem has no such values."""
    if not {"A", "G"} <= problem.data.keys():
        return Quiet()
    A, G = (problem.data[name].reshape(-1, *problem.shape(name))[0] for name in ("A", "G"))
    depends = _dependence(A)
    unreached = np.flatnonzero(~(depends @ G.any(axis=1)))
    states = tuple(int(i) for i in unreached if _decaying(A[np.ix_(depends[i], depends[i])]).all())
    if np.linalg.matrix_rank(G) == len(A):
        return Quiet()
    from riccatigen._newton.brunovsky.staircase import balance, staircase

    scale = balance(A, G)
    A, G = scale[:, None] * A / scale, scale[:, None] * G
    rest = staircase(A, G, _NO_COUPLING).rest
    return Quiet(states, int(_decaying(rest @ A @ rest.T).sum()) > len(states))


def _dependence(A: Array) -> "np.typing.NDArray[np.bool_]":
    """Entry (i, j) says whether state j ever acts on state i."""
    depends = (A != 0) | np.eye(len(A), dtype=bool)
    for _ in range(len(A).bit_length()):
        depends = depends.astype(float) @ depends.astype(float) > 0
    return np.asarray(depends)


def _decaying(A: Array) -> "np.typing.NDArray[np.bool_]":
    return np.asarray(np.abs(np.linalg.eigvals(A)) < _DECAYS_BELOW)
