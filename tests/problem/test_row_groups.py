"""What follows from the table of row groups."""

import numpy as np
import pytest

from riccatigen import Problem
from riccatigen._problem import FIELDS, ROW_GROUPS
from riccatigen._problem.cones import CONE_FIELDS

PLANT = {"A": 1, "B": 1, "Q": 1, "R": 1}


@pytest.mark.parametrize("kind", ROW_GROUPS)
def test_every_bound_and_soft_weight_belongs_to_one_group(kind):
    named = [name for group in ROW_GROUPS[kind] for name in group.bounds + group.weights]
    named += CONE_FIELDS if kind == "mpc" else ()
    assert sorted(named) == sorted(name for name, f in FIELDS[kind].items() if f.role in ("lower", "upper", "soft"))


@pytest.mark.parametrize(("weight", "soft"), [(1e12, True), (9e29, True), (1e30, False), (np.inf, False)])
@pytest.mark.parametrize("field", ["x_soft_l1", "x_soft_l2"])
def test_a_weight_is_soft_at_any_size_below_infinity(field, weight, soft):
    data = Problem(horizon=2, data=PLANT | {"x_max": 1, field: weight}).data
    assert np.isfinite(data["x_soft_l1"]).all() == soft
    assert not soft or data[field] == [weight]
