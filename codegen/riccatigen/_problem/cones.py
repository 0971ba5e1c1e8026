"""The key `cones`: limits on the 2-norm of some states, inputs and outputs."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from riccatigen._errors import ProblemError
from riccatigen._values.messages import listed, shown, suggestion

CONE_WEIGHTS = ("cone_soft_l1", "cone_soft_l2")
CONE_FIELDS = ("cone_radius", *CONE_WEIGHTS)

_KEYS = ("norm", "slope", "radius")
_NOUNS = {"x": "state", "u": "input", "y": "output"}
_LARGEST = 1e38  # in either precision
_EXAMPLE = '{ norm = ["ax", "ay"], slope = { az = 0.3 } }'


class Signal(NamedTuple):
    """An entry of x, u or y."""

    vector: str
    entry: int

    def __str__(self) -> str:
        return f"{self.vector}[{self.entry}]"


@dataclass(frozen=True)
class Cone:
    """The 2-norm of the signals in `norm` is at most the radius plus the sum of slope times signal."""

    norm: tuple[Signal, ...]
    slope: tuple[tuple[Signal, float], ...]
    radius: float
    """The start value of cone_radius, unless the data gives one."""

    @property
    def signals(self) -> tuple[Signal, ...]:
        return (*self.norm, *(signal for signal, _ in self.slope))

    @property
    def vectors(self) -> set[str]:
        """Those of x, u and y that it reads."""
        return {signal.vector for signal in self.signals}

    @property
    def size(self) -> int:
        """Its rows: the sum over the slopes, and then the signals of the norm."""
        return 1 + len(self.norm)

    @property
    def terms(self) -> list[tuple[int, Signal, float]]:
        """Each signal with its row and its factor there."""
        sloped = [(0, signal, factor) for signal, factor in self.slope]
        return sloped + [(row, signal, 1.0) for row, signal in enumerate(self.norm, 1)]

    def nodes(self, horizon: int) -> range:
        return range(horizon) if "u" in self.vectors else range(1, horizon + 1)


def read_cones(value: Any, names: Mapping[str, Sequence[str]]) -> tuple[Cone, ...]:
    if not _is_list(value):
        raise ProblemError(f"cones must be a list such as [{_EXAMPLE}], not {shown(value)}.")
    return tuple(_cone(f"cones[{index}]", table, names) for index, table in enumerate(value))


def check_cones(cones: Sequence[Cone], named: Set[str], sizes: Mapping[str, int]) -> None:
    """Refuse the fields of cones without any, and signals that the problem lacks."""
    for name in () if cones else sorted(named & set(CONE_FIELDS)):
        raise ProblemError(f"{name} has no meaning without cones. Add cones = [{_EXAMPLE}], or remove it.")
    for index, cone in enumerate(cones):
        if "y" in cone.vectors and "Cy" not in named:
            raise ProblemError(f"cones[{index}] has an output, and there is no Cy. Give Cy in [data].")
        for signal in cone.signals:
            if signal.entry >= (count := sizes.get(f"n{signal.vector}", math.inf)):
                raise ProblemError(
                    f"cones[{index}] has {signal}, but the {_NOUNS[signal.vector]}s are 0 to {count - 1}."
                )


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping | Set) and getattr(value, "ndim", 1) == 1


def _cone(where: str, table: Any, names: Mapping[str, Sequence[str]]) -> Cone:
    if not isinstance(table, Mapping):
        raise ProblemError(f"{where} must be a table such as {_EXAMPLE}, not {shown(table)}.")
    for key in table:
        if key not in _KEYS:
            raise ProblemError(f"{where} has the unknown key {shown(key)}. {suggestion(key, _KEYS)}")
    norm, slope = table.get("norm"), table.get("slope", {})
    signals = (
        tuple(_signal(f"{where}.norm", name, names) for name in norm) if norm is not None and _is_list(norm) else ()
    )
    if not signals:
        raise ProblemError(f'{where}.norm must be a list of signals such as ["ax", "ay"] or ["u[0]", "u[1]"].')
    if not isinstance(slope, Mapping):
        raise ProblemError(f"{where}.slope must be a table such as {{ az = 0.3 }}, not {shown(slope)}.")
    slopes = [
        (_signal(f"{where}.slope", name, names), _number(f"{where}.slope", factor)) for name, factor in slope.items()
    ]
    for key, given in (("norm", signals), ("slope", [signal for signal, _ in slopes])):
        if len(set(given)) < len(given):
            raise ProblemError(f"{where}.{key} has a signal twice. Remove one.")
    return Cone(signals, tuple(slopes), _number(f"{where}.radius", table.get("radius", 0.0), is_limit=True))


def _number(where: str, value: Any, is_limit: bool = False) -> float:
    """A finite number, or for a limit also inf, which lifts it."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and (abs(value) < _LARGEST or (is_limit and value == math.inf)):
        return float(value)
    raise ProblemError(f"{where} must be a finite number, not {shown(value)}.")


def _signal(where: str, name: Any, names: Mapping[str, Sequence[str]]) -> Signal:
    by_vector = {vector: names.get(f"n{vector}", ()) for vector in _NOUNS}
    text = name if isinstance(name, str) else ""
    found = [Signal(vector, entries.index(text)) for vector, entries in by_vector.items() if text in entries]
    if len(found) > 1:
        raise ProblemError(f"{where}: {shown(name)} names several signals. Write {listed(map(str, found), 'or')}.")
    if found:
        return found[0]
    if indexed := re.fullmatch(r"([xuy])\[([0-9]{1,9})\]", text):
        return Signal(indexed[1], int(indexed[2]))
    known = [entry for entries in by_vector.values() for entry in entries]
    mend = suggestion(name, known) if known else 'Name the states, inputs or outputs, or write it as "u[0]".'
    raise ProblemError(f"{where}: there is no signal {shown(name)}. {mend}")
