"""Whether the outputs tell the state: the test of Popov, Belevitch and Hautus, at generation and for run time."""

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.design.lqr import MARGIN
from riccatigen._problem.design.plant import equilibrated
from riccatigen._problem.fields import Array

_RANK_TOLERANCE = 1e-9
# Less than this share of a unit vector is what rounding leaves of an eigenvector's zeros.
_UNSEEN = 1e-6


def _lacks_column_rank(matrix: Array) -> bool:
    rows, columns = equilibrated(matrix)
    values = np.linalg.svd(matrix * rows[:, None] * columns, compute_uv=False)
    return len(values) < matrix.shape[1] or bool(values[-1] <= _RANK_TOLERANCE * values[0])


def _shifted(A: Array, pole: complex) -> Array:
    """A - pole I, without the rounding errors that the subtraction leaves on the diagonal."""
    shifted = A - pole * np.eye(len(A))
    return np.where(np.eye(len(A), dtype=bool) & (np.abs(shifted) < MARGIN * abs(pole)), 0, shifted)


def check_detectable(A: Array, B: Array, C: Array, kind: str | None) -> None:
    """Refuse a plant whose own modes, or whose disturbance, the measured outputs C x cannot tell."""
    for pole in np.linalg.eigvals(A):
        if abs(pole) >= 1 - MARGIN and _lacks_column_rank(np.vstack([_shifted(A, pole), C])):
            shown = f"{pole.real:.4g}" if pole.imag == 0 else f"{pole:.4g}"
            raise ProblemError(
                f"observer: the plant is not detectable. Its mode at {shown} does not decay and does not show in "
                "the measured outputs. Add a row to Cy that measures it."
            )
    still, (ny, nu) = _shifted(A, 1.0), (len(C), B.shape[1])
    if kind == "output-disturbance" and _lacks_column_rank(still):
        reason = 'the plant has an integrator, whose state looks just like an offset. Use "input-disturbance".'
    elif kind == "input-disturbance" and nu > ny:
        reason = f'{ny} output{"s" * (ny > 1)} cannot tell {nu} inputs apart. Use "output-disturbance".'
    elif kind == "input-disturbance" and _lacks_column_rank(np.block([[still, B], [C, np.zeros((ny, nu))]])):
        reason = 'some constant input has no lasting effect on the outputs. Use "output-disturbance".'
    else:
        return
    raise ProblemError(f'observer = "{kind}": the disturbance is not detectable, as {reason}')


def lasting_modes(A: Array, C: Array, units: Array) -> tuple[list[int], Array]:
    """Rows, and a channel for each. Some channels detect the state if and only if their rows have full column rank.

    Each eigenvalue that does not decay has a block of orthonormal columns, which span C times its eigenvectors.
    """
    from scipy.linalg import block_diag

    A, C = A / units[:, None] * units, _unit_rows(C * units)
    poles = [1.0]
    for pole in np.linalg.eigvals(A):
        if abs(pole) >= 1 - MARGIN and pole.imag >= 0 and np.abs(np.array(poles) - pole).min() > MARGIN:
            poles.append(pole)
    blocks, supports = [], set()
    for pole in poles:
        _, sizes, right = np.linalg.svd(_shifted(A, pole))
        seen = _unit_rows(C @ right[sizes <= MARGIN / 10].conj().T, _UNSEEN)
        if seen.shape[1] == 1:
            supports.add(tuple(seen[:, 0] != 0))
        elif seen.shape[1]:
            real = np.block([[seen.real, -seen.imag], [seen.imag, seen.real]]) if pole.imag else seen.real
            blocks.append(np.linalg.qr(real)[0] * real.any(axis=1, keepdims=True))
    blocks += [np.array(support, float)[:, None] for support in sorted(supports)]
    rows = block_diag(*blocks) if blocks else np.zeros((0, 0))
    used = np.flatnonzero(rows.any(axis=1))
    return (used % len(C)).tolist(), rows[used]


def _unit_rows(matrix: Array, least: float = 0.0) -> Array:
    """The rows at length 1, or zero if they are no longer than `least`."""
    lengths = np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.asarray(matrix / np.where(lengths > least, lengths, np.inf))
