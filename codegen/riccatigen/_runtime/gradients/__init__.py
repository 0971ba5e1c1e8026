"""Derivatives of a solution in the problem's fields, by an adjoint solve of the optimality conditions.

The conditions are stated in the user's fields, so they hold for every method and form that can solve the problem.
"""

from riccatigen._runtime.gradients.data import Data, data_of
from riccatigen._runtime.gradients.sensitivity import Sensitivity, seeds

__all__ = ["Data", "Sensitivity", "data_of", "seeds"]
