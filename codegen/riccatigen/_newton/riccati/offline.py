"""The Riccati factors as constant data, for problems whose matrices are all constant."""

from dataclasses import replace

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._newton.riccati.stage import Factors
from riccatigen._plan.frame import Frame
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Array, Buffer

_EPSILON = float(np.finfo(np.float64).eps)


def offline_factors(frame: Frame, qp: Qp) -> Factors | None:
    """None if a matrix can be set or x_0 is free. A cost without a unique minimum is refused.

    Once the recursion has settled, all earlier stages share one copy.
    """
    if qp.x0 is None or not all(matrix.buffer.constant for matrix in (qp.Z, qp.H, qp.HN)):
        return None
    layout = qp.layout
    u, x = slice(layout.nu), slice(layout.nup, layout.nz)
    time_invariant = not (qp.Z.buffer.staged or qp.H.buffer.staged)
    costs, factors, inverses = [qp.HN.at(0)], [], []
    for k in reversed(range(frame.horizon)):
        Z = qp.Z.at(k)
        with np.errstate(over="ignore", invalid="ignore"):
            M = qp.H.at(k) + Z @ costs[-1] @ Z.T
        U = np.triu(np.linalg.inv(_cholesky(frame, M, k, layout.nu)).T)
        L = M[:, u] @ U
        P = M[x, x] - L[x] @ L[x].T
        costs.append((P + P.T) / 2)
        factors.append(L)
        inverses.append(U)
        scale = np.sqrt(np.abs(np.diag(P)))
        if time_invariant and (np.abs(costs[-1] - costs[-2]) <= 4 * _EPSILON * np.outer(scale, scale)).all():
            break
    stored = Factors.in_workspace(frame, layout)
    return Factors(
        _frozen(stored.P, costs[::-1], k), _frozen(stored.L, factors[::-1], k), _frozen(stored.U, inverses[::-1], k)
    )


def _cholesky(frame: Frame, M: Array, stage: int, nu: int) -> Array:
    """The factor of M's block for the inputs, or the reason that there is none."""
    if not (np.abs(M) < np.finfo(np.float32 if frame.isa.single else np.float64).max).all():
        raise ProblemError(
            f"A: the cost-to-go overflows at stage {stage}, as an unstable mode cannot be controlled. "
            "Shorten the horizon or take the weight off that mode."
        )
    try:
        factor = np.linalg.cholesky(M[:nu, :nu]).astype(np.float64)
        if (np.diag(factor) ** 2 > 16 * _EPSILON * np.diag(M)[:nu]).all():
            return factor
    except np.linalg.LinAlgError:
        pass
    raise ProblemError(
        f"R: R + B'P B is singular at stage {stage}, so the inputs are not unique. Make R positive definite."
    )


def _frozen(buffer: Buffer, matrices: list[Array], first: int) -> Buffer:
    """The buffer as constant data, from the matrices of the stages `first` and later."""
    rows, cols = matrices[0].shape
    values = np.zeros((len(matrices), cols, buffer.size // cols))
    values[:, :, :rows] = np.transpose(matrices, (0, 2, 1))
    return replace(buffer, count=len(values), values=values.reshape(len(values), -1), repeats_below=first)
