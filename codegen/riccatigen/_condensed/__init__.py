"""The condensed form of the dual active-set method: a library of its own for linear controllers with few moves."""

from riccatigen._condensed.design import Design, design_of
from riccatigen._condensed.library import library
from riccatigen._condensed.sources import Stages

__all__ = ["Design", "Stages", "design_of", "library"]
