"""Runge-Kutta methods, by name. The digit in a name is the order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

#: Explicit methods in which stage i + 1 uses stage i alone: those coefficients, and the weights.
_EXPLICIT = {
    "euler": ([], [1.0]),
    "rk2": ([0.5], [0.0, 1.0]),
    "rk4": ([0.5, 0.5, 1.0], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
}
#: Collocation methods: the Legendre series whose roots on [0, 1] are the nodes.
_COLLOCATION = {
    "gauss2": [0, 1],
    "gauss4": [0, 0, 1],
    "gauss6": [0, 0, 0, 1],
    "radau1": [-1, 1],
    "radau3": [0, -1, 1],
    "radau5": [0, 0, -1, 1],
}
IMPLICIT = tuple(_COLLOCATION)
INTEGRATORS = (*_EXPLICIT, *IMPLICIT)


class Tableau(NamedTuple):
    """k_i = f(x + h sum_j a_ij k_j), and the step ends at x + h sum_i b_i k_i."""

    a: NDArray[np.float64]
    b: NDArray[np.float64]


def tableau(name: str) -> Tableau:
    """The coefficients of a method."""
    if name in _EXPLICIT:
        below, weights = _EXPLICIT[name]
        return Tableau(np.diag(np.array(below, dtype=float), -1), np.array(weights))
    roots = Legendre(_COLLOCATION[name], domain=[0, 1]).roots()
    nodes = np.asarray(np.real(roots), np.float64)  # NumPy may give real roots a complex type
    powers = np.arange(1, len(nodes) + 1)
    # Collocation integrates t^(q-1) exactly, from 0 to each node and to 1.
    integrals = np.append(nodes, 1.0)[:, None] ** powers / powers
    rows = np.linalg.solve(np.vander(nodes, increasing=True).T, integrals.T).T
    rounded = np.round(rows, 15).astype(np.float64)  # the same bytes out of every LAPACK
    return Tableau(rounded[:-1], rounded[-1])
