"""What `auto` chooses and says, and --tune."""

import tomllib

import numpy as np
import pytest

from riccatigen._planner import plan
from riccatigen._planner.choice import candidates
from support import ROOT, command, random_problem

BOX = {"u_min": -1, "u_max": 1}


def planned(nx, nu, horizon, data=None, constant=(), **options):
    problem = random_problem(0, nx, nu, horizon, per_stage=False, data=data, constant=constant)
    return plan(problem.with_options(**{"target": "avx2"} | options))


def test_each_candidate_has_an_estimate_or_a_reason():
    notes = "\n".join(planned(4, 2, 10).estimates)
    for line in ("riccati: about", "tree: about", "information-filter: ruled out", "brunovsky: ruled out"):
        assert line in notes


def test_brunovsky_needs_a_constant_plant_with_many_states():
    assert planned(40, 5, 30, constant=["A", "B"]).algorithm == "brunovsky"
    assert planned(40, 5, 30).algorithm == "riccati"
    assert planned(4, 2, 30, constant=["A", "B"]).algorithm == "riccati"


def test_the_estimate_counts_only_the_zeros_that_are_constant():
    def cycles(**keywords):
        problem = random_problem(0, 60, 6, 30, per_stage=False, **keywords).with_options(target="avx2")
        return candidates(problem, "interior-point")[0].cycles

    rod = {"A": 0.5 * np.eye(60) + 0.25 * (np.eye(60, k=1) + np.eye(60, k=-1)), "B": np.eye(60)[:, ::10]}
    assert cycles(data=rod) == cycles() == cycles(constant=["A", "B"])
    assert cycles(data=rod, constant=["A", "B"]) < cycles() / 2


def test_threads_are_used_only_if_allowed_and_worth_it():
    assert planned(20, 20, 512).frame.parallel == "none"
    assert planned(4, 1, 20, threads=2).frame.parallel == "none"
    wide = planned(20, 20, 512, threads=2)
    assert (wide.algorithm, wide.frame.parts) == ("tree", 2)


def test_active_set_is_for_input_bounds_that_are_not_stiff():
    assert planned(4, 2, 10, BOX, target="ansi").method == "active-set"
    assert planned(4, 2, 10, BOX | {"R": 1e-6, "S": [[0] * 4] * 2}, target="ansi").method == "dual-active-set"
    assert planned(4, 2, 10, BOX, constant=["A", "B", "Q", "S", "R", "QN"]).frame.form == "condensed"


def test_the_dual_method_is_for_short_horizons_and_definite_costs():
    rows = BOX | {"x_max": 5}
    assert planned(4, 2, 10, rows).method == planned(12, 4, 20, rows).method == "dual-active-set"
    assert planned(4, 2, 400, rows).method == "interior-point"
    assert planned(4, 2, 10, rows | {"R": 0, "S": [[0] * 4] * 2, "Q": 0, "QN": 0}).method == "interior-point"


def test_an_option_of_the_tree_asks_for_it_or_is_said_to_be_idle():
    assert planned(4, 2, 10, batch_length=2).algorithm == "tree"
    forced = planned(4, 2, 10, BOX, algorithm="riccati", reduction="parametric", target="ansi")
    assert forced.method == "active-set"
    assert "reduction is for the tree, and has no effect on riccati" in forced.notes


@pytest.mark.slow
def test_tune_prints_a_table_that_pins_what_it_generates(tmp_path):
    result = command(ROOT / "generated_examples/cart/problem.toml", "--tune", "--threads", 2, "-o", tmp_path)
    assert result.code == 0, result.err
    pinned = tomllib.loads(result.out[result.out.index("[solver]") :].split("\n\n")[0])["solver"]
    assert f"Algorithm {pinned['algorithm']}," in (tmp_path / "cart.h").read_text()
    assert "batch_length" in result.out and "ruled out" in result.out
