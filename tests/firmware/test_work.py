"""The limits on work and on time, as Python sets them."""

import copy

import numpy as np
import pytest

import riccatigen
from riccatigen import ProblemError
from support import require

from .variants import VARIANTS

SLOW = ("information-filter", "interior-point", "tree", "hooks", "nmpc")


@pytest.mark.parametrize("name", ["riccati", "dual-alone", *(pytest.param(n, marks=pytest.mark.slow) for n in SLOW)])
def test_no_solve_passes_its_limit_and_one_that_fits_is_unchanged(name):
    with riccatigen.build(VARIANTS[name](), target="ansi") as solver:
        free = solver.solve()
        assert free.solved
        for limit in (1, free.work // 3, free.work - 1, free.work):
            solver.reset()
            solver.configure(work_limit=limit)
            found = solver.solve()
            assert found.work <= limit
            assert found.status == ("solved" if limit == free.work else "max_iterations")
        np.testing.assert_array_equal(found.x, free.x)


def test_a_time_limit_stops_copies_and_batches_until_it_is_lifted():
    with riccatigen.build(VARIANTS["dual-alone"](), target="ansi") as solver:
        solver.configure(time_limit=1e-12)
        assert solver.solve().status == copy.copy(solver).solve().status == "max_iterations"
        assert not solver.solve_many(x0=np.ones((3, 3))).solved.any()
        for seconds in (60, None):
            solver.configure(time_limit=seconds)
            assert solver.solve().solved
            assert copy.copy(solver).solve().solved
        for setting in ({"time_limit": -1}, {"work_limit": -1}, {"work_limit": 1.5}):
            with pytest.raises(ProblemError, match="_limit"):
                solver.configure(**setting)


@pytest.mark.slow
def test_ranks_stop_together():
    require("mpicc", "mpiexec")
    with riccatigen.build(VARIANTS["hooks"](), parallel="mpi") as solver:
        work = solver.solve().work
        for settings in ({"work_limit": work // 2}, {"work_limit": None, "time_limit": 1e-12}):
            solver.configure(**settings)
            assert solver.solve().status == "max_iterations"
        solver.configure(time_limit=None)
        assert solver.solve().solved
