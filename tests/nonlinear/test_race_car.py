"""The race car of the examples: its change of track, and its start from rest among bends that make steps wild."""

import dataclasses
import re

import numpy as np
import pytest

from riccatigen import build, generate, load_problem
from support import require, run
from support.environment import ROOT

pytestmark = pytest.mark.slow
EXAMPLE = ROOT / "generated_examples/race_car"


def test_the_example_keeps_to_both_its_tracks(tmp_path):
    generate(load_problem(EXAMPLE / "problem.toml"), tmp_path)
    run(require("gcc"), "-O1", "-I.", EXAMPLE / "two_tracks.c", "race_car.c", "-lm", "-o", "two_tracks", cwd=tmp_path)
    offsets = re.findall(r"at most (\S+) m", run(tmp_path / "two_tracks"))
    assert [float(offset) < 0.15 for offset in offsets] == [True, True]


@pytest.fixture(scope="module")
def solver():
    """On a track whose bends begin abruptly. Their centres, where the model has a pole, are 0.25 m off the line."""
    problem, grid = load_problem(EXAMPLE / "problem.toml"), np.linspace(0, 4.5, 91)
    bends = np.select([abs(grid - 1.4) < 0.39, abs(grid - 2.4) < 0.19, abs(grid - 3.55) < 0.34], [4, -4, 3])
    model = dataclasses.replace(problem.model, tables={"curvature": {"x": grid, "values": bends}})
    return build(problem.replace(model=model), target="native")


def drive(solver, control, start, count):
    solver.reset()
    x, samples = np.array([start, 0, 0, 0, 0, 0]), []
    for _ in range(count):
        solver.set("x_ref", np.outer(x[0] + np.linspace(0, 3, 51), np.eye(6)[0]))
        samples.append(control(x))
        x = solver.integrate(x, samples[-1].u[0])
    return samples


def test_from_rest_anywhere_the_car_stays_on_the_track(solver):
    for start in np.arange(0, 4.5, 0.05):
        samples = drive(solver, solver.real_time_control, start, 70)
        assert max(abs(found.x[0, 1]) for found in samples) < 0.2, start
        assert sum(not found.solved for found in samples) <= 1, start


def test_solves_end_when_they_have_converged(solver):
    samples = drive(solver, solver.control, 0, 300)
    assert {found.status for found in samples} == {"solved"}
    assert max(found.iterations for found in samples) < 100
