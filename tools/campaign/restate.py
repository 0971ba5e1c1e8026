"""The same problems in other units and about other origins."""

from dataclasses import dataclass

import numpy as np

from tools.campaign.shapes import COST_POWER, Array, Data, Shape
from tools.campaign.stagewise import times

RESTATEMENTS = ("plain", "units", "offset")

# Powers of ten, by precision.
_UNITS = {"double": (-7, 7), "single": (-4, 7)}
_COSTS = {"double": (-6, 6), "single": (-4, 4)}
_OFFSETS = {"double": (3, 6.7), "single": (1, 2.3)}  # in units of the motion: 5e6 m for metres, 1e5 Pa for 500 Pa
_UNITS_WITH_OFFSETS = (-2, 3)  # so that no bound reaches 1e12, which means "none"


@dataclass(frozen=True)
class Restatement:
    """A quantity q becomes unit[q] * (q + offset[q]), and the cost is multiplied. Each problem has a row."""

    unit: dict[str, Array]
    offset: dict[str, Array]
    cost: Array

    def apply(self, shape: Shape, data: Data) -> Data:
        """The data of the restated problems."""
        moved = data | {name: data[name] + by for name, by in self._moves(shape, data).items()}
        return {name: value * _lined_up(shape, name, self._factor(shape, name)) for name, value in moved.items()}

    def added_cost(self, shape: Shape, data: Data) -> Array:
        """The constant that the offsets add to a linear cost, in the cost's first units."""
        if "q" not in data:
            return np.zeros_like(self.cost)
        on_x = shape.horizon * data["q"] + data["qN"]
        on_v = data["r"].sum(axis=1) if "r" in shape.varying else shape.horizon * data["r"]
        return np.asarray((on_x * self.offset["x"]).sum(axis=1) + (on_v * self.offset["v"]).sum(axis=1))

    def _factor(self, shape: Shape, field: str) -> Array:
        first, *second = (self.unit[quantity] ** power for quantity, power in shape.axes(field))
        first = first * self.cost[:, None] ** COST_POWER.get(field, 0)
        return np.asarray(first[:, :, None] * second[0][:, None, :] if second else first)

    def _moves(self, shape: Shape, data: Data) -> Data:
        x, v = self.offset["x"], self.offset["v"]
        entering, of_x, of_v = ("B", "C", "D") if shape.kind == "mpc" else ("G", "Cg", "Dg")
        offsets = {"x": x, "v": v}
        if shape.size("g"):
            offsets["g"] = times(data[of_x], x) + times(data[of_v], v)
        if shape.size("gN"):
            offsets["gN"] = times(data["CN"], x)
        if shape.size("y"):
            offsets["y"] = times(data["Cy" if shape.kind == "mpc" else "C"], x)
        vectors = {name: shape.axes(name)[0] for name in data if len(shape.axes(name)) == 1 and name[:3] != "du_"}
        moves = {name: _lined_up(shape, name, offsets[of]) for name, (of, power) in vectors.items() if power == 1}
        x, v = _lined_up(shape, "b", x), _lined_up(shape, "b", v)  # A, B and b vary together or not at all
        return moves | {"b": x - times(data["A"], x) - times(data[entering], v)}


def _lined_up(shape: Shape, field: str, per_problem: Array) -> Array:
    return per_problem[:, None] if field in shape.varying else per_problem


def draw_restatement(name: str, precision: str, shape: Shape, runs: Array, seed: list[int], fixed: bool) -> Restatement:
    """Problems of one run share their restatement. If the matrices are `fixed`, all problems share their units."""
    random = np.random.default_rng(seed)
    unit_random = np.random.default_rng(seed[0]) if fixed else random
    unit_runs, count = 0 * runs if fixed else runs, runs.max() + 1

    def powers(low: float, high: float, size: int) -> Array:
        """Half are whole powers of ten, and the ends of the range are frequent."""
        draws = 1 if fixed else count
        power = np.clip(unit_random.uniform(1.2 * low, 1.2 * high, (draws, size)), low, high)
        return np.asarray(10 ** np.where(unit_random.random((draws, size)) < 0.5, power.round(), power)[unit_runs])

    units = _UNITS[precision] if name == "units" else _UNITS_WITH_OFFSETS if name == "offset" and not fixed else (0, 0)
    unit = {quantity: powers(*units, size) for quantity, size in shape.sizes.items()}
    cost = powers(*(_COSTS[precision] if name == "units" else (0, 0)), 1)[:, 0]
    offset = {}
    for quantity, share in (("x", 0.7), ("v", 0.3)):
        size = (count, shape.size(quantity))
        sizes = np.round(10 ** random.uniform(*_OFFSETS[precision], size)) * random.choice([-1, 1, 1], size)
        offset[quantity] = (sizes * (random.random(size) < share) * (name == "offset"))[runs]
    return Restatement(unit, offset, cost)
