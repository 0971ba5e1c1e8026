"""A minimal state-space realisation of a matrix of transfer functions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import Array
from riccatigen._values.arrays import as_array

_RANK_TOLERANCE = 1e-10
_RESPONSE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Realisation:
    """State-space matrices, with the time base of the transfer function."""

    A: Array
    B: Array
    C: Array
    D: Array
    realised_from: Any

    @property
    def dt(self) -> Any:
        return self.realised_from.dt


def realise(numerators: Sequence[Sequence[Any]], denominators: Sequence[Sequence[Any]], plant: Any) -> Realisation:
    """Each entry in controller form, side by side, without the states that entries have in common.

    A plant with one input and one output so has the states that SciPy's tf2ss gives it.
    """
    from scipy.linalg import block_diag

    ny, nu = len(numerators), len(numerators[0])
    entries = [(i, j, *_entry(numerators[i][j], denominators[i][j])) for i in range(ny) for j in range(nu)]
    A = block_diag(*(entry[2] for entry in entries))
    B, C, D, first = np.zeros((len(A), nu)), np.zeros((ny, len(A))), np.zeros((ny, nu)), 0
    for i, j, _, row, direct in entries:
        B[first : first + bool(len(row)), j] = 1
        C[i, first : first + len(row)], D[i, j] = row, direct
        first += len(row)
    if not len(A):
        raise ProblemError("the plant's transfer function is a constant, so it has no states. Add its dynamics.")
    if len(entries) > 1:
        A, B, C = _without_shared_states(A, B, C, [j for _, j, _, row, _ in entries for _ in row])
    return Realisation(A, B, C, D, plant)


def _entry(numerator: Any, denominator: Any) -> tuple[Array, Array, float]:
    """The companion matrix, the output's row and the direct term of one transfer function."""
    top, bottom = (np.trim_zeros(as_array(part).ravel(), "f") for part in (numerator, denominator))
    if len(top) > len(bottom):
        raise ProblemError("the plant's transfer function has more zeros than poles. Add a fast pole.")
    order = len(bottom) - 1 if len(top) else 0
    top, bottom = np.pad(top, (len(bottom) - len(top), 0)) / bottom[0], bottom / bottom[0]
    companion = np.eye(order, k=-1)
    companion[:1] = -bottom[1 : order + 1]
    return companion, (top - top[0] * bottom)[1 : order + 1], float(top[0])


def _without_shared_states(A: Array, B: Array, C: Array, driven_by: list[int]) -> tuple[Array, Array, Array]:
    """The reachable and observable part, provided that it has the response of the whole in every entry.

    The decisions on rank compare one entry with another, so a small gain beside a large one can pass for zero. The
    inputs and outputs are then scaled to even out the gains. If that fails too, all states stay.
    """
    poles = np.linalg.eigvals(A)
    sizes = np.abs(poles)
    points = poles + 0.1 * np.exp(1j) * np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1.0))
    response = _response(A, B, C, points)
    gains = np.abs(response).max(axis=0)
    even = _even_scales(gains)
    allowed = _RESPONSE_TOLERANCE * np.where(gains > 0, gains, even[0] * even[1])
    for outputs, inputs in ((np.ones((len(C), 1)), np.ones(B.shape[1])), even):
        # Each state takes the scale of its input, so that B stays as it is.
        part = _reachable_part(A, B, C / outputs / inputs[driven_by])
        part_A, part_C, part_B = (matrix.T for matrix in _reachable_part(part[0].T, part[2].T, part[1].T))
        smaller = part_A, part_B * inputs, part_C * outputs
        if len(part_A) < len(A) and np.all(np.abs(_response(*smaller, points) - response) <= allowed):
            return smaller
    return A, B, C


def _response(A: Array, B: Array, C: Array, points: Any) -> Any:
    return np.array([C @ np.linalg.solve(point * np.eye(len(A)) - A, B) for point in points])


def _even_scales(gains: Array) -> tuple[Array, Array]:
    """A column for the outputs and a row for the inputs whose product is nearest to the gains, in logarithms."""
    (ny, nu), (rows, columns) = gains.shape, np.nonzero(gains)
    terms = np.hstack([np.eye(ny)[rows], np.eye(nu)[columns]])
    scales = np.exp(np.linalg.lstsq(terms, np.log(gains[rows, columns]), rcond=None)[0])
    return scales[:ny, None], scales[ny:]


def _reachable_part(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """The system on the Krylov space of A and B; the system as it is, if that space is everything."""
    from scipy.linalg import matrix_balance

    balanced, scale = matrix_balance(A, permute=False)
    basis, waiting = np.zeros((len(A), 0)), list((B / np.diag(scale)[:, None]).T)
    while waiting and basis.shape[1] < len(A):
        vector = waiting.pop(0)
        rest = vector - basis @ (basis.T @ vector)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > _RANK_TOLERANCE * np.linalg.norm(vector):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            waiting.append(balanced @ basis[:, -1])
    if basis.shape[1] == len(A):
        return A, B, C
    return basis.T @ balanced @ basis, basis.T @ (B / np.diag(scale)[:, None]), C @ scale @ basis
