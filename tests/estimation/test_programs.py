"""The generated C by itself, and the command on logs."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from riccatigen import Problem, generate
from support import SANITIZE, STRICT, assert_close, command, require, require_module, run, run_c

from .references import estimator, kalman, model, optimum, rts

slow = pytest.mark.slow
OSCILLATOR = {
    "A": np.array([[0.99, 0.1, 0], [-0.1, 0.99, 0], [0, 0, 1]]),
    "G": np.array([[0.0, 0], [1, 0], [0, 1]]),
    "C": np.array([[1.0, 0, 1], [0, 1, 0]]),
    "cov_w": np.diag([0.02, 0.001]) ** 2,
    "cov_v": np.diag([0.1, 0.3]) ** 2,
    "cov_prior": np.eye(3),
    "x_prior": np.zeros(3),
}


@pytest.mark.parametrize(
    ("steps", "flags"), [(1_000_000, ("-O1", *STRICT)), pytest.param(20_000, SANITIZE, marks=slow)]
)
def test_a_long_run_in_single_precision_stays_on_track(tmp_path, steps, flags):
    generate(Problem("osc", "mhe", 4, data=OSCILLATOR), tmp_path, precision="single", target="ansi")
    main = Path(__file__).with_name("long_run.c").read_text()
    mean_square, *last = map(float, run_c(tmp_path, main, tmp_path, flags=(*flags, f"-DSTEPS={steps}L")).split())
    assert mean_square == pytest.approx(3, rel=60 / steps**0.5)
    y = np.where((np.arange(steps - 1500, steps)[:, None] % [1, 3]) == 0, 0.0, np.nan)
    np.testing.assert_allclose(last, kalman(OSCILLATOR | {"y": y})[-1].P.ravel(), rtol=1e-3)


@slow
@pytest.mark.parametrize("algorithm", ["riccati", "information-filter", "tree"])
@pytest.mark.parametrize("target", ["ansi", "avx2"])
def test_the_c_is_strict_c89_and_cpp(tmp_path, algorithm, target):
    extras = ("B", "u", "cov_wv", "DN", "dN") if target == "ansi" else ()
    data = model(1, 3, 2, 2, 5, *extras, varying=("C", "cov_v") if extras else (), gaps=0.3)
    if extras:
        data["info_prior"] = data.pop("cov_prior")
    generate(Problem("est", "mhe", 4, data=data), tmp_path, algorithm=algorithm, target=target)
    for compiler, *flags in (("gcc", *STRICT), ("clang", "-xc++", *STRICT[1:])):
        run(require(compiler), *flags, "-fsyntax-only", tmp_path / "est.c")


@slow
def test_ranks_share_a_window_with_gaps_and_equalities():
    require("mpiexec")
    data = model(2, 6, 3, 2, 12, "B", "u", "cov_wv", "DN", "dN", varying=("C", "cov_v"), gaps=0.3)
    with estimator(data, parallel="mpi", threads=3) as solver:
        solution, wanted = solver.solve(), optimum(data)
        assert solution.status == "solved"
        for name in ("x", "w", "lam", "objective"):
            assert_close(getattr(solution, name), getattr(wanted, name), what=name)
        assert_close(solution.multipliers["mu_dN"], wanted.mu)
        solver.set("cov_v", -np.eye(2), 5)
        assert solver.solve().status == "not_positive_definite"


def logged(folder, samples, **keys):
    """A problem file whose measurements are in a log beside it, and all its data."""
    y = model(3, 3, 2, 2, samples, gaps=0.2)["y"]
    np.savetxt(folder / "log.csv", y, delimiter=",", header="first,second", comments="")
    data = {name: value.tolist() for name, value in OSCILLATOR.items()} | {"y": "log.csv"}
    (folder / "osc.json").write_text(json.dumps({"name": "osc", "kind": "mhe", "data": data, **keys}))
    return folder / "osc.json", OSCILLATOR | {"y": y}


def table(path, stem):
    rows = csv.DictReader(path.read_text().splitlines())
    return np.array([[float(row[f"{stem}_{i}"]) for i in range(3)] for row in rows])


@pytest.mark.parametrize("keys", [{}, pytest.param({"horizon": 5}, marks=slow)], ids=["no horizon", "window"])
def test_a_long_log_is_smoothed_and_replayed(tmp_path, keys):
    path, data = logged(tmp_path, 700, **keys)
    files = ("--solve", tmp_path / "all.json", "--simulate", "--csv", tmp_path / "run.csv")
    result = command(path, "-o", tmp_path / "out", *files)
    assert result.code == 0, result.out + result.err
    steps = kalman(data)
    assert_close(json.loads((tmp_path / "all.json").read_text())["x"], rts(steps)[0])
    assert_close(table(tmp_path / "run.csv", "x"), [step.x for step in steps])
    assert_close(table(tmp_path / "run.csv", "std") ** 2, [np.diag(step.P) for step in steps])
    assert repr(float(np.nanmax(data["y"][50:]))) not in (tmp_path / "out" / "osc.c").read_text()


@slow
def test_plots_and_a_run_without_a_log(tmp_path):
    require_module("matplotlib")
    path, _ = logged(tmp_path, 6)
    assert command(path, "-o", tmp_path / "out", "--plot", tmp_path / "window.svg").code == 0
    assert "smoothed" in (tmp_path / "window.svg").read_text()
    keys = json.loads(path.read_text()) | {"horizon": 5}
    del keys["data"]["y"]
    path.write_text(json.dumps(keys))
    assert "there is no log" in command(path, "-o", tmp_path / "out", "--simulate").err
    files = ("--csv", tmp_path / "run.csv", "--plot", tmp_path / "run.svg")
    assert command(path, "-o", tmp_path / "out", "--simulate", 300, *files).code == 0
    x, true, std = (table(tmp_path / "run.csv", stem) for stem in ("x", "true", "std"))
    assert 0.5 < np.sqrt(np.mean(((x - true) / std) ** 2)) < 1.6
    assert "x[2], true" in (tmp_path / "run.svg").read_text()
