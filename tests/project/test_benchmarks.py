"""The benchmarks still load, and their harness reports only what it measured."""

import importlib

import pytest

from riccatigen import build
from support import ROOT, random_problem, require_module
from tools.harness import Benchmark, calls, race, require_agreement

MODULES = [path.stem for path in sorted(ROOT.glob("tools/benchmarks/[!_]*.py"))]


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_the_module_loads(name):
    for peer in ("daqp", "osqp", "statsmodels"):
        require_module(peer)
    assert importlib.import_module(f"tools.benchmarks.{name}").__doc__


@pytest.mark.slow
def test_a_failed_solve_or_a_wrong_answer_gives_no_figure():
    solver = build(random_problem(0, 1, 1, 2), target="ansi")
    assert list(race({"ours": calls(solver, "factor", "solve")}, seconds=0)) == ["ours"]
    solver.set("R", -100)
    with pytest.raises(RuntimeError, match="did not succeed"):
        race({"ours": calls(solver, "factor", "solve")})
    for wrong in (1.1, float("nan")):
        with pytest.raises(RuntimeError, match="differ in x"):
            require_agreement(1e-9, x=([wrong], [1.0]))


def test_rows_accumulate_over_runs(tmp_path):
    for only, value in (("8/*", 1234.5), ("4/1", 0.5)):
        with Benchmark("demo", None, ["--output", str(tmp_path), "--only", only]) as benchmark:
            table = benchmark.table("speed", "Speed", "size")
            for label in table.select(["4/1", "8/3", "12/4"]):
                table.add(label, {"us": value})
    assert "| 4/1 | 0.500 |\n| 8/3 | 1,234 |\n\n" in (tmp_path / "demo.md").read_text()
