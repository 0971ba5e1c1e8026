"""An operating point, as offsets of the dynamics and of the outputs in absolute variables."""

import numpy as np

from riccatigen._problem.design.plant import Stated
from riccatigen._problem.fields import Array

STARTS_AT = {"x0": "x_op", "x_ref": "x_op", "u_prev": "u_op", "u_ref": "u_op", "y_ref": "y_op", "yN_ref": "y_op"}
"""The part of the operating point that a field starts at, if it has no start value of its own."""


def dynamics_offset(problem: Stated) -> Array:
    """x_op - A x_op - B u_op, which adds to b. It has a stage axis if A or B has one."""
    x_op, u_op = problem.value("x_op"), problem.value("u_op")
    return np.asarray(x_op - problem.value("A") @ x_op - problem.value("B") @ u_op)


def output_offset(problem: Stated) -> Array:
    """y_op - Cy x_op, which adds to Cy x."""
    return np.asarray(problem.value("y_op") - problem.value("Cy") @ problem.value("x_op"))
