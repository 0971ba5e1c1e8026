"""The key `settable`, which lists the fields that may change and so makes the others constant."""

from collections.abc import Collection, Container, Set
from dataclasses import replace

from riccatigen._errors import ProblemError
from riccatigen._problem import timing
from riccatigen._problem.fields import ESTIMATORS
from riccatigen._problem.validate import Request

# What each sample brings or updates.
_CONTROLLER_SIGNALS = {"x0", "u_prev"}
_ESTIMATOR_SIGNALS = {"y", "u", "x_prior", "cov_prior", "info_prior"}


def with_only_settable(request: Request, settable: Set[str]) -> Request:
    """The request in which every field with a start value is constant, unless it is settable, varying or a signal."""
    if request.constant:
        raise ProblemError("constant and settable are both given. Keep one.")
    signals = _ESTIMATOR_SIGNALS if request.kind in ESTIMATORS else _CONTROLLER_SIGNALS
    lengths = timing.model_lengths(request.model, request.arrays, request.varying) if request.model else {}
    valued = frozenset({*request.valued, *(lengths if request.arrays else ())})
    return replace(request, constant=valued - settable - request.varying - signals)


def check_settable(settable: Collection[str], fields: Container[str], constant: Container[str]) -> None:
    """Refuse a name for which the solver will have no setter."""
    for name in sorted(settable):
        if name not in fields:
            raise ProblemError(f"{name} is settable but has no value. Give it in [data], or take it off the list.")
        if name in constant:
            raise ProblemError(f"{name} cannot be settable, as the observer's steady gain is computed from it.")
