"""Ordinary problems on which a method for inequalities once cycled, gave up, or was wrong.

The optima come from the optimality conditions on a verified active set. Each component is judged in its own unit.
"""

from typing import NamedTuple

import numpy as np
import pytest

import riccatigen
from riccatigen._problem import OPTIONS

CART = {"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]]}
UNIT_BOX = {"u_min": -1, "u_max": 1}
NONE = np.inf


class Case(NamedTuple):
    """`inputs` is the optimal u, or an estimator's w, row by row; the states follow from it and from `start`."""

    horizon: int
    data: dict
    inputs: object
    objective: float
    x_unit: object = 1
    u_unit: object = 1
    precision: str = "double"
    start: object = None


def numbers(text):
    return np.array(text.split(), float)


def mixed_units(small, precision):
    """Two equal integrators, one in a large unit and one in a small."""
    unit = np.array([1e7, small])
    data = {"A": np.eye(2), "B": np.eye(2), "Q": unit**-2, "R": unit**-2, "x_ref": 2 * unit, "x0": [0, 0]}
    data |= {"u_min": -unit, "u_max": unit, "x_max": 1.5 * unit}
    return Case(10, data, np.outer([1, 0.5] + [0] * 8, unit), 8.5, unit, unit, precision)


CASES = {
    "at-rest-on-a-bound": Case(
        5,
        CART | {"Q": 1, "R": 1, "x0": [0, -1e-17], "x_min": [[-NONE, 0]] * 4 + [[1, 0]]},
        numbers("11.0574843 8.4603639 5.94653 3.4889552 1.0605787"),
        136.5717814,
        3,
        11,
    ),
    "at-rest-with-a-terminal-equality": Case(
        10,
        CART | {"Q": 0, "R": 1, "x0": [0, 1e-17], "CN": np.eye(2), "gN_min": [1, 0], "gN_max": [1, 0]},
        np.linspace(60, -60, 10) / 11,
        2000 / 33,
        1.5,
        5,
    ),
    "cart-that-cycles": Case(
        10,
        CART | {"Q": [10, 0], "R": 0.1, "x0": [-2.4, 0.9], "u_min": -1, "u_max": 2, "x_min": [-NONE, -5]},
        [2] * 8 + [1.1737033, 0.2605459],
        162.896267,
        2.6,
        2,
    ),
    "linear-cost-in-watts": Case(
        10,
        {"A": [[1, 1e-4], [0, 0.9]], "B": [[1e-10], [1e-7]], "x0": [1e-3, 0.5], "u_min": -1e6, "u_max": 1e6}
        | {"Q": 0, "R": 0, "q": [1000, -1], "r": -1e-6},
        [1e6] * 10,
        0.5132156,
        [1e-3, 1],
        1e6,
    ),
    "map-coordinates": Case(
        30,
        CART
        | UNIT_BOX
        | {"Q": [10, 1], "R": 0.1, "x0": [4999999.8, 0.2], "x_ref": [5e6, 0], "b": [0, 0]}
        | {"x_max": [5e6, 2], "CN": np.eye(2), "gN_min": [5e6, 0], "gN_max": [5e6, 0]},
        numbers(
            "0.6054879 0.1524571 -0.1217641 -0.2714915 -0.3376855 -0.3504469 -0.3312899 -0.2951124 -0.2518396 "
            "-0.207754 -0.1665404 -0.1300862 -0.0990772 -0.0734294 -0.0525907 -0.0357436 -0.0219339 -0.0101461 "
            "-0.0020272 0.0004835 0.0003255 0.0002096 0.0001265 6.82e-05 2.75e-05 -1.4e-06 -2.37e-05 -4.37e-05 "
            "-6.55e-05 -9.28e-05"
        ),
        0.9214138,
    ),
    "mixed-units-double": mixed_units(1e-7, "double"),
    "mixed-units-single": mixed_units(1e-4, "single"),
    "one-sided-noise": Case(
        10,
        {"A": [[0.99, 0.2], [-0.1, 0.3]], "G": [[0], [1]], "C": [[1, -3]], "w_min": 0}
        | {
            "cov_w": 1,
            "cov_v": 0.01,
            "cov_prior": 1,
            "y": numbers("0.1 -6.1 -1.8 -2.3 -1.3 -3.7 -3.5 -0.1 -1.8 -0.1 -0.1"),
        },
        numbers("1.9161754 0 0.6299212 0.3024242 1.2356876 1.0182583 0 0.9217756 0.2458881 0.4397565"),
        4.0035217,
        start=[-0.3447141, -0.1475182],
    ),
    "pressure-in-pascal": Case(
        10,
        {"A": [[0.9, 500], [0, 1]], "B": [[0], [0.5]], "b": [1e4, 0], "x0": [100500, 0.5], "x_ref": [1e5, 0]}
        | UNIT_BOX
        | {"Q": [1e-6, 0.1], "R": 1},
        numbers("-0.8484712 -0.4243345 -0.1496236 0.0046022 0.073365 0.0882795 0.0739011 0.0475722 0.021051 0.0027722"),
        1.3363747,
        [1000, 1],
        precision="single",
    ),
    "settled-output": Case(
        20,
        {"A": np.kron(np.eye(2), CART["A"]), "B": [[0.005], [0.1], [0], [0]], "x0": [1 + 1e-10, 1, 1, 1]}
        | {"Q": 100 * np.outer([1, 0, -1, 0], [1, 0, -1, 0]), "R": 1}
        | UNIT_BOX
        | {"x_min": [-NONE, -3, -NONE, -NONE], "x_max": [NONE, 3, NONE, NONE]},
        [0] * 20,
        0,
    ),
    "slack-as-an-input": Case(
        10,
        {"A": CART["A"], "B": [[0.005, 0], [0.1, 0]], "x0": [-0.1, 0], "u_min": [-40, -NONE], "u_max": [40, NONE]}
        | {"Q": [100, 0.001], "QN": [1000, 0.01], "R": [0.001, 0], "r": [0, 0.1]}
        | {"C": np.eye(2), "D": [[0, 1], [0, 1]], "g_min": 0},
        numbers(
            "9.63223 0.1 -9.14794 0.05184 -0.47203 0.00126 0.00129 -0.00123 0.00143 -0.00136 0.00158 -0.0015 0.00174 "
            "-0.00166 0.00193 -0.00183 0.00213 -0.00202 -0.47128 -0.00224"
        ),
        0.738543,
        u_unit=9.6,
        precision="single",
    ),
    "soft-bound-in-metres": Case(
        5,
        {
            "A": 1,
            "B": 1,
            "Q": 1e12,
            "R": 1e12,
            "x0": 2e-6,
            "u_min": -1e-7,
            "u_max": 1e-7,
            "x_max": 1e-6,
            "x_soft_l2": 1e13,
        },
        [-1e-7] * 5,
        22.05,
        2e-6,
        1e-6,
    ),
    "start-on-a-row": Case(
        10,
        CART | {"Q": [10, 1], "R": 0.1, "x0": [-5, 1 + 1e-9], "C": [[0, 1]], "g_max": 1},
        [0] * 9 + [0.9070295],
        1124.704649,
        5,
    ),
    "twin-inputs": Case(
        20,
        {"A": CART["A"], "B": [[0.005, 0.005], [0.1, 0.1]], "Q": [100, 10], "R": 0.001, "x0": [-3, 0.5]}
        | {"u_min": -1, "u_max": 3, "x_max": [NONE, 0.5]},
        [0] * 40,
        6685,
        3,
        precision="single",
    ),
}
SINGULAR = ("linear-cost-in-watts", "slack-as-an-input")


def applies(name, method):
    """The primal active set takes only bounds on inputs, and all active sets need curvature.

    The condensed form is for controllers, and an explicit law needs a domain.
    """
    if method == "explicit" or (method == "condensed" and (name in SINGULAR or CASES[name].start is not None)):
        return False
    has_rows = any(field in CASES[name].data for field in ("x_min", "x_max", "g_min", "g_max", "gN_min"))
    return not (method == "active-set" and has_rows) and not (method.endswith("active-set") and name in SINGULAR)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        pytest.param(name, method, marks=() if method == "auto" and index % 3 == 2 else pytest.mark.slow)
        for index, name in enumerate(CASES)
        for method in OPTIONS["method"].choices
        if applies(name, method)
    ],
)
def test_the_optimum_is_found(name, method):
    case = CASES[name]
    problem = riccatigen.Problem("hard", "mpc" if case.start is None else "mhe", case.horizon, data=case.data)
    solution = riccatigen.build(problem, method=method, precision=case.precision).solve()
    assert solution.status == "solved"

    data, tolerance = problem.data, 1e-5 if case.precision == "double" else 2e-3
    inputs = np.reshape(case.inputs, (case.horizon, -1))
    found, entering = (solution.u, data["B"]) if case.start is None else (solution.w, data["G"])
    states = [data["x0"] if case.start is None else case.start]
    for row in inputs:
        states.append(data["A"] @ states[-1] + entering @ row + data.get("b", 0))
    assert np.abs((found - inputs) / case.u_unit).max() <= tolerance
    assert np.abs((solution.x - states) / case.x_unit).max() <= tolerance
    assert abs(solution.objective - case.objective) <= tolerance * max(1, case.objective)
