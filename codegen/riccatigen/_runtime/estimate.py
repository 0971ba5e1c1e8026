"""What `estimate` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riccatigen._planner import Plan
from riccatigen._runtime.results import Result, views
from riccatigen._runtime.solution import Array


def has_window(plan: Plan) -> bool:
    """Whether the solver is an estimator that takes its measurements sample by sample."""
    return any(layer.source == "mhe/window.c.j2" for layer in plan.layers)


def estimate_parts(plan: Plan) -> list[Result]:
    """The arrays that the binding's C puts into one buffer at each sample. Each but the first two has a getter."""
    nx, ny = plan.problem.sizes["nx"], plan.problem.sizes["ny"]
    shapes = {"x": (nx,), "covariance": (nx, nx), "innovation": (ny,), "innovation_covariance": (ny, ny)}
    scalars = ["nis", "log_likelihood", *(output.name for output in plan.outputs if output.name == "violation")]
    parts, offset = [], 0
    for name, shape in (shapes | dict.fromkeys(scalars, (1,))).items() if has_window(plan) else ():
        parts.append(Result(name, shape, offset, False, True))
        offset += math.prod(shape)
    return parts


@dataclass(frozen=True, eq=False)
class Estimate:
    """The state at the newest sample, its covariance and the sample's statistics. All are NaN unless it is solved."""

    status: str
    x: Array
    covariance: Array
    seconds: float
    _packed: tuple[Sequence[Result], bytes] = field(default=((), b""), repr=False)

    @cached_property
    def _parts(self) -> dict[str, Array]:
        """They are unpacked on first use, because most loops read the state alone."""
        parts, content = self._packed
        return views(parts, np.frombuffer(content, self.x.dtype).copy())

    @property
    def innovation(self) -> Array:
        """The measurement less its prediction. It is NaN in a channel that was missing or rejected."""
        return self._parts["innovation"]

    @property
    def innovation_covariance(self) -> Array:
        """The covariance that the model gives the innovation."""
        return self._parts["innovation_covariance"]

    @property
    def nis(self) -> float:
        """The normalised innovation squared. If the covariances are right, its mean is the number of channels."""
        return float(self._parts["nis"][0])

    @property
    def log_likelihood(self) -> float:
        """That of this sample, given those before it."""
        return float(self._parts["log_likelihood"][0])

    @property
    def violation(self) -> float:
        """How far the estimates miss a model's nonlinear constraints."""
        return float(self._parts.get("violation", [0.0])[0])
