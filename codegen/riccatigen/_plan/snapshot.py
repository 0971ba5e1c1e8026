"""The layout of a snapshot, from what the layers keep.

A snapshot is a head, the problem's entries and a seal, and then the method's entries and a seal. A solver with
another method reads the first part alone.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept, KeptField, Scope, numbers_in
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Array
from riccatigen._problem import Problem

FORMAT = 1
"""It goes up with any change of the head, the seals or the meaning of an entry."""
HEAD = ("format", "problem", "method", "precision", "pending", "work_limit_high", "work_limit_low")
_SEAL = 3

Placed = list[tuple[int, Kept | KeptField]]
"""Entries, each with the index of its first number."""


@dataclass(frozen=True)
class Snapshot:
    entries: Placed
    method_entries: Placed
    shared_size: int
    """Of the part that every solver of the problem reads."""
    size: int
    problem_number: int
    method_number: int


def snapshot_of(frame: Frame, layers: Sequence[Layer]) -> Snapshot:
    kept = [entry for layer in layers for entry in layer.kept]
    named = {entry.key: entry for entry in sorted(kept, key=lambda entry: entry.scope == "problem")}

    def placed(scope: Scope, start: int) -> tuple[Placed, int]:
        entries: Placed = []
        for key in sorted(key for key in named if named[key].scope == scope):
            entries.append((start, named[key]))
            start += numbers_in(named[key])
        return entries, start + _SEAL

    entries, shared_size = placed("problem", len(HEAD))
    own, size = placed("method", shared_size)
    problem_number = _number([*_statement(frame.problem), *_shapes(entries)])
    method_number = _number([frame.method, *_shapes(own)])
    return Snapshot(entries, own, shared_size, size if own else shared_size, problem_number, method_number)


def snapshot_layers(frame: Frame, layers: Sequence[Layer]) -> list[Layer]:
    """`rg_save` and `rg_restore`, above all these layers. No rank of MPI has the whole state, so none has them."""
    if frame.distributed:
        return []
    context = {"snapshot": snapshot_of(frame, layers), "format": FORMAT, "at": {key: i for i, key in enumerate(HEAD)}}
    return [
        Layer(
            "Snapshots",
            source="snapshot/seal.c.j2",
            public="snapshot/public.c.j2",
            header="snapshot/public.h.j2",
            context=context | {"seal": _SEAL},
        )
    ]


def _number(facts: Iterable[object]) -> int:
    """A hash that is exact in single precision."""
    return int.from_bytes(hashlib.sha256(repr(list(facts)).encode()).digest()[:3], "big")


def _shapes(entries: Placed) -> list[object]:
    return [(entry.key, entry.shape) for _, entry in entries]


def _statement(problem: Problem) -> Iterator[object]:
    """All that the user has stated, but for the name and the solver's options."""
    yield problem.kind, problem.horizon, sorted(problem.sizes.items()), problem.controller
    yield from problem.controller.cones
    yield from ((name, _rounded(value)) for name, value in sorted(problem.data.items()))
    if model := problem.model:
        equations = model._equations
        yield [(node.op, node.args, node.value, node.role, node.position) for node in equations.nodes]
        yield sorted(equations.roots.items()), model._intervals, model.integrator, model.steps
        yield sorted({_rounded(node.spline.coefficients) for node in equations.nodes if node.spline})
        yield model.ode_function, model.next_state_function


def _rounded(value: Array) -> str:
    """Data without its last digits, which differ between machines where a plant has been discretised."""
    noise = 1e-12 * np.abs(value[np.abs(value) < 1e12]).max(initial=0)
    with np.errstate(over="ignore"):
        rounded = np.where(np.abs(value) <= noise, 0, np.nan_to_num(value, nan=np.inf)).astype("<f4")
    return hashlib.sha256(rounded.tobytes()).hexdigest()
