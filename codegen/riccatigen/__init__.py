"""Generate size-specialised C solvers for predictive control and estimation."""

from typing import TYPE_CHECKING

from riccatigen._errors import BuildError, ProblemError, RiccatigenError
from riccatigen._model import Model
from riccatigen._problem import Problem, load_problem
from riccatigen._version import VERSION

__version__ = VERSION
__all__ = [
    "BuildError",
    "Model",
    "Problem",
    "ProblemError",
    "RiccatigenError",
    "Solution",
    "Solutions",
    "Solver",
    "build",
    "fit",
    "generate",
    "load_problem",
    "simulate",
]

if TYPE_CHECKING:
    from riccatigen._public import Solution, Solutions, Solver, build, fit, generate, simulate
else:
    # Every start of the command passes through here, and most of the package is of no use to --help or --version.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from riccatigen import _public

        return getattr(_public, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
