"""What the command does with each kind of problem. Entries are imported when first used."""

import importlib
from typing import Any, NamedTuple


class Driver(NamedTuple):
    """Where a kind's parts live, each as "module.name" within riccatigen."""

    solver: str  # Solver, or a subclass of it
    residuals: str  # (problem, solution) -> relative KKT residuals by name
    explain: str  # (solver, solution) -> lines that say why a solve failed
    simulate: str  # (solver, steps or None) -> Run
    plot: str  # (solver, Solution or Run) -> Figure


DRIVERS = {
    "mpc": Driver(
        "_runtime.solver.Solver",
        "_drivers.mpc_check.residuals",
        "_drivers.mpc_blame.explain",
        "_drivers.mpc_simulate.simulate",
        "_drivers.mpc_plot.plot",
    ),
    "mhe": Driver(
        "_drivers.mhe_solver.Estimator",
        "_drivers.mhe_check.residuals",
        "_drivers.mhe_check.explain",
        "_drivers.mhe_simulate.simulate",
        "_drivers.mhe_plot.plot",
    ),
    "nmpc": Driver(
        "_drivers.nonlinear_solver.NonlinearController",
        "_drivers.nonlinear_check.residuals",
        "_drivers.nonlinear_check.explain",
        "_drivers.nmpc_simulate.simulate",
        "_drivers.nonlinear_plot.plot",
    ),
    "nmhe": Driver(
        "_drivers.nonlinear_solver.NonlinearEstimator",
        "_drivers.nonlinear_check.residuals",
        "_drivers.nonlinear_check.explain",
        "_drivers.nmhe_simulate.simulate",
        "_drivers.nonlinear_plot.plot",
    ),
}


def resolve(entry: str) -> Any:
    """Import what an entry names."""
    module, _, name = entry.rpartition(".")
    return getattr(importlib.import_module(f"riccatigen.{module}"), name)
