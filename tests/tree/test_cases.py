"""Every linear reference case, in several shapes. RICCATIGEN_TREE_CAMPAIGN=1 adds further shapes, and MPI."""

import os

import pytest

from riccatigen import build
from support import assert_case, cases, require

SHAPES = [{"threads": 2}, {"batch_length": 2}, {"batch_length": 3, "tree_depth": 3, "parallel": "hooks", "threads": 3}]
if os.environ.get("RICCATIGEN_TREE_CAMPAIGN"):
    SHAPES += [{}, {"batch_length": 1}, {"batch_length": 7, "tree_depth": 1}, {"threads": 5}]
    SHAPES += [{"parallel": "mpi", "threads": ranks} for ranks in (1, 2, 3, 5)]


@pytest.mark.usefixtures("quick_compiler")
@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: ",".join(f"{k}={v}" for k, v in shape.items()))
@pytest.mark.parametrize("path", cases("unconstrained", "constrained", "estimation"))
def test_case(path, shape):
    if shape.get("parallel") == "mpi":
        require("mpicc", "mpiexec")
    with build(path, algorithm="tree", target="ansi", **shape) as solver:
        assert_case(solver.solve(), path)
