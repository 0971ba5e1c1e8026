"""What a solver offers its callers: fields to set, results to get, settings and functions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from riccatigen._planner import Plan
from riccatigen._problem import OPTIONS
from riccatigen._problem.options import Option
from riccatigen._render.c.prototypes import Prototype, prototypes

_SCALARS = {"objective": "the objective", "iterations": "the iterations of the last solve"}
_OF_NEWEST = {
    "covariance": ("the covariance of the last state", ("nx", "nx")),
    "information": ("the inverse of that covariance", ("nx", "nx")),
    "innovation": ("the newest measurement less its prediction", ("ny",)),
    "innovation_covariance": ("the covariance of that", ("ny", "ny")),
    "nis": ("its normalised square", ("one",)),
    "log_likelihood": ("its log-likelihood", ("one",)),
}


@dataclass(frozen=True)
class Quantity:
    """An array that crosses the C interface, with its shape at one stage."""

    name: str
    doc: str
    shape: tuple[int, ...]
    stages: range | None = None
    varying: bool = True
    """Whether the stages can differ."""
    symmetric: bool = False
    of_next_sample: bool = False
    """Whether an estimator takes it with each sample, through `set_next_FIELD`."""

    @property
    def rows(self) -> int:
        return math.prod(self.shape[:1])

    @property
    def columns(self) -> int:
        return math.prod(self.shape[1:])


class Surface:
    """Read from the plan and from the header, so that a new field or setting reaches every interface by itself."""

    def __init__(self, plan: Plan, library: Mapping[str, str]) -> None:
        problem = plan.problem
        self.functions: Mapping[str, Prototype] = prototypes(library[f"{problem.name}.h"], problem.name)
        self.fields = [
            Quantity(
                name,
                field.doc,
                problem.shape(name),
                problem.stages(name),
                varying=name in problem.varying,
                symmetric=field.symmetric,
                of_next_sample=f"set_next_{name}" in self.functions,
            )
            for name, field in problem.fields.items()
            if name in plan.settable
        ]
        self.settings: list[Option] = [option for name, option in OPTIONS.items() if f"set_{name}" in self.functions]
        self.scalars = list(_SCALARS)
        """The results that their getters return, where the others fill an array."""
        sizes = problem.sizes
        newest = {name: entry for name, entry in _OF_NEWEST.items() if f"get_{name}" in self.functions}
        smoothed = Quantity("covariances", "the smoothed covariance", (sizes["nx"],) * 2, range(problem.horizon + 1))
        self.results = [
            *(Quantity(output.name, output.doc, output.shape, output.stages) for output in plan.outputs),
            *(Quantity(name, doc, tuple(sizes.get(n, 1) for n in shape)) for name, (doc, shape) in newest.items()),
            *([smoothed] if "get_covariances" in self.functions else []),
            *(Quantity(name, doc, ()) for name, doc in _SCALARS.items()),
        ]
