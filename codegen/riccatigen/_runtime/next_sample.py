"""The fields that come with an estimator's new sample."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import Problem
from riccatigen._problem.plants import discretised
from riccatigen._runtime.solution import Array
from riccatigen._runtime.values import check_settable, check_varying, shaped
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import about


def sample_values(problem: Problem, settable: Collection[str], given: Mapping[str, Any]) -> dict[str, Array]:
    """One value of each field, checked. A linear estimator's `dt` becomes its plant over that interval."""
    fields = {name: value for name, value in given.items() if value is not None}
    if "dt" in fields:
        length = _length(fields["dt"])
        if problem.kind == "mhe":
            fields = _with_plant_over(problem, length, fields)
        elif "dt" not in problem.varying:
            raise ProblemError('dt is the same for all samples. Add varying = ["dt"] to the problem.')
    values = {}
    for name, value in fields.items():
        check_settable(problem, settable, name)
        if problem.stages(name) is None or name.endswith("_guess"):
            raise ProblemError(f"{name} does not belong to a sample. Use set() for it.")
        check_varying(problem, name)
        values[name] = shaped(problem, name, value)
        if values[name].shape != problem.shape(name):
            raise ProblemError(f"{name} has a value for every stage. Give that of the new sample alone.")
    return values


def _length(value: Any) -> float:
    with about("dt"):
        length = as_array(value).ravel()
    if length.size != 1 or not 0 <= length[0] < np.inf:
        raise ProblemError("dt is the time since the sample before. Give one finite number that is not negative.")
    return float(length[0])


def _with_plant_over(problem: Problem, length: float, fields: Mapping[str, Any]) -> dict[str, Any]:
    plant = problem._continuous
    if not plant or any(value.ndim > len(problem.shape(name)) for name, value in plant.items()):
        raise ProblemError("dt needs one plant in continuous time. Add continuous = true, or give A for the sample.")
    if not plant.keys() <= problem.varying:
        raise ProblemError('dt is the same for all samples. Add varying = ["dt"] to the problem.')
    if both := sorted(plant.keys() & fields.keys()):
        raise ProblemError(f"dt and {both[0]} both decide the step to the new sample. Keep one.")
    return {name: value for name, value in fields.items() if name != "dt"} | discretised(plant, length)
