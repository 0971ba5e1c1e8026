"""The directions of the state whose variance dies out, because they decay and no noise reaches them."""

from dataclasses import dataclass

import numpy as np

from riccatigen._model.reference import Reference
from riccatigen._newton.brunovsky.staircase import balance, staircase
from riccatigen._problem import Array, Problem, at_stage
from riccatigen._problem.noise import root

_NO_COUPLING = 1e-11
_DECAYS_BELOW = 1 - 1e-7


@dataclass(frozen=True)
class Quiet:
    states: tuple[int, ...] = ()
    """The single states among them."""
    mixed: bool = False
    """Whether there are others, which combine several states."""
    unknown: bool = False
    """Whether there may be any, in a plant that only run time will show."""


def quiet_directions(problem: Problem) -> Quiet:
    """Judged by the first stage's start values, or a model's Jacobians near them."""
    plant = _linearised(problem) if problem.kind == "nmhe" else _given(problem)
    if plant is None:
        return Quiet(unknown="G" in problem.fields or problem.sizes["nw"] < problem.sizes["nx"])
    (A, G), dt = plant, problem.model._intervals[0] if problem.kind == "nmhe" and problem.model.integrator else None
    if "cov_w" in problem.data and not (spread := root(at_stage(problem, "cov_w"))).any(axis=0).all():
        G = G @ spread
    depends = _dependence(A)
    unreached = np.flatnonzero(~(depends @ G.any(axis=1)))
    states = tuple(int(i) for i in unreached if _decaying(A[np.ix_(depends[i], depends[i])], dt).all())
    if np.linalg.matrix_rank(G) == len(A):
        return Quiet()
    scale = balance(A, G)
    A, G = scale[:, None] * A / scale, scale[:, None] * G
    rest = staircase(A, G, _NO_COUPLING).rest
    return Quiet(states, int(_decaying(rest @ A @ rest.T, dt).sum()) > len(states))


def _knows_noise_matrix(problem: Problem) -> bool:
    return "G" in problem.data or ("G" not in problem.fields and problem.sizes["nw"] == problem.sizes["nx"])


def _given(problem: Problem) -> tuple[Array, Array] | None:
    known = "A" in problem.data and _knows_noise_matrix(problem)
    return (at_stage(problem, "A"), at_stage(problem, "G")) if known else None


def _linearised(problem: Problem) -> tuple[Array, Array] | None:
    """A and G of the ODE or the map, a little off the start so that no coupling vanishes by chance."""
    model, rng = problem.model, np.random.default_rng(0)
    named = model.sizes["nw"]
    if model.ode_function or model.next_state_function or not (named or _knows_noise_matrix(problem)):
        return None
    fields = {"x": "x_guess" if "x_guess" in problem.data else "x_prior", "u": "u", "p": "p", "z": "z_guess"}
    start = {role: at_stage(problem, name) for role, name in fields.items()} | {"v": np.zeros(named)}
    at = {role: v + rng.uniform(0.01, 0.02, v.shape) * np.where(v, v, 1) for role, v in start.items()}
    try:
        with np.errstate(all="ignore"):
            A, G = Reference(model).jacobians("ode" if model.integrator else "next_state", at, "xv")
    except np.linalg.LinAlgError:
        return None
    finite = np.isfinite(A).all() and np.isfinite(G).all()
    return (A, G if named else at_stage(problem, "G")) if finite else None


def _dependence(A: Array) -> "np.typing.NDArray[np.bool_]":
    """Entry (i, j) says whether state j ever acts on state i."""
    depends = (A != 0) | np.eye(len(A), dtype=bool)
    for _ in range(len(A).bit_length()):
        depends = depends.astype(float) @ depends.astype(float) > 0
    return np.asarray(depends)


def _decaying(A: Array, dt: float | None) -> "np.typing.NDArray[np.bool_]":
    """Of each mode. With a dt, A is in continuous time."""
    modes = np.linalg.eigvals(A)
    return np.asarray(dt * modes.real < np.log(_DECAYS_BELOW) if dt else np.abs(modes) < _DECAYS_BELOW)
