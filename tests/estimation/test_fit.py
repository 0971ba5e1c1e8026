"""Maximum likelihood on a log, and what the command makes of logs: tables, verdicts and plots."""

import csv
import io
import json

import numpy as np
import pytest

from riccatigen import Model, Problem, ProblemError, build, fit
from riccatigen._cli.solution_table import table_text
from support import assert_close, command, require_module

from .references import kalman, rts

slow = pytest.mark.slow


def level(samples, outliers=0.0):
    """A random walk of variance 0.02, seen with a variance of 0.5."""
    rng = np.random.default_rng(5)
    y = 10 + np.cumsum(rng.normal(0, 0.02**0.5, samples)) + rng.normal(0, 0.5**0.5, samples)
    return y + (rng.random(samples) < outliers) * rng.choice([-1, 1], samples) * rng.uniform(10, 20, samples)


@pytest.mark.parametrize("start", [(1e-9, 1e3), pytest.param((1e4, 1e-8), marks=slow)])
def test_the_variances_of_a_level_are_those_of_statsmodels(start):
    structural = require_module("statsmodels.tsa.statespace.structural")
    y = level(400)
    peer = structural.UnobservedComponents(y, "local level", use_exact_diffuse=True)
    wanted = peer.fit(disp=False, cov_type="approx", pgtol=1e-10, factr=10)
    data = {"A": 1, "C": 1, "cov_w": start[0], "cov_v": start[1], "info_prior": 0, "y": y}
    result = fit(Problem("level", "mhe", data=data), ["cov_v", "cov_w"])
    names = ("cov_v", "cov_w")
    np.testing.assert_allclose([result.problem.data[name][0, 0] for name in names], wanted.params, rtol=1e-3)
    np.testing.assert_allclose([result.standard_errors[name][0] for name in names], wanted.bse, rtol=1e-2)
    assert result.log_likelihood == pytest.approx(wanted.llf_obs[1:].sum(), abs=1e-5)


@slow
def test_a_parameter_is_found_without_the_bias_of_a_further_state():
    rng, x = np.random.default_rng(0), np.zeros(1500)
    for k in range(1, len(x)):
        x[k] = 0.8 * x[k - 1] + rng.normal()
    model = Model(states=["x"], parameters=["a", "c"], next_state=["a*x"], outputs=["c*x"])
    data = {"p": [0.5, 1], "cov_prior": 3, "cov_w": 0.3, "cov_v": 2, "y": x + rng.normal(size=len(x))}
    problem = Problem("ar", "nmhe", model=model, data=data, constant=["cov_w"])
    result = fit(problem, "a,cov_w,cov_v")
    (a, c), errors = result.problem.data["p"], result.standard_errors["p"]
    assert abs(a - 0.8) < 2.5 * errors[0] < 0.075 and (c, errors[1]) == (1, 0)
    ridge = fit(problem, "p,cov_w,cov_v").standard_errors  # c^2 cov_w is all that the log shows of these two
    assert not ridge["p"][1] < 0.3 and ridge["p"][0] < 0.03


@slow
@pytest.mark.parametrize("robust", [{"gate": 4}, {"huber": 2}])
def test_outliers_do_not_reach_the_fit(robust):
    data = {"A": 1, "C": 1, "cov_w": 1e-5, "cov_v": 1e-3, "cov_prior": 1e4}
    clean, spoiled = level(1500), level(1500, outliers=0.1)
    wanted = fit(Problem("p", "mhe", data=data | {"y": np.where(clean == spoiled, clean, np.nan)}), "cov_w,cov_v")
    found = fit(Problem("p", "mhe", data=data | robust | {"y": spoiled}), "cov_w,cov_v")
    for name in ("cov_w", "cov_v"):
        np.testing.assert_allclose(found.problem.data[name], wanted.problem.data[name], rtol=0.02)


@pytest.mark.parametrize(
    ("fields", "changes", "message"),
    [
        ("A", {}, "'A' cannot be fitted. Choose from cov_w, cov_v or cov_prior"),
        ("cov_w[1]", {}, "entries 0 to 0"),
        ("cov_w", {"cov_w": 0}, "nothing to fit"),
        ("cov_w", {"y": np.full(5, np.nan)}, "no log"),
    ],
)
def test_what_cannot_be_fitted_is_refused(fields, changes, message):
    data = {"A": 1, "C": 1, "cov_w": 1, "cov_v": 1, "cov_prior": 1, "y": level(5)}
    with pytest.raises(ProblemError, match=message):
        fit(Problem("p", "mhe", data=data | changes), fields)


def columns_of(path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0] if name != "status"}


