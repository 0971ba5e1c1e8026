"""The few structures of problem that are compiled. A family of problems only sets their data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Data = dict[str, Array]

# A field's axes, each as (quantity, power): the field's unit is the product of those quantities' units to those
# powers, times the cost's unit to the power in COST_POWER. The quantity v is the input, or an estimator's noise.
_X, _V, _G, _E, _Y = (((quantity, 1),) for quantity in ("x", "v", "g", "gN", "y"))
_PER_X, _PER_V = (("x", -1),), (("v", -1),)
AXES: dict[str, tuple[tuple[str, int], ...]] = {
    **dict.fromkeys(("b", "x0", "x_ref", "x_prior", "x_min", "x_max"), _X),
    **dict.fromkeys(("u_ref", "mean_w", "u_min", "u_max", "w_min", "w_max", "u_prev", "du_min", "du_max"), _V),
    **dict.fromkeys(("y", "y_ref", "y_min", "y_max"), _Y),
    **dict.fromkeys(("g_min", "g_max"), _G),
    **dict.fromkeys(("gN_min", "gN_max"), _E),
    **{f"{rows}_soft_l{order}": ((rows, -order),) for rows in ("x", "g", "gN", "y") for order in (1, 2)},
    "A": _X + _PER_X,
    "B": _X + _PER_V,
    "G": _X + _PER_V,
    "CN": _E + _PER_X,
    "Cy": _Y + _PER_X,
    "W": (("y", -1),) * 2,
    "R_du": _PER_V * 2,
    "Q": _PER_X * 2,
    "QN": _PER_X * 2,
    "R": _PER_V * 2,
    "S": _PER_V + _PER_X,
    "q": _PER_X,
    "qN": _PER_X,
    "r": _PER_V,
    "D": _G + _PER_V,
    "Dg": _G + _PER_V,
    "Cg": _G + _PER_X,
    "cov_w": _V * 2,
    "cov_v": _Y * 2,
    "cov_prior": _X * 2,
}
COST_POWER = {
    **dict.fromkeys(("Q", "QN", "R", "S", "q", "qN", "r", "W", "R_du"), 1),
    **{name: 1 for name in AXES if "_soft_" in name},
    **{name: -1 for name in AXES if name.startswith("cov_")},
}
MATRICES = ("A", "B", "G", "C", "D", "Cg", "Dg", "CN", "Cy", "Q", "QN", "R", "S", "W", "R_du", "cov_w", "cov_v")


@dataclass(frozen=True, eq=False)
class Shape:
    """A kind, its sizes by quantity, and the fields that can be set."""

    name: str
    kind: str
    horizon: int
    sizes: dict[str, int]
    fields: tuple[str, ...]
    varying: tuple[str, ...] = ()
    blocks: tuple[int, ...] = ()

    @property
    def decision(self) -> str:
        """What the problem calls v."""
        return "u" if self.kind == "mpc" else "w"

    @property
    def remembered(self) -> int:
        """How many inputs a node carries over from the one before: all if the problem speaks of moves."""
        return self.size("v") if "u_prev" in self.fields else 0

    @property
    def held(self) -> list[int]:
        """The stages at which blocks keep the input of the stage before."""
        starts = np.cumsum([0, *self.blocks[:-1]])
        return [k for k in range(self.horizon) if self.blocks and k not in starts]

    def size(self, quantity: str) -> int:
        """The number of components, or 0 if there is no such quantity."""
        return self.sizes.get(quantity, 0)

    def axes(self, field: str) -> tuple[tuple[str, int], ...]:
        """The field's axes, as in AXES."""
        return (_G if self.kind == "mpc" else _Y) + _PER_X if field == "C" else AXES[field]

    def stages(self, field: str) -> range | None:
        """The stages of a field, if it has any."""
        if field in ("x0", "x_prior", "cov_prior", "QN", "qN", "CN", "Cy", "u_prev") or field.startswith("gN_"):
            return None
        if field in ("x_ref", "y", "cov_v") or (field == "C" and self.kind == "mhe"):
            return range(self.horizon + 1)
        if field.startswith("x_") or (field.startswith("y_") and field != "y_ref"):
            return range(self.kind == "mpc", self.horizon + 1)
        return range(self.horizon)

    def complete(self, **given: Any) -> Data:
        """All fields in full form. A weight may be a number or a diagonal. The rest is zero, unbounded or hard."""
        if unknown := set(given) - set(self.fields):
            raise ValueError(f"the shape {self.name} has no {sorted(unknown)}")
        if "Q" in given:
            given.setdefault("QN", given["Q"][-1] if np.ndim(given["Q"]) == 3 else given["Q"])
        return {field: self._full(field, given.get(field, _default(field))) for field in self.fields}

    def _full(self, field: str, value: Any) -> Array:
        dimensions = tuple(self.sizes[quantity] for quantity, _ in self.axes(field))
        value = np.asarray(value, float)
        if len(dimensions) == 2 and value.ndim < 2:
            value = np.eye(*dimensions) * value
        stages = (len(self.stages(field) or ()),) if field in self.varying else ()
        return np.array(np.broadcast_to(value, stages + dimensions))


