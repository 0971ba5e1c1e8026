"""The kinds of problem that are drawn. All are well scaled: their variables and rows are of the order of 1."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tools.campaign import plants
from tools.campaign.batches import Draw, Family, Step, Steps
from tools.campaign.plants import CART_A, CART_B, INF, Fields, pick, tenths
from tools.campaign.product import SHIFT
from tools.campaign.shapes import (
    BALANCE,
    BATTERY,
    BOX,
    CART,
    CHAIN,
    COLUMN,
    HEATER,
    LONG,
    NOISE,
    PENDULUM,
    PROCESS,
    RAMP,
    ROWS,
    SOFT,
    SOFT_RAMP,
    STAGED,
    STEERING,
    TANKS,
    Shape,
)
from tools.harness.plants import spring_mass_chain

FAMILIES: dict[str, Family] = {}


def family(
    shape: Shape, rounds: int, size: int = 100, warm: bool = False, fixed: bool = False, sealed: bool = False
) -> Callable[[Draw], Draw]:
    """Register a function as the family of its name."""

    def register(draw: Draw) -> Draw:
        name = draw.__name__.replace("_", "-")
        FAMILIES[name] = Family(name, shape, draw, rounds, size, warm, fixed, sealed)
        return draw

    return register


@family(CART, rounds=30, size=250, fixed=True)
def cart_grid(_: Generator, round_: int) -> Steps:
    """A cart with a speed limit that is far or near, from every start on a grid of 61 by 61."""
    cart = {"A": CART_A, "B": CART_B, "Q": [10, 0], "R": 0.1, "u_min": -1, "u_max": 2}
    limits = [{"x_min": [-INF, -5]}, {"x_min": [-INF, -2], "x_max": [INF, 2]}]
    grid = [cart | limit | {"x0": [p / 10, v / 10]} for limit in limits for p in range(-30, 31) for v in range(-30, 31)]
    for index in np.roll(np.random.default_rng(0).permutation(len(grid)), -250 * round_):
        yield Step(grid[index])


@family(CART, rounds=6)
def round_numbers(random: Generator, _: int) -> Steps:
    """Small plants with bounds on inputs and states."""
    while True:
        yield Step(plants.limited(random, CART))


@family(BOX, rounds=4)
def input_bounds(random: Generator, _: int) -> Steps:
    """Bounds on the inputs alone, some of them equal."""
    while True:
        fields = plants.controller(random, BOX)
        pinned, value = random.random((BOX.horizon, 2)) < pick(random, [0, 0, 0.3]), tenths(random, 0.5, 2)
        yield Step(fields | {name: np.where(pinned, value, fields[name]) for name in ("u_min", "u_max")})


@family(ROWS, rounds=4)
def general_rows(random: Generator, _: int) -> Steps:
    """Every kind of hard row at once."""
    while True:
        yield Step(plants.with_rows(random, ROWS))


@family(CART, rounds=4, size=300, warm=True, fixed=True)
def cart_loop(random: Generator, round_: int) -> Steps:
    """A cart that runs to a target, often on a bound, and settles there. Warm starts, with and without shifts."""
    cart = {"A": np.array([[1, 0.5], [0, 1]]), "B": np.array([[0.125], [0.5]]), "Q": [10, 1], "R": 0.1}
    while True:
        target, speed = pick(random, [0, 1, 2]), pick(random, [0.5, 1, 2])
        limits = {"u_min": -1, "u_max": 1, "x_min": [-INF, -speed], "x_max": [target + pick(random, [0, 0, 1]), speed]}
        start = {"x0": np.array([-pick(random, [1, 3, 5]), 0]), "x_ref": [target + pick(random, [0, 0, 0.5]), 0]}
        yield from plants.closed_loop(cart | limits | start, 60, shift=round_ % 4 < 3)


@family(ROWS, rounds=3, size=240)
def settled_output(random: Generator, _: int) -> Steps:
    """A cart follows another, and only the gap has a weight. The loop settles with no bound near."""
    while True:
        h, gap = pick(random, [0.2, 0.5, 1]), np.array([1, 0, -1, 0])
        A, B = np.kron(np.eye(2), [[1, h], [0, 1]]), np.array([[h * h / 2, 0], [h, 0], [0, 0], [0, 0]])
        cost = {"Q": pick(random, [1, 100]) * np.outer(gap, gap), "R": pick(random, [0.1, 1])}
        limits = {"u_min": -1, "u_max": 1, "x_min": [-INF, -3, -INF, -INF], "x_max": [INF, 3, INF, INF]}
        start = np.array([pick(random, [0, 1 + 1e-10, 2]), 0.1, 1, 0.1])
        yield from plants.closed_loop({"A": A, "B": B, "x0": start} | cost | limits, 60, shift=False)


@family(ROWS, rounds=4, size=150, warm=True)
def disturbed_loop(random: Generator, _: int) -> Steps:
    """Warm starts with shifts, in loops that are kicked now and then."""
    while True:
        kicks = tenths(random, 0.3, (25, 4)) * (random.random((25, 1)) < 0.2)
        yield from plants.closed_loop(plants.with_rows(random, ROWS), 25, shift=True, kicks=kicks)


@family(BOX, rounds=3, size=200, warm=True, fixed=True)
def saturated_loop(random: Generator, _: int) -> Steps:
    """A cart with a lagging drive and a weak direct one, whose inputs saturate."""
    A, B = np.array([[1, 0.5, 0], [0, 1, 0.5], [0, 0, 0.5]]), np.array([[0, 0], [0, 0.1], [0.5, 0]])
    while True:
        fields = {"A": A, "B": B, "Q": [10, 1, 0], "R": [0.1, 1], "x0": tenths(random, 3, 3)}
        yield from plants.closed_loop(fields | {"u_min": [-1, pick(random, [0, -1])], "u_max": 1}, 50, shift=True)


@family(ROWS, rounds=3, warm=True)
def unrelated_warm_starts(random: Generator, _: int) -> Steps:
    """Each warm start comes from another plant, in the same units or in others."""
    while True:
        yield Step(plants.with_rows(random, ROWS), follows=random.random() < 0.7)


@family(ROWS, rounds=4)
def singular_weights(random: Generator, _: int) -> Steps:
    """Weights that are zero or of rank one, on inputs that are bounded."""
    while True:
        output, mix = pick(random, [0, 1, -1], 4), pick(random, [0, 1, -1], 2)
        Q = [np.outer(output, output), np.diag(pick(random, [0, 0, 1, 10], 4)), np.zeros((4, 4))][random.integers(3)]
        R = [np.outer(mix, mix), np.diag(pick(random, [0, 1], 2)), np.zeros((2, 2)), np.eye(2)][random.integers(4)]
        yield Step(plants.limited(random, ROWS) | {"Q": Q, "R": R, "u_min": -1, "u_max": pick(random, [1, 2])})


@family(BOX, rounds=3)
def linear_costs(random: Generator, _: int) -> Steps:
    """Prices on states and inputs, with little or no curvature."""
    while True:
        weights = {"Q": pick(random, [0, 0, 0, 1], 3), "R": pick(random, [0, 0, 0.1], 2)}
        prices = {"q": tenths(random, 2, 3), "r": tenths(random, 2, 2), "qN": tenths(random, 2, 3)}
        yield Step(plants.controller(random, BOX) | weights | prices | {"u_min": pick(random, [0, -1]), "u_max": 1})


@family(ROWS, rounds=3)
def slack_as_input(random: Generator, _: int) -> Steps:
    """An input that moves nothing, has a price and no weight, and relaxes two rows."""
    while True:
        fields = plants.controller(random, ROWS)
        rows = {"C": np.eye(2, 4), "D": [[0, 1], [0, 1]], "g_min": tenths(random, 1, 2)}
        cost = {"R": [pick(random, [0.001, 0.1]), 0], "r": [0, pick(random, [0.1, 1, 10])]}
        bounds = {"u_min": [-4, pick(random, [0, -INF])], "u_max": [4, INF]}
        yield Step(fields | {"B": fields["B"] * [1, 0]} | rows | cost | bounds)


@family(ROWS, rounds=3)
def twin_inputs(random: Generator, _: int) -> Steps:
    """Two inputs that do the same, with small weights or none."""
    while True:
        fields: Fields = plants.limited(random, ROWS) | {"u_min": -1, "u_max": pick(random, [1, 3])}
        B = plants.CART_B * [1, pick(random, [1, 1, -1, 2])]
        fields["A"][:2], fields["A"][2:, :2], fields["B"] = np.hstack([CART_A, 0 * CART_A]), 0, np.vstack([B, 0 * B])
        yield Step(fields | {"R": pick(random, [0, 0.001, 0.001, 0.1])})


@family(ROWS, rounds=3)
def redundant_rows(random: Generator, _: int) -> Steps:
    """Rows that repeat a bound, each other, or the sum of two bounds."""
    while True:
        fields: Fields = plants.limited(random, ROWS) | {"u_min": -1, "u_max": 1}
        lower, upper = np.append([-1, -1], fields["x_min"]), np.append([1, 1], fields["x_max"])
        sums = [random.choice(6, random.integers(1, 3), replace=False) for _ in range(2)]
        sums = [sums[0], sums[random.integers(2)]]
        rows, last = np.array([np.eye(6)[i].sum(axis=0) for i in sums]), random.integers(4, size=2)
        fields |= {"D": rows[:, :2], "C": rows[:, 2:], "CN": np.eye(4)[last]}
        fields |= {"g_min": [lower[i].sum() for i in sums], "g_max": [upper[i].sum() for i in sums]}
        yield Step(fields | {"gN_min": fields["x_min"][last], "gN_max": fields["x_max"][last]})


@family(ROWS, rounds=4)
def equalities(random: Generator, _: int) -> Steps:
    """Equal bounds on terminal rows, general rows and single states, which some trajectory meets."""
    while True:
        fields = plants.controller(random, ROWS)
        u, x = plants.rollout(random, ROWS, fields)
        CN, D = np.eye(4)[random.integers(4, size=2)], np.array([[1, pick(random, [1, -1])], [0, 0]])
        fields |= {"CN": CN, "gN_min": CN @ x[-1], "gN_max": CN @ x[-1], "D": D}
        if random.random() < 0.4:
            fields |= {"g_min": u @ D.T - [0, INF], "g_max": u @ D.T + [0, INF]}
        passes = random.random((ROWS.horizon, 4)) < pick(random, [0, 0.05])
        yield Step(fields | {"x_min": np.where(passes, x[1:], -INF), "x_max": np.where(passes, x[1:], INF)})


@family(LONG, rounds=2, size=20)
def pinned_inputs(random: Generator, _: int) -> Steps:
    """Inputs pinned by equal bounds over the last 90 of 120 stages."""
    free = np.arange(LONG.horizon)[:, None] < 30
    while True:
        A = [CART_A, [[1, 0.1], [-0.1, 0.9]], [[0.9, 0.1], [0, 0.8]]][random.integers(3)]
        value = pick(random, [0, 0, 0.1])
        bounds = {"u_min": np.where(free, -1, value), "u_max": np.where(free, 1, value)}
        yield Step(plants.controller(random, LONG) | {"A": A, "B": CART_B} | bounds)


@family(SOFT, rounds=6)
def soft_rows(random: Generator, _: int) -> Steps:
    """Soft rows that the start may violate, with weights from tiny to large, beside hard ones."""
    while True:
        fields = plants.with_rows(random, SOFT) | {"x0": tenths(random, 3, 2)}
        for stem, size in (("x", 2), ("g", 1), ("gN", 1)):
            l1, l2 = (pick(random, [0, 0, 0, 1e-6, 0.01, 1, 10, 1e3, 1e4], size) for _ in range(2))
            fields |= {f"{stem}_soft_l1": np.where(random.random(size) < 0.1, INF, l1), f"{stem}_soft_l2": l2}
        yield Step(fields)


@family(SOFT, rounds=3)
def heavy_soft_rows(random: Generator, _: int) -> Steps:
    """Soft weights so large that the user means "hard unless impossible"."""
    while True:
        weight, which = pick(random, [1e5, 1e6, 1e8]), pick(random, [(1, 0), (0, 1), (1, 1)])
        yield Step(plants.limited(random, SOFT) | {"x_soft_l1": weight * which[0], "x_soft_l2": weight * which[1]})


@family(ROWS, rounds=3)
def nearly_zero(random: Generator, _: int) -> Steps:
    """A plant at rest on its bounds, but for rounding, that must move or stay."""
    A, B = np.kron(np.eye(2), CART_A), np.kron(np.eye(2), CART_B)
    while True:
        dust = pick(random, [0, 1e-17, -1e-17, 1e-30, -1e-13, 1e-13, -1e-300], 10)
        fields = {"A": A, "B": B, "Q": pick(random, [0, 1]), "R": 1, "x0": dust[:4], "x_ref": dust[4:8]}
        fields |= {"x_min": [-INF, pick(random, [0, -INF]), -INF, 0], "CN": np.eye(2, 4), "u_ref": dust[8:]}
        goal = pick(random, [0, 1, 1])
        if goal == 0:  # nothing else has a size, and the dust alone would be a problem like any other, or infeasible
            bounded = {"u_min": -1, "u_max": 1, "x0": np.clip(dust[:4], -1e-17, 1e-17)}
            fields |= bounded if dust[0] > 0 else {"x_min": [-INF, -INF, -INF, 0]}
        yield Step(fields | {"gN_min": [goal, 0], "gN_max": pick(random, [(goal, 0), (INF, INF)])})


@family(ROWS, rounds=3)
def unmoved_rows(random: Generator, _: int) -> Steps:
    """Rows on the start, on states that no input reaches, and of zeros, which hold with nothing to spare."""
    while True:
        fields = plants.controller(random, ROWS)
        fields["A"], fields["B"] = np.kron(np.eye(2), CART_A), np.array([[0, 0], [0.1, 0.2], [0, 0], [0, 0]])
        speed, level, over = pick(random, [0.5, 1]), pick(random, [0, 1, 2]), pick(random, [0, 1e-16, 1e-12])
        start = [-3, speed + over, level + (over if level else min(over, 1e-16)), 0]  # more would be all of its size
        fields |= {"x0": start, "C": [[0, 1, 0, 0], [0, 0, pick(random, [0, 1]), 0]]}
        wall = pick(random, [-INF, -3 + 0.1 * speed])
        yield Step(fields | {"g_max": [speed, level], "x_min": [wall, -INF, -INF, 0], "x_max": [INF, INF, level, INF]})


@family(ROWS, rounds=3, warm=True)
def infeasible(random: Generator, _: int) -> Steps:
    """Targets out of reach, starts beyond a row, and rows that contradict each other, between good problems."""
    while True:
        fields: Fields = plants.with_rows(random, ROWS) | {"u_min": -1, "u_max": 1}
        first = np.eye(4)[[0, 0]]
        faults = [
            {"CN": np.eye(2, 4), "gN_min": 30, "gN_max": pick(random, [30, INF])},
            {"C": first, "D": 0, "g_min": -INF, "g_max": fields["x0"][0] - 0.5},
            {"C": first, "D": np.ones((2, 2)), "g_min": [1, -INF], "g_max": [INF, 0.5]},
            {"C": 0, "D": np.ones((2, 2)), "g_min": 2.5, "g_max": INF},
        ]
        yield Step(fields | faults[random.integers(len(faults))])
        yield Step(fields, follows=True)


@family(BOX, rounds=2, warm=True)
def concave(random: Generator, _: int) -> Steps:
    """A weight that turns negative at run time, after a good solve, on an input that sits at a stationary point."""
    while True:
        fields: Fields = plants.controller(random, BOX) | {"Q": pick(random, [1, 100, 1e4]), "u_min": -1, "u_max": 1}
        fields["B"] = fields["B"][:, :1] * [1, pick(random, [0, 0, 1])]
        yield Step(fields | {"R": 1})
        yield Step(fields | {"R": [1, -pick(random, [1e-4, 0.01, 2])]}, follows=True)


@family(CART, rounds=2, warm=True)
def recovery(random: Generator, _: int) -> Steps:
    """A good problem after one with a NaN, an infinite or a huge value."""
    while True:
        fields = plants.limited(random, CART)
        field = random.choice(["x0", "x0", "x_ref", "b", "A", "B", "Q", "R"])
        yield Step(fields)
        yield Step(fields, follows=True, spoil=(str(field), str(random.choice(["nan", "inf", "huge", "huge"]))))
        yield Step(fields, follows=True)


@family(SOFT, rounds=3, size=150, warm=True, fixed=True)
def retuned_limits(random: Generator, _: int) -> Steps:
    """One plant whose start, target, bounds and soft weights are set one or two at a time, between warm solves."""
    fields = {"A": [[1, 0.2], [0, 1]], "B": [[0.02], [0.2]], "Q": [10, 1], "R": 0.1, "C": [[0, 1]], "D": [[0.5]]}
    fields |= {"CN": [[1, 0]], "u_min": -1, "u_max": 1}
    draws = dict.fromkeys(("x0", "x_ref"), lambda: tenths(random, 2, 2)) | {"b": lambda: tenths(random, 0.1, 2)}
    for stem, size in (("u", 1), ("x", 2), ("g", 1), ("gN", 1)):
        draws[f"{stem}_min"] = functools.partial(pick, random, [-INF, -2, -1, 0], size)
        draws[f"{stem}_max"] = functools.partial(pick, random, [INF, 2, 1, 0], size)
        if stem != "u":
            draws[f"{stem}_soft_l1"] = functools.partial(pick, random, [INF, 0, 1, 100], size)
            draws[f"{stem}_soft_l2"] = functools.partial(pick, random, [0, 1, 100], size)
    while True:
        fields |= {name: draws[name]() for name in random.choice([*draws, "x0", "x0"], random.integers(3))}
        yield Step(fields, follows=True, before=SHIFT * int(random.integers(2)))


@family(ROWS, rounds=2, warm=True)
def retuned_matrices(random: Generator, _: int) -> Steps:
    """One matrix at a time is set between warm solves."""
    while True:
        fields = plants.with_rows(random, ROWS)
        fields["QN"] = fields["Q"]
        for k, name in enumerate(random.choice(["A", "B", "Q", "QN", "R", "C", "D", "CN"], 5)):
            fields = fields | {name: plants.with_rows(random, ROWS)[name.replace("QN", "Q")]}
            yield Step(fields, follows=k > 0)


@family(ROWS, rounds=2, warm=True, fixed=True)
def dependent_rows(random: Generator, _: int) -> Steps:
    """One plant with twin inputs, whose general and terminal rows depend on its bounds and may be equalities."""
    A, B = np.kron(np.eye(2), [[1, 0.25], [0, 1]]), np.array([[0, 0], [0.25, 0.25], [0, 0], [0.25, -0.25]])
    plant = {"A": A, "B": B, "Q": [10, 0, 1, 0], "R": 0.01, "C": [[0, 1, 0, 0], [0, 0, 0, 0]], "D": [[0, 0], [1, 1]]}
    plant |= {"CN": [[0, 1, 0, 0], [0, 1, 0, 1]], "u_min": -1, "u_max": 1, "g_min": [-1, -2], "g_max": [1, 2]}
    while True:
        end, wall = pick(random, [0, 1, INF], 2), pick(random, [0, 1, INF])
        limits = {"x_min": [-INF, -1, -INF, -1], "x_max": [wall, 1, wall, 1], "gN_min": -end, "gN_max": end}
        start = np.array([-pick(random, [1, 2, 5]), pick(random, [0, 1]), -pick(random, [0, 1, 3]), 0])
        yield from plants.closed_loop(plant | limits | {"x0": start, "x_ref": [1, 0, 1, 0]}, 20, shift=True)


@family(CHAIN, rounds=2, size=40, warm=True, fixed=True)
def mass_chain(random: Generator, _: int) -> Steps:
    """Five masses on springs, with weak forces and limits on their speeds: many rows are active at once."""
    A, B = spring_mass_chain(10, 5)
    while True:
        start, force, speed = np.append(tenths(random, 3, 5), np.zeros(5)), pick(random, [0.2, 1]), pick(random, [2, 3])
        limits = {
            "u_min": -force,
            "u_max": force,
            "x_min": np.repeat([-4, -speed], 5),
            "x_max": np.repeat([4, speed], 5),
        }
        yield from plants.closed_loop({"A": A, "B": B, "Q": 1, "R": 0.1, "x0": start} | limits, 8, shift=True)


@family(LONG, rounds=1, size=20)
def unstable_plants(random: Generator, _: int) -> Steps:
    """A pendulum that grows by up to 1e17 over the horizon, and that a saturating input can just catch."""
    while True:
        rate = pick(random, [1, 2, 4])
        pendulum = {"A": [[1, 0.1], [0.1 * rate**2, 1]], "B": [[0], [0.1 * rate**2]], "Q": pick(random, [0, 1, 10], 2)}
        yield Step(pendulum | {"QN": 1, "R": 0.1, "x0": [pick(random, [0.3, 0.6, 0.9]), 0], "u_min": -1, "u_max": 1})


@family(STAGED, rounds=3)
def time_varying(random: Generator, _: int) -> Steps:
    """Another plant, cost and reference at each stage, with cross weights; rows hard at some and soft at others."""
    while True:
        stages = [plants.limited(random, STAGED) for _ in range(3)]
        order = np.sort(random.integers(3, size=STAGED.horizon))
        fields = {name: np.array([stages[i][name] for i in order]) for name in ("A", "B", "x_min", "x_max")}
        root = pick(random, [0, 0, 1, -1, 0.5], 7 * 16).reshape(7, 4, 4) + np.eye(4) * 2
        H = root @ root.swapaxes(1, 2) + 0.1 * np.eye(4)
        fields |= {"R": H[:, :1, :1], "S": H[:, :1, 1:], "Q": H[:, 1:, 1:], "b": tenths(random, 0.2, (7, 3))}
        fields |= {"x_ref": tenths(random, 2, (8, 3)), "u_ref": tenths(random, 1, (7, 1))}
        fields |= {"x_soft_l1": pick(random, [INF, 0, 10], 7)[:, None], "x_soft_l2": pick(random, [0, 100], 3)}
        yield Step(stages[0] | fields)


@family(CART, rounds=2)
def far_bounds(random: Generator, _: int) -> Steps:
    """Large numbers that stand for no bound."""
    while True:
        fields = plants.limited(random, CART)
        far = {name: 10 ** pick(random, [4, 6, 9, 11, 20]) for name in ("u_min", "u_max", "x_min", "x_max")}
        yield Step(fields | {name: np.clip(fields[name], -size, size) for name, size in far.items()})


@family(BOX, rounds=1, size=50)
def unbounded(random: Generator, _: int) -> Steps:
    """A price on an input without a weight, which may have no bound on that side. That is never `solved`."""
    while True:
        fields: Fields = plants.controller(random, BOX) | {"R": [1, 0], "r": [0, pick(random, [1, 0.1])], "u_max": 1}
        yield Step(fields | {"B": fields["B"] * [1, 0], "u_min": [-1, pick(random, [-INF, -1])]})


@family(RAMP, rounds=2, size=30, fixed=True)
def runaway(random: Generator, _: int) -> Steps:
    """x+ = 1.3 x + u over 80 stages, with limits on the input and its moves alone. Most starts cannot be caught."""
    while True:
        yield plants.pushing_back(random, RAMP, {"x0": [pick(random, [0.5, 1, 2, 3, 4, 6, 10, 30])]})


@family(SOFT_RAMP, rounds=2, size=50, warm=True, fixed=True)
def soft_runaway(random: Generator, _: int) -> Steps:
    """The same over 40 stages, with or without soft limits on the state. Warm starts."""
    while True:
        limit, start = pick(random, [1, INF]), pick(random, [0.5, 1, 2, 3, 4, 6, 10, 30, 100, 300])
        weights = {"x_soft_l1": pick(random, [1, 100]), "x_soft_l2": pick(random, [0, 10])}
        yield plants.pushing_back(random, SOFT_RAMP, weights | {"x0": [start], "x_min": -limit, "x_max": limit})


@family(PENDULUM, rounds=2, size=30, fixed=True)
def falling_pendulum(random: Generator, _: int) -> Steps:
    """A pendulum with limits on its input alone, which holds it up to an angle of 1."""
    pendulum = {"A": [[1, 0.1], [0.9, 1]], "B": [[0], [0.9]], "Q": [10, 1], "R": 0.1}
    while True:
        start = [pick(random, [0.3, 0.8, 1.2, 1.5, 2, 3]), pick(random, [0, 0, 0.5, 1])]
        yield plants.pushing_back(random, PENDULUM, pendulum | {"x0": start})


@family(HEATER, rounds=3, size=150, fixed=True, sealed=True)
def resting_heater(random: Generator, _: int) -> Steps:
    """A heater that is mostly too warm, so that its power rests on its limit of 0."""
    heater = {"A": [[0.9967, 0], [0.0247, 0.9753]], "B": [[0.0166], [0.0002]], "Cy": [[0, 1]], "W": 1, "R_du": 1}
    while True:
        start = random.uniform([3.95, 4], [4.05, 4.2]) - pick(random, [0, 0, 0, 0.3])
        fields = heater | {"y_ref": 4, "u_min": 0, "u_max": 2, "x0": start, "u_prev": pick(random, [0, 0, 0, 0.8])}
        yield Step(fields, witness=np.zeros((HEATER.horizon, 1)))


@family(COLUMN, rounds=3, size=150, fixed=True, sealed=True)
def shut_valves(random: Generator, _: int) -> Steps:
    """Skogestad's ill-conditioned column, whose two flows start shut and cannot be negative."""
    pole = np.exp(-2 / 75)
    column = {"A": pole, "B": (1 - pole) * np.array([[87.8, -86.4], [108.2, -109.6]]), "Cy": 1, "W": 1, "R_du": 0.1}
    while True:
        fields = column | {"u_min": 0, "u_max": 2, "x0": random.uniform(-1, 1, 2)}
        yield Step(fields, witness=np.zeros((COLUMN.horizon, 2)))