@slow
def test_the_command_judges_fits_and_smooths_a_log_with_times(tmp_path):
    require_module("matplotlib")
    time, y = 1.7e9 + np.cumsum(np.random.default_rng(0).uniform(0.1, 1, 600)).round(3), level(600, outliers=0.02)
    np.savetxt(tmp_path / "log.csv", np.column_stack([time, y]), delimiter=",", header="t,depth", comments="")
    data = {"A": 0, "C": 1, "cov_w": 1, "cov_v": 10, "cov_prior": 100, "gate": 4}
    data |= {name: {"file": "log.csv", "columns": [column]} for name, column in (("y", "depth"), ("time", "t"))}
    keys = {"kind": "mhe", "horizon": 5, "continuous": True, "states": ["depth"], "outputs": ["sonar"], "data": data}
    (tmp_path / "p.json").write_text(json.dumps(keys))
    replay = (tmp_path / "p.json", "--simulate", "--csv", tmp_path / "run.csv")
    assert "do not fit the data: y_sonar has innovations" in command(*replay).out
    result = command(*replay, "--fit", "cov_w,cov_v", "--solve", tmp_path / "all.csv", "--plot", tmp_path / "run.svg")
    assert result.code == 0 and "warning" not in result.out + result.err
    assert "rejected" in (tmp_path / "run.svg").read_text()
    run, table = columns_of(tmp_path / "run.csv"), columns_of(tmp_path / "all.csv")
    assert (np.isnan(run["innovation_sonar"]) == (y != level(600))).all() and 0.9 < run["nis"].mean() < 1.1
    fitted = {name: [json.loads(result.out.split(f"\n{name} = ")[1].split("\n")[0])] for name in ("cov_w", "cov_v")}
    seen = np.where(y == level(600), y, np.nan)[:, None]
    x, P = rts(kalman({"A": [[1]], "C": [[1]], "x_prior": [0], "cov_prior": [[100]], "y": seen} | fitted))
    assert list(table) == ["time", "x_depth", "std_depth"] and (table["time"] == time).all()
    assert_close(np.column_stack([table["x_depth"], table["std_depth"] ** 2]), np.column_stack([x, P[:, 0]]), 1e-5)


def test_a_table_holds_its_numbers_to_fifteen_digits():
    rng = np.random.default_rng(0)
    plain = [0, 1, -1, 0.1, 0.3, 1e-4, 12.5, 100, 1700000000.123, -0.00123, 1e-5, 1e15, 2.5e-300, np.nan, np.inf]
    edges = [np.nextafter(10.0**n, side) for n in range(-30, 30) for side in (0, np.inf)]
    values = np.concatenate([plain, edges, rng.normal(size=20_000) * 10.0 ** rng.integers(-20, 20, 20_000)])
    header, *rows = csv.reader(io.StringIO(table_text({"a,b": values, "c": -values}).decode()))
    assert header == ["a,b", "c"]
    wanted = "0 1 -1 0.1 0.3 0.0001 12.5 100 1700000000.123 -0.00123 1e-05 1e+15 2.5e-300  "
    assert " ".join(row[0] for row in rows[: len(plain)]) == wanted
    found = np.array([[float(cell or "nan") for cell in row] for row in rows])
    np.testing.assert_allclose(found, np.where(np.isinf(values), np.nan, values)[:, None] * [1, -1], rtol=2e-15)


@slow
def test_a_long_drive_is_smoothed_from_a_pass_over_its_samples():
    """A guess that stands still ends in a local optimum metres from the road, of which the solver warns."""
    time = np.arange(10_001) * 0.02
    rate = 0.15 * np.sin(time / 12) + 0.02
    course = np.cumsum(rate) * 0.02 - rate * 0.01
    road = np.vstack([[0, 0], np.cumsum(0.2 * np.column_stack([np.cos(course), np.sin(course)])[:-1], axis=0)])
    y = np.column_stack([road, 10 + 0 * time]) + np.random.default_rng(0).normal(size=(len(time), 3)) * [3, 3, 0.3]
    y[np.arange(len(time)) % 5 > 0] = np.nan
    motion = ["v*cos(psi)", "v*sin(psi)", "r - bias", 0, 0]
    car = Model(states=["e", "n", "psi", "v", "bias"], inputs=["r"], ode=motion, outputs=["e", "n", "v"], dt=0.02)
    data = {"x_prior": [0, 0, 0, 10, 0], "cov_prior": [25, 25, 1, 1, 1e-3], "cov_v": [9, 9, 0.09], "u": rate, "y": y}
    with build(Problem("car", "nmhe", model=car, data=data | {"cov_w": [1e-4, 1e-4, 1e-6, 1e-2, 1e-10]})) as solver:
        solution = solver.solve()
        assert solution.solved and np.sqrt(np.mean((solution.x[:, :2] - road) ** 2)) < 0.3
        solver.set_iterate(x=data["x_prior"])
        with pytest.warns(UserWarning, match="far worse than its covariances allow"):
            solver.solve()


@slow
@pytest.mark.parametrize("equalities", [{}, {"terminal_equalities": ["c", "dc"]}], ids=["free", "with equalities"])
def test_a_pendulum_with_invariants_in_single_precision(equalities):
    pendulum = Model(
        states=["x", "y", "vx", "vy", "f"],
        noise=["w"],
        algebraic_states=["pull"],
        definitions={"c": "(x^2 + y^2 - 9)/2", "dc": "x*vx + y*vy", "ax": "f - pull*x", "ay": "-9.81 - pull*y"},
        ode=["vx", "vy", "ax", "ay", "w"],
        algebraic=["x*ax + y*ay + vx^2 + vy^2 + 6*dc + 9*c"],
        outputs=["x", "y"],
        dt=0.05,
        integrator="gauss4",
        **equalities,
    )
    rng, states = np.random.default_rng(1), [np.array([3 * np.sin(0.4), -3 * np.cos(0.4), 0, 0, 0])]
    data = {"x_prior": states[0], "cov_prior": 1e-2, "cov_w": 0.25, "cov_v": 1e-4, "z_guess": [3]}
    with build(Problem("swing", "nmhe", 10, model=pendulum, data=data), precision="single", target="ansi") as solver:
        for _ in range(800):
            states.append(solver.integrate(states[-1], [0.5 * rng.normal() - 0.2 * states[-1][4]]))
        estimates = [solver.estimate(x[:2] + 0.01 * rng.normal(size=2)) for x in states]
    assert {one.status for one in estimates} == {"solved"}
    assert np.abs([one.x - x for one, x in zip(estimates, states, strict=True)])[30:, :2].max() < 0.025