def _default(field: str) -> float:
    return -np.inf if field.endswith("_min") else np.inf if field.endswith(("_max", "_l1")) else 0.0


def _words(*texts: str) -> tuple[str, ...]:
    return tuple(" ".join(texts).split())


_CONTROL = "A B b Q QN R x_ref u_ref x0 u_min u_max"
_LINEAR = "S q r qN"
_ROWS = "x_min x_max C D g_min g_max CN gN_min gN_max"
_SOFT = "x_soft_l1 x_soft_l2 g_soft_l1 g_soft_l2 gN_soft_l1 gN_soft_l2"
_MOVES = "R_du u_prev du_min du_max"
_TRACKING = "A B b Cy W y_ref x0 u_min u_max R_du u_prev"
_OUTPUT_LIMITS = "du_min du_max y_min y_max y_soft_l1 y_soft_l2"
_ESTIMATE = "A G b C y cov_w cov_v cov_prior x_prior mean_w w_min w_max"

CART = Shape("cart", "mpc", 10, {"x": 2, "v": 1}, _words(_CONTROL, "x_min x_max"))
BOX = Shape("box", "mpc", 10, {"x": 3, "v": 2}, _words(_CONTROL, _LINEAR), _words("u_min u_max"))
LONG = Shape("long", "mpc", 120, {"x": 2, "v": 1}, _words(_CONTROL), _words("u_min u_max"))
ROWS = Shape(
    "rows",
    "mpc",
    12,
    {"x": 4, "v": 2, "g": 2, "gN": 2},
    _words(_CONTROL, _LINEAR, _ROWS),
    _words("u_min u_max x_min x_max g_min g_max"),
)
SOFT = Shape("soft", "mpc", 8, {"x": 2, "v": 1, "g": 1, "gN": 1}, _words(_CONTROL, _ROWS, _SOFT))
CHAIN = Shape("chain", "mpc", 15, {"x": 10, "v": 5}, _words(_CONTROL, "x_min x_max"))
STAGED = Shape(
    "staged",
    "mpc",
    7,
    {"x": 3, "v": 1},
    _words(_CONTROL, _LINEAR, "x_min x_max x_soft_l1 x_soft_l2"),
    _words("A B b Q S R x_ref u_ref x_min x_max x_soft_l1 x_soft_l2"),
)
PENDULUM = Shape("pendulum", "mpc", 80, {"x": 2, "v": 1}, _words(_CONTROL))
RAMP = Shape("ramp", "mpc", 80, {"x": 1, "v": 1}, _words(_CONTROL, _MOVES))
SOFT_RAMP = Shape("soft ramp", "mpc", 40, {"x": 1, "v": 1}, _words(_CONTROL, _MOVES, "x_min x_max x_soft_l1 x_soft_l2"))
STEERING = Shape("steering", "mpc", 25, {"x": 3, "v": 1}, _words(_CONTROL, _MOVES))
HEATER = Shape("heater", "mpc", 20, {"x": 2, "v": 1, "y": 1}, _words(_TRACKING))
COLUMN = Shape("column", "mpc", 20, {"x": 2, "v": 2, "y": 2}, _words(_TRACKING))
PROCESS = Shape("process", "mpc", 16, {"x": 4, "v": 2, "y": 2}, _words(_TRACKING, _OUTPUT_LIMITS), blocks=(1, 1, 2, 4))
BALANCE = Shape("balance", "mpc", 25, {"x": 2, "v": 1, "y": 2}, _words(_TRACKING, _OUTPUT_LIMITS), ("y_ref",), (1,) * 5)
BATTERY = Shape(
    "battery",
    "mpc",
    24,
    {"x": 2, "v": 4, "g": 2},
    _words(_CONTROL, _LINEAR, "x_min x_max C D g_min g_max"),
    _words("r g_min"),
)
NOISE = Shape("noise", "mhe", 10, {"x": 2, "v": 1, "y": 1}, _words(_ESTIMATE), ("y",))
TANKS = Shape(
    "tanks", "mhe", 8, {"x": 2, "v": 2, "y": 1, "g": 1}, _words(_ESTIMATE, "x_min x_max Cg Dg g_min g_max"), ("y",)
)