@family(STEERING, rounds=3, size=60, fixed=True)
def frozen_moves(random: Generator, _: int) -> Steps:
    """A car whose steering cannot move, can move one way, or is pinned by equal limits."""
    car = {"A": [[1, 0.3, 0.03], [0, 1, 0.18], [0, 0, 0.67]], "B": [[0.004], [0.04], [0.33]], "Q": [1, 0.3, 0]}
    while True:
        start, stuck = (random.normal(size=3) * [0.8, 0.3, 0.3]).round(2).clip(-1, 1), random.random() < 0.2
        down, up = pick(random, [(0, 0), (0, 0), (0, 0.1), (0.1, 0), (0.01, 0.01)])
        limits = {"u_min": start[2] if stuck else -1, "u_max": start[2] if stuck else 1, "du_min": -down, "du_max": up}
        fields = car | limits | {"R": 0.01, "R_du": 1, "x0": start, "u_prev": start[2]}
        yield Step(fields, witness=np.full((STEERING.horizon, 1), start[2]))


@family(BATTERY, rounds=2, size=24, warm=True, fixed=True)
def battery(random: Generator, _: int) -> Steps:
    """A linear programme with limits at 0. The inputs are charge, discharge, import and the rise of its peak."""
    fields: Fields = {"A": np.eye(2), "B": np.array([[0.95, -1 / 0.95, 0, 0], [0, 0, 0, 1]]), "qN": [-0.15, 2]}
    fields |= {"C": [[0, 0], [0, 1]], "D": [[-1, 1, 1, 0], [0, 0, -1, 1]], "u_min": 0, "u_max": [2, 2, INF, INF]}
    fields |= {"x_min": [0, -INF], "x_max": [5, INF], "x0": np.array([pick(random, [0, 2, 5]), 0])}
    price, load = pick(random, [0.1, 0.2, 0.2, 0.4], 24), 0.5 + tenths(random, 2, 24)
    while True:
        price, load, wear = np.roll(price, -1), np.roll(load, -1), np.full(24, 0.01)
        fields |= {"r": np.c_[wear, wear, price, 0 * price], "g_min": np.c_[load, 0 * load]}
        verdict = yield Step(fields, follows=True, before=SHIFT)
        fields |= {"x0": np.clip(verdict.z[1, 4:], 0, [5, INF])}


