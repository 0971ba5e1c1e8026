"""The Riccati recursion in NumPy, for all that is worked out at generation.

A stage is (H, Z): the cost z'H z / 2 and the dynamics x+ = Z'z, in z = [u; x] without padding. The arithmetic is in
the precision of the arguments.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Array
from riccatigen._problem import Problem


class CostOverflowError(np.linalg.LinAlgError):
    """The cost-to-go has outgrown the floating-point numbers."""


@dataclass(frozen=True, eq=False)
class Factored:
    """One stage with its inputs eliminated. M = H + Z P_next Z', and U U' is the inverse of M's block for u."""

    Z: Array
    P_next: Array
    M: Array
    U: Array
    L: Array
    """M's columns for u, times U."""
    P: Array
    """The Hessian of the cost-to-go at this stage."""

    @property
    def gain(self) -> Array:
        """K in u = K x + feedforward."""
        return -self.U @ self.L[len(self.U) :].T

    @property
    def least_pivot(self) -> float:
        """The smallest pivot as a share of its diagonal entry of M. Near zero, the inputs are not unique."""
        return float(np.min(np.diag(self.U) ** -2.0 / np.diag(self.M)[: len(self.U)], initial=1))

    def backward(self, g: Array, b: Array, p_next: Array) -> tuple[Array, Array]:
        """The feedforward and the gradient p of the cost-to-go, for a linear cost g'z and an offset b."""
        nu, h = len(self.U), g + self.Z @ (p_next + self.P_next @ b)
        scaled = self.U.T @ h[:nu]
        return -self.U @ scaled, h[nu:] - self.L[nu:] @ scaled


def sweep(stages: Iterable[tuple[Array, Array]], P: Array) -> Iterator[Factored]:
    """Factor the stages, which come last first, from the terminal Hessian P.

    Raises LinAlgError if the cost-to-go is not definite in a stage's inputs, or overflows.
    """
    for H, Z in stages:
        nu = len(Z) - len(P)
        with np.errstate(over="ignore", invalid="ignore"):
            M = H + Z @ P @ Z.T
        if not np.isfinite(M).all():
            raise CostOverflowError
        U = np.triu(np.linalg.inv(np.linalg.cholesky(M[:nu, :nu])).T)
        L = M[:, :nu] @ U
        reduced = M[nu:, nu:] - L[nu:] @ L[nu:].T
        stage = Factored(Z, P, M, U, L, (reduced + reduced.T) / 2)
        P = stage.P
        yield stage


def unpadded(qp: Qp) -> list[int]:
    """The entries of a QP's z that are u or x."""
    return [*range(qp.layout.nu), *qp.layout.states]


def has_start_values(problem: Problem) -> bool:
    """Whether a controller's file gives its plant and its weights, so that a sweep tells what a solve will meet."""
    named = problem.fields.keys() & {"A", "B", "Cy", "Q", "R", "W", "R_du"}
    return named <= problem.data.keys()


def last_first(qp: Qp, horizon: int) -> Iterator[tuple[Array, Array]]:
    """A linear controller's stages at their start values, as `sweep` takes them."""
    kept = unpadded(qp)
    for k in reversed(range(horizon)):
        yield qp.H.at(k)[np.ix_(kept, kept)], qp.Z.at(k)[kept]
