"""The Riccati factors as constant data, for problems whose matrices are all constant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._newton.riccati.stage import Factors
from riccatigen._plan.frame import Frame
from riccatigen._plan.qp import Qp
from riccatigen._plan.riccati import CostOverflowError, Factored, last_first, sweep, unpadded
from riccatigen._plan.storage import Array, Buffer

_EPSILON = float(np.finfo(np.float64).eps)


def offline_factors(frame: Frame, qp: Qp) -> Factors | None:
    """None if a matrix can be set or x_0 is free. A cost without a unique minimum is refused.

    Once the recursion has settled, all earlier stages share one copy.
    """
    if qp.x0 is None or not all(matrix.buffer.constant for matrix in (qp.Z, qp.H, qp.HN)):
        return None
    time_invariant = not (qp.Z.buffer.staged or qp.H.buffer.staged)
    costs, factors, inverses = [qp.HN.at(0)], [], []
    for stage in _checked_sweep(frame, qp):
        L = np.zeros((qp.layout.nz, qp.layout.nu))
        L[unpadded(qp)] = stage.L
        costs.append(stage.P)
        factors.append(L)
        inverses.append(stage.U)
        scale = np.sqrt(np.abs(np.diag(stage.P)))
        if time_invariant and (np.abs(stage.P - stage.P_next) <= 4 * _EPSILON * np.outer(scale, scale)).all():
            break
    stored, k = Factors.in_workspace(frame, qp.layout), frame.horizon - len(factors)
    return Factors(
        _frozen(stored.P, costs[::-1], k), _frozen(stored.L, factors[::-1], k), _frozen(stored.U, inverses[::-1], k)
    )


def _checked_sweep(frame: Frame, qp: Qp) -> Iterator[Factored]:
    """The stages, last first, or the reason that one has no factors in the solver's precision."""
    largest, k = np.finfo(np.float32 if frame.isa.single else np.float64).max, frame.horizon - 1
    try:
        for stage in sweep(last_first(qp, frame.horizon), qp.HN.at(0)):
            if np.abs(stage.M).max() >= largest:
                raise CostOverflowError
            if stage.least_pivot <= 16 * _EPSILON:
                raise np.linalg.LinAlgError
            yield stage
            k -= 1
    except CostOverflowError:
        raise ProblemError(
            f"A: the cost-to-go overflows at stage {k}, as an unstable mode cannot be controlled. "
            "Shorten the horizon or take the weight off that mode."
        ) from None
    except np.linalg.LinAlgError:
        raise ProblemError(
            f"R: R + B'P B is singular at stage {k}, so the inputs are not unique. Make R positive definite."
        ) from None


def _frozen(buffer: Buffer, matrices: list[Array], first: int) -> Buffer:
    """The buffer as constant data, from the matrices of the stages `first` and later."""
    rows, cols = matrices[0].shape
    values = np.zeros((len(matrices), cols, buffer.size // cols))
    values[:, :, :rows] = np.transpose(matrices, (0, 2, 1))
    return replace(buffer, count=len(values), values=values.reshape(len(values), -1), repeats_below=first)