@family(PROCESS, rounds=4, size=60)
def blocked_processes(random: Generator, _: int) -> Steps:
    """Controllers as engineers state them: outputs, moves, blocks, and limits on the outputs that may be soft."""
    while True:
        fields = plants.tracking(random, PROCESS, *plants.plant(random, 4, 2))
        yield Step(fields | {"x0": tenths(random, 1, 4), "y_ref": tenths(random, 2, 2)})


@family(PROCESS, rounds=4, warm=True, fixed=True)
def retuned_process(random: Generator, _: int) -> Steps:
    """Such a controller of four lags in closed loop. Its limits and soft weights are set anew now and then."""
    first = plants.tracking(random, PROCESS, *plants.lags(random))
    while True:
        limits = plants.tracking(random, PROCESS, first["A"], first["B"])
        fields = first | {name: value for name, value in limits.items() if name[0].islower()}
        yield from plants.tracking_loop(random, PROCESS, fields, 20)


@family(PROCESS, rounds=6, warm=True, fixed=True, sealed=True)
def sealed_process(random: Generator, _: int) -> Steps:
    """The same with another plant in each round, where only the set points and the signals change."""
    fields = plants.tracking(random, PROCESS, *plants.lags(random))
    while True:
        yield from plants.tracking_loop(random, PROCESS, fields, 50)


