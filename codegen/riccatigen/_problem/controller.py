"""The keys that shape a controller: blocks, dead time, terminal weight, observer and the start."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._problem.cones import Cone, check_cones, read_cones
from riccatigen._values import scalars
from riccatigen._values.limits import MAX_HORIZON, MAX_SIZE
from riccatigen._values.messages import shown, suggestion

KEYS: tuple[str, ...] = (
    "blocks",
    "control_horizon",
    "delay",
    "terminal_weight",
    "observer",
    "start_constraints",
    "free_start",
)
KEYS += ("measured", "observer_gain", "cones")
OBSERVERS = ("input-disturbance", "output-disturbance", "plain")
MOVE_FIELDS = frozenset(("R_du", "du_l1", "du_min", "du_max"))
OBSERVER_COVARIANCES = frozenset(("cov_w", "cov_v", "cov_disturbance"))
OBSERVED_PLANT = frozenset(("A", "B", "Cy"))
"""The fields from which an observer's gain is computed, and which a steady gain therefore makes constant."""

_LINEAR_ONLY = {
    "terminal_weight": "Give QN or WN instead.",
    "cones": "Write the norm as a constraint of the model instead.",
    "observer": "Name an nmhe problem as its estimator instead.",
}


@dataclass(frozen=True)
class Controller:
    """The keys in normal form. The defaults are those of a problem that has none of them."""

    block_starts: tuple[int, ...] = ()
    """The stages at which the input may change. Empty if that is all of them."""
    delay: int = 0
    lqr: bool = False
    observer: str | None = None
    measured: tuple[int, ...] = ()
    """The outputs that have a sensor, in the user's order. Empty if the problem does not say."""
    online: bool = False
    """Whether the observer's gain follows the model and the covariances at run time."""
    start_constraints: bool | None = None
    free_start: tuple[int, ...] = ()
    """The indices of the states that the solver chooses at stage 0, in the user's order."""
    cones: tuple[Cone, ...] = field(default=(), repr=False)

    def held(self, stage: int) -> bool:
        """Whether the input of this stage is that of the stage before."""
        return bool(self.block_starts) and stage not in self.block_starts

    @property
    def sizes(self) -> dict[str, int]:
        """The sizes that the keys give to fields."""
        sizes = {"delay": self.delay, "measured": len(self.measured), "cones": len(self.cones)}
        return {name: size for name, size in sizes.items() if size}

    @property
    def companions(self) -> set[str]:
        """The fields that an observer has whether they are named or not."""
        covariances = OBSERVER_COVARIANCES - ({"cov_disturbance"} if self.observer == "plain" else set())
        return {"u_prev", *(covariances if self.online else ())} if self.observer else set()

    def remembers_input(self, fields: Iterable[str]) -> bool:
        """Whether a stage has to know the input before it."""
        return bool(self.block_starts) or not MOVE_FIELDS.isdisjoint(fields)


def read_controller(
    kind: str, keys: Mapping[str, Any], horizon: int | None, names: Mapping[str, Sequence[str]]
) -> Controller:
    """Check the keys that were given, each by itself and against the others."""
    for key in keys:
        if not kind.endswith("mpc"):
            kinds = "kind mpc" if key == "cones" else "kinds mpc and nmpc"
            raise ProblemError(f"{key} is for the {kinds}, not {kind}. Remove it.")
        if kind == "nmpc" and key in _LINEAR_ONLY:
            raise ProblemError(f"{key} is for the kind mpc, not nmpc. {_LINEAR_ONLY[key]}")
    observer, start = keys.get("observer"), keys.get("start_constraints")
    if not isinstance(keys.get("terminal_weight", ""), str):
        raise ProblemError('terminal_weight can only be "lqr". Give a matrix as QN or WN in [data].')
    controller = Controller(
        block_starts=_block_starts(keys, horizon or MAX_HORIZON),
        delay=scalars.count("delay", keys.get("delay", 0), 0, MAX_SIZE),
        lqr="terminal_weight" in keys and bool(scalars.choice("terminal_weight", keys["terminal_weight"], ["lqr"])),
        observer=None if observer is None else scalars.choice("observer", observer, OBSERVERS),
        start_constraints=None if start is None else scalars.switch("start_constraints", start),
        free_start=_indices("free_start", keys.get("free_start", ()), "state", names.get("nx", ())),
        measured=_indices("measured", keys.get("measured", ()), "output", names.get("ny", ())),
        online=scalars.choice("observer_gain", keys.get("observer_gain", "steady"), ("steady", "online")) == "online",
        cones=read_cones(keys.get("cones", ()), names),
    )
    for key in () if controller.observer else sorted(keys.keys() & {"measured", "observer_gain"}):
        raise ProblemError(f'{key} is for an observer, and there is none. Add observer = "plain", or remove it.')
    if "measured" in keys and not controller.measured:
        raise ProblemError("measured is empty. List the outputs that have a sensor, or leave it out.")
    for key in ("delay", "observer"):
        if controller.free_start and getattr(controller, key):
            raise ProblemError(f"free_start and {key} both decide the state at stage 0. Keep one.")
    return controller


