"""The table [domain]: the box in which each field that changes is expected to stay."""

from collections.abc import Mapping
from typing import Protocol, TypeAlias

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import FIELDS, NO_BOUND, Array, Field
from riccatigen._values import scalars
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import about, shown, suggestion

Domain: TypeAlias = Mapping[str, tuple[Array, Array]]
"""The lower and the upper corner for each field, in the field's shape and in the order of the table of fields."""


class _Problem(Protocol):
    kind: str
    fields: Mapping[str, Field]
    constant: frozenset[str]

    def shape(self, name: str) -> tuple[int, ...]: ...


def read_domain(problem: _Problem, table: object) -> dict[str, tuple[Array, Array]]:
    """Check the table against the problem."""
    given = scalars.table("domain", table)
    with about("[domain]"):
        for name in given:
            _check_field(problem, name)
        return {name: _corners(name, given[name], problem.shape(name)) for name in problem.fields if name in given}


def _check_field(problem: _Problem, name: str) -> None:
    if name not in FIELDS[problem.kind]:
        raise ProblemError(f"unknown field {shown(name)}. {suggestion(name, problem.fields)}")
    if name not in problem.fields:
        raise ProblemError(f"the problem has no {name}. Remove it here, or give it a start value in [data].")
    if name in problem.constant:
        raise ProblemError(f"{name} is constant. Remove it here, or make it settable.")
    if len(FIELDS[problem.kind][name].shape) > 1:
        raise ProblemError(f"{name} is a matrix, and a domain is for vectors. Remove it here.")


def _corners(name: str, value: object, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Each corner is a vector, or one number for all entries. With a delay it holds for every row of u_prev."""
    with about(name):
        pair = value.tolist() if isinstance(value, np.ndarray) else value
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ProblemError(f"write [lower, upper], two vectors with {shape[-1]} entries each, not {shown(value)}.")
        corners = [as_array(corner) for corner in pair]
        for corner in corners:
            if corner.shape not in ((), shape[-1:], shape):
                raise ProblemError(f"write [lower, upper], two vectors with {shape[-1]} entries each.")
            if not (np.abs(corner) < NO_BOUND).all():
                raise ProblemError(f"every entry must be a number whose magnitude is below {NO_BOUND:g}.")
        lower, upper = (np.broadcast_to(corner, shape) for corner in corners)
        for i in np.argwhere(lower > upper)[:, -1]:
            raise ProblemError(f"entry {i} has its lower end above its upper end. Write [lower, upper], two vectors.")
    return lower, upper