@family(BALANCE, rounds=4, size=80, warm=True, fixed=True, sealed=True)
def balanced_pendulum(random: Generator, _: int) -> Steps:
    """An unstable plant with five moves and a preview of its set points, in closed loop."""
    gravity = pick(random, [0.1, 0.2, 0.4])
    fields = plants.tracking(random, BALANCE, np.array([[1, 0.1], [gravity, 1]]), np.array([[0], [2 * gravity]]))
    fields |= {"Cy": np.eye(2), "u_min": -1, "y_min": [-1, -2], "du_min": -0.5, "du_max": 0.5}
    while True:
        yield from plants.tracking_loop(random, BALANCE, fields, 40, reach=0.5)


@family(NOISE, rounds=8, size=250, fixed=True)
def one_sided_noise(random: Generator, _: int) -> Steps:
    """A textbook estimator whose noise is never negative, fed sample by sample."""
    fields: Fields = {"A": np.array([[0.99, 0.2], [-0.1, 0.3]]), "G": np.array([[0], [1]]), "C": np.array([[1, -3]])}
    fields |= {"cov_w": np.eye(1), "cov_v": 0.01 * np.eye(1), "cov_prior": np.eye(2), "x_prior": np.zeros(2)}
    while True:
        y = plants.measurements(random, fields, np.abs(random.normal(size=(135, 1))), [0, 0])
        yield from plants.stream(fields | {"w_min": 0}, y, NOISE.horizon, push=True)


@family(TANKS, rounds=4, size=150, warm=True)
def draining_tanks(random: Generator, _: int) -> Steps:
    """Levels and inflows that are never negative and often zero, with samples missing. Warm starts."""
    while True:
        fields: Fields = {
            "A": np.array([[0.8, 0], [0.2, pick(random, [0.5, 0.9])]]),
            "G": np.eye(2),
            "C": np.array([[0, 1]]),
        }
        fields |= {"cov_w": np.diag(pick(random, [0.01, 1], 2)), "cov_v": pick(random, [0.01, 0.1]) * np.eye(1)}
        y = plants.measurements(random, fields, random.random((58, 2)) * (random.random((58, 2)) < 0.1), [1, 0])
        y[random.random(58) < 0.1] = np.nan
        fields |= {"cov_prior": np.eye(2), "x_prior": np.zeros(2), "Cg": np.ones((1, 2))}
        fields |= {"x_min": 0, "w_min": pick(random, [0, -INF]), "g_max": 2}
        yield from plants.stream(fields, y, TANKS.horizon, push=False)