def _entries(key: str, value: Any, example: str) -> list[Any]:
    if isinstance(value, str | Mapping | Set) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) != 1:
        raise ProblemError(f"{key} must be a list such as {example}, not {shown(value)}.")
    return list(value)


def _block_starts(keys: Mapping[str, Any], horizon: int) -> tuple[int, ...]:
    if "blocks" in keys and "control_horizon" in keys:
        raise ProblemError("blocks and control_horizon are both given. Keep one.")
    if "control_horizon" in keys:
        key, lengths = (
            "control_horizon",
            [1] * scalars.count("control_horizon", keys["control_horizon"], 1, MAX_HORIZON),
        )
    elif "blocks" in keys:
        entries = _entries("blocks", keys["blocks"], "[1, 1, 2, 4]")
        key, lengths = "blocks", [scalars.count("each length in blocks", n, 1, MAX_HORIZON) for n in entries]
        if not lengths:
            raise ProblemError("blocks is empty. Give the length of each block, or leave it out.")
    else:
        return ()
    starts = tuple(accumulate(lengths[:-1], initial=0))
    if starts[-1] >= horizon:
        raise ProblemError(
            f"{key} lets the input change at stage {starts[-1]}, but the last stage is {horizon - 1}. "
            f"Shorten {key} or lengthen the horizon."
        )
    return starts if len(starts) < horizon else ()


def _indices(key: str, value: Any, noun: str, names: Sequence[str]) -> tuple[int, ...]:
    """The states or outputs that a key lists, by name or by index."""
    indices = []
    for entry in _entries(key, value, '["duration"] or [2]' if noun == "state" else '["position"] or [0]'):
        if isinstance(entry, int | float) or hasattr(entry, "__index__"):
            indices.append(scalars.count(f"each index in {key}", entry, 0, MAX_SIZE))
        elif str(entry) in names:
            indices.append(names.index(str(entry)))
        else:
            mend = suggestion(str(entry), names) if names else f"Name the {noun}s, or give indices from 0."
            raise ProblemError(f"{key}: there is no {noun} {shown(entry)}. {mend}")
    if len(set(indices)) < len(indices):
        raise ProblemError(f"{key} has {'a' if noun == 'state' else 'an'} {noun} twice. Remove one.")
    return tuple(indices)


def check_fields(kind: str, controller: Controller, named: Set[str], given: Set[str], sizes: Mapping[str, int]) -> None:
    """Refuse fields that the keys rule out, and the lack of those that they need. `given` have start values."""
    nx, ny = sizes.get("nx", MAX_SIZE), sizes.get("ny", MAX_SIZE)
    check_cones(controller.cones, named, sizes)
    if max(controller.measured, default=-1) >= ny:
        raise ProblemError(f"measured has the index {max(controller.measured)}, but the outputs are 0 to {ny - 1}.")
    if not controller.free_start:
        for name in sorted(named & {"x0_min", "x0_max"}):
            raise ProblemError(f"{name} has no meaning without free_start. Name the free states there, or remove it.")
    elif max(controller.free_start) >= nx:
        raise ProblemError(f"free_start has the index {max(controller.free_start)}, but the states are 0 to {nx - 1}.")
    if controller.lqr:
        for name in sorted(given & {"QN", "qN", "WN", "yN_ref"}):
            raise ProblemError(f'terminal_weight = "lqr" and {name} both state the terminal cost. Keep one.')
        for name in sorted(named & {"A", "B", "Cy", "Q", "R", "W", "R_du"} - given):
            raise ProblemError(f'terminal_weight = "lqr" needs a start value of {name}. Give it in [data].')
    if kind == "mpc" and not controller.observer:
        for name in sorted(named & {"gate", *OBSERVER_COVARIANCES}):
            raise ProblemError(
                f'{name} tunes an observer, and there is none. Add observer = "plain", or remove it. '
                'For an estimator by itself, write kind = "mhe".'
            )
    if controller.observer:
        for name in sorted(OBSERVED_PLANT - given):
            raise ProblemError(f"the observer's gain is computed from A, B and Cy. Give {name} in [data].")
    if controller.observer == "plain" and "cov_disturbance" in named:
        raise ProblemError('observer = "plain" estimates no disturbance. Remove cov_disturbance.')
