"""The public names that need the whole generator. The package loads this module when one of them is first used."""

from riccatigen._api import build, generate
from riccatigen._runtime.many import Solutions
from riccatigen._runtime.solution import Solution
from riccatigen._runtime.solver import Solver
from riccatigen._studies.closed_loop import simulate
from riccatigen._studies.fit import fit

__all__ = ["Solution", "Solutions", "Solver", "build", "fit", "generate", "simulate"]
