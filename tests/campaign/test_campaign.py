"""A seeded share of the campaign in tools/campaign, and that it does notice wrong answers."""

from dataclasses import replace

import numpy as np
import pytest

import riccatigen
from support import require_module

require_module("clarabel")

from tools.campaign import check, judge  # noqa: E402
from tools.campaign.batches import load_batch  # noqa: E402
from tools.campaign.families import FAMILIES  # noqa: E402
from tools.campaign.product import QUICK_FLAGS, Build  # noqa: E402
from tools.campaign.replay import replay  # noqa: E402
from tools.campaign.run import run_campaign  # noqa: E402
from tools.campaign.shapes import BOX, CART, RAMP  # noqa: E402
from tools.campaign.stagewise import stagewise  # noqa: E402
from tools.campaign.trials import WRONG_INFEASIBLE, WRONG_SOLVED, Products, Trial, run_trial  # noqa: E402

UNOPTIMISED = "-O0"
BUILD = Build("double", "auto", "riccati", "settable")
PRODUCTS = Products(UNOPTIMISED)


def assert_passes(least, **chosen):
    report = run_campaign(share=0.01, algorithm=["riccati", "auto"], **chosen)
    assert report.total.solves >= least
    assert report.total.passed, "\n".join(line for lines in report.faults.values() for line in lines[:3])


def test_a_small_share_passes():
    families = ["cart-grid", "round-numbers", "recovery"]
    assert_passes(2000, family=families, method=["auto"], storage=["settable"], flags=UNOPTIMISED)


@pytest.mark.slow
def test_a_round_of_every_family_passes():
    assert_passes(30_000, storage=["settable"], flags=QUICK_FLAGS)


@pytest.mark.slow
@pytest.mark.parametrize(("storage", "precision"), [("constant", "double"), ("firmware", "single")])
def test_a_round_of_every_fixed_plant_passes(storage, precision):
    assert_passes(5000, storage=[storage], precision=[precision], method=["auto"], flags=QUICK_FLAGS)


def test_a_seed_draws_other_problems_and_is_part_of_their_names():
    first, _ = Trial.named("recovery/double/auto/auto/settable/plain/0/1")
    seeded, index = Trial.named(first.name(1) + "@7")
    assert seeded.name(index).endswith("/0/1@7")
    starts = [load_batch(replace(trial.family, size=3), 0).data["x0"] for trial in (first, seeded)]
    assert (starts[0] != starts[1]).any()


def test_a_runaway_is_feasible_and_its_optimum_pushes_back():
    fields = {"A": 1.3, "B": 1, "Q": 1, "R": 1, "x0": 30, "u_min": -1, "u_max": 1, "du_min": -0.5, "du_max": 0.5}
    problem = stagewise(RAMP, {name: value[None] for name, value in RAMP.complete(**fields).items()}).one(0)
    ramp = np.maximum(-0.5 * np.arange(1, 81), -1)[:, None]
    assert [judge.judge(problem, inputs).status for inputs in (ramp, 0 * ramp, -ramp)] == ["runaway", *["feasible"] * 2]
    with pytest.raises(ValueError, match="hard row"):
        judge.judge(problem, 2 * ramp)


def test_a_block_whose_input_is_off_is_noticed(monkeypatch):
    trial = Trial(replace(FAMILIES["sealed-process"], size=10), 0, "offset", BUILD)
    assert not spoiled_outcome(trial, monkeypatch).faults
    late = np.outer(np.arange(17) >= 4, np.eye(8)[0])
    assert len(spoiled_outcome(trial, monkeypatch, z=lambda z: z + 1e-3 * late).faults) == 10


def verdict(**fields):
    data = CART.complete(A=np.eye(2), B=[[1], [0]], **{"Q": 1, "R": 1} | fields)
    return judge.judge(stagewise(CART, {name: value[None] for name, value in data.items()}).one(0))


def test_the_judge_agrees_with_answers_worked_by_hand():
    found = verdict(x_ref=[2, 0], u_max=1, x_max=1.5)
    assert found.status == "solved"
    assert np.abs(found.z[:, 0] - ([1, 0.5] + [0] * 9)).max() < 1e-12
    assert found.objective == pytest.approx(4.25, abs=1e-12)
    assert verdict(u_max=1, x_min=[2, -1]).status == "infeasible"
    assert verdict(u_max=1, x_min=[1.0001, -1]).status == "unsure"
    assert verdict(R=-1).status == "concave"
    assert np.isinf(verdict(Q=0, R=0, u_min=-1, u_max=1).data_gain[:-1, 0]).all()


def test_an_unbounded_problem_is_neither_infeasible_nor_solved(monkeypatch):
    data = BOX.complete(A=1, B=0, Q=1, R=[1, 0], r=[0, 1], u_max=1)
    assert judge.judge(stagewise(BOX, {name: value[None] for name, value in data.items()}).one(0)).status == "unbounded"
    trial = Trial(FAMILIES["unbounded"], 0, "plain", BUILD)
    for status, fault in (("infeasible", WRONG_INFEASIBLE), ("solved", WRONG_SOLVED)):
        outcome = spoiled_outcome(trial, monkeypatch, status=lambda old, new=status: np.full(old.shape, new))
        unbounded = np.flatnonzero(outcome.batch.verdicts.status == "unbounded")
        assert unbounded.size > 10 and all(outcome.faults[index][0] == fault for index in unbounded)


def spoiled_outcome(trial, monkeypatch, **changes):
    """The outcome of a trial whose results were changed before the judge saw them."""

    def spoiled(*arguments):
        results = restore(*arguments)
        return results._replace(**{part: change(getattr(results, part)) for part, change in changes.items()})

    with monkeypatch.context() as patch:
        restore = check.in_first_units
        patch.setattr(check, "in_first_units", spoiled)
        return run_trial(trial, PRODUCTS.of(trial))


@pytest.mark.parametrize(
    ("part", "change", "fault"),
    [
        ("z", lambda z: z * [1, 1, 1.001], WRONG_SOLVED),
        ("lam", lambda lam: lam * 1.001, WRONG_SOLVED),
        ("mu", lambda mu: -mu, WRONG_SOLVED),
        ("objective", lambda objective: objective * 1.001, WRONG_SOLVED),
        ("status", lambda status: np.full(status.shape, "infeasible"), WRONG_INFEASIBLE),
    ],
)
def test_a_wrong_result_is_noticed_in_any_units(part, change, fault, monkeypatch):
    faults = spoiled_outcome(Trial(FAMILIES["cart-grid"], 0, "units", BUILD), monkeypatch, **{part: change}).faults
    assert sum(kind == fault for kind, _ in faults.values()) > 200


def test_a_solve_is_replayed_and_written_as_a_problem_file(tmp_path, capsys):
    name = Trial(FAMILIES["cart-grid"], 0, "offset", BUILD).name(3)
    assert replay(name, UNOPTIMISED, tmp_path / "solve.json")
    assert "The reference is solved" in capsys.readouterr().out
    assert np.abs(riccatigen.load_problem(tmp_path / "solve.json").data["x0"]).max() > 100
