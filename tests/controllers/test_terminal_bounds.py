"""Bounds on the last state, against the same bounds as terminal rows."""

import numpy as np
import pytest

from riccatigen import Problem, build
from riccatigen._studies.table import STUDIES
from support import assert_close

slow = pytest.mark.slow
CART = {"A": [[1, 0.1], [0, 1]], "B": [[0], [0.1]]}
SWING = {"states": ["a", "b"], "inputs": ["u"], "ode": ["b", "u - sin(a)"], "dt": 0.1}
DATA = {"Q": 1, "R": 1, "R_du": 0.1, "x0": [1, 0], "u_min": -3, "x_min": [None, -0.9]}
BOUNDS = {"min": [None, -0.2], "max": [0.3, None]}


@pytest.mark.parametrize("soft", [{}, pytest.param({"soft_l1": [2, np.inf]}, marks=slow)])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("mpc", {}),
        pytest.param("mpc", {"method": "interior-point"}, marks=slow),
        pytest.param("mpc", {"method": "interior-point", "algorithm": "tree", "threads": 2}, marks=slow),
        pytest.param("nmpc", {"hessian": "exact"}, marks=slow),
    ],
)
def test_they_hold_beside_the_bounds_of_every_state(kind, options, soft):
    def solve(stem, more):
        data = DATA | more | {f"{stem}_{part}": value for part, value in (BOUNDS | soft).items()}
        keys = {"data": data | CART} if kind == "mpc" else {"data": data, "model": SWING}
        problem = Problem("last", kind, 12, **keys)
        with build(problem, target="ansi", **options) as solver:
            return problem, solver.solve()

    (problem, found), (_, wanted) = solve("xN", {}), solve("gN", {"CN": np.eye(2)})
    assert found.solved
    assert np.abs(wanted.multipliers["mu_gN"]).min() > 0.01
    assert_close(found.u, wanted.u, 1e-6)
    assert_close(found.multipliers["mu_xN"], wanted.multipliers["mu_gN"], 1e-5)
    assert max(STUDIES[kind].residuals(problem, found).values()) < 1e-6
