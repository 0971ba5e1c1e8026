"""generate-solver as a user meets it."""

import csv
import json
import os
import platform
import re
import subprocess
import sys

import numpy as np
import pytest

import riccatigen
from riccatigen._cli.arguments import make_parser
from riccatigen._problem import OPTIONS
from support import ROOT, assert_close, command, kkt_reference, require_module, run

CART = (ROOT / "generated_examples/cart/problem.toml").read_text() + '[solver]\ntarget = "ansi"\n'


@pytest.fixture(autouse=True)
def cart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cart.toml").write_text(CART)
    return tmp_path / "cart.toml"


def strict_json(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)


def test_generating_reports_the_choice_and_its_cost(tmp_path):
    result = command("cart.toml", "-o", "out", "--precision", "single", "--horizon", "7")
    assert result.code == 0
    for words in ("riccati", "ansi, single", "horizon 7", "flops", "bytes of RAM"):
        assert words in result.out
    found = {path.name for path in (tmp_path / "out").rglob("[!.]*") if path.is_file()}
    assert found == {"cart.c", "cart.h", "Makefile", "CMakeLists.txt", "README.md", "main.c"}


def test_the_estimates_of_auto_are_behind_verbose():
    plain, verbose = (command("cart.toml", "-o", "out", *flags).out for flags in ([], ["--verbose"]))
    assert "auto chose riccati" in plain and "cycles" not in plain and "ruled out" not in plain
    assert "tree: about" in verbose and "information-filter: ruled out" in verbose


def test_the_command_says_what_it_read_and_what_it_doubts(cart, tmp_path):
    (tmp_path / "log.csv").write_text("Tank 3\ntime,level,flow\n0,1,0\n1,,0\n2,3,0\n9,4,0\n10,5,0\n")
    data = 'A = 1\nC = 1\ncov_w = 1\ncov_v = 1\ncov_prior = 1\ny = {file = "log.csv", columns = ["level"]}'
    cart.write_text(f'kind = "mhe"\n[data]\n{data}')
    result = command("cart.toml", "-o", "out")
    assert result.code == 0
    assert result.out.splitlines()[0] == (
        "read y from log.csv: 5 rows, 1 column ('level'); 1 value missing; left out 'time' and 'flow'; "
        "passed over lines 1-2"
    )
    assert result.err.startswith("generate-solver: warning: log.csv: line 6: the time goes from '2' to '9'")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
@pytest.mark.parametrize("redirection", ["> /dev/full", "> /dev/full 2>&1"])
def test_a_report_that_cannot_be_written_does_not_stop_the_work(tmp_path, redirection):
    line = f'"$0" -m riccatigen cart.toml -o out {redirection}'
    done = subprocess.run(["sh", "-c", line, sys.executable], capture_output=True, text=True)
    assert done.returncode == 1
    assert re.fullmatch("" if "2>" in redirection else "generate-solver: error: .* standard output: .*\n", done.stderr)
    assert (tmp_path / "out/cart.h").exists()


def test_renaming_leaves_one_library(tmp_path):
    command("cart.toml", "-o", "out")
    assert "removed" in command("cart.toml", "-o", "out", "--name", "wagon").out
    assert [path.name for path in (tmp_path / "out").glob("*.c")] == ["wagon.c"]


def test_solve_writes_the_optimum(cart, tmp_path):
    assert command("cart.toml", "--solve", "new/answer.json").code == 0
    answer = strict_json(tmp_path / "new/answer.json")
    assert (answer["format"], answer["status"], answer["algorithm"]) == (1, "solved", "riccati")
    for name, wanted in vars(kkt_reference(riccatigen.load_problem(cart))).items():
        assert_close(answer[name], wanted)


def test_a_failed_solve_exits_with_1_and_still_writes(cart, tmp_path):
    cart.write_text(CART.replace("x0 = [0, 0]", "x0 = [1e308, 1e308]"))
    result = command("cart.toml", "--solve", "answer.json", "--check")
    assert result.code == 1
    assert "check FAILED" in result.out
    assert strict_json(tmp_path / "answer.json")["status"] == "non_finite"


def test_check_seeds_a_problem_given_by_flags():
    result = command("--kind", "mpc", "--name", "demo", "--nx", 3, "--nu", 2, "--horizon", 4, "--check")
    assert result.code == 0
    assert "seeded data" in result.out
    assert 0 < float(re.search(r"stationarity +(\S+)", result.out)[1]) < 1e-12
    assert re.search(r"time +[\d.]+ [um]s", result.out)


def test_check_says_when_single_precision_is_not_enough(cart):
    assert command("cart.toml", "--check", "--precision", "single").code == 0
    # Two actuators that differ by less than single precision can tell.
    twins = CART.replace("[[0.0025], [0.05]]", "[[1, 1], [1, 1.00001]]").replace("[[0.1]]", "1e-9")
    cart.write_text(twins.replace("horizon = 20", "horizon = 2"))
    result = command("cart.toml", "--check", "--precision", "single")
    assert result.code == 1
    assert "single precision is not enough" in result.out


def test_simulate_and_plot(tmp_path):
    require_module("matplotlib")
    for _ in range(2):
        assert command("cart.toml", "-o", "out", "--simulate", 80, "--plot", "run.png").code == 0
    rows = list(csv.DictReader((tmp_path / "out/cart_simulation.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["solved"] * 80
    assert np.isclose(float(rows[-1]["x_0"]), 1, atol=1e-3)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give a problem file"),
        ("cart.toml", "-o DIR"),
        ("absent.toml -o out", "absent.toml"),
        ("cart.toml -o out --algoritm tree", "Did you mean '--algorithm'"),
        ("cart.toml -o out --algorithm ricatti", "Did you mean 'riccati'"),
        ("cart.toml -o out --name 2fast", "C identifier"),
        ("cart.toml -o out --nx 3", "nx"),
        ("--nx 2 --nu 1 --horizon 0 -o out", "horizon"),
        ("--nx 1000000 --nu 1 --horizon 5 -o out", "nx"),
        ("--nx 2 --nu 1 --horizon 5 -o out --solve a.json", "no [data]"),
        ("cart.toml -o cart.toml", "not a directory"),
        ("cart.toml -o out --solve ./cart.toml", "already an input"),
        ("cart.toml -o out --solve out/cart.c", "already an input or output"),
        ("cart.toml -o out --solve .", "is a directory"),
        ("cart.toml -o out --solve out", "both a file and a directory"),
        ("cart.toml -o out --solve out/example", "both a file and a directory"),
        ("cart.toml -o out --solve a --simulate 3 --csv a/b.csv", "both a file and a directory"),
        ("cart.toml -o out --solve out/.riccatigen.json", "already an input or output"),
        ("cart.toml -o out --solve cart.toml/a.json", "cart.toml is not a directory"),
        pytest.param("cart.toml -o new/" + "x" * 300, "too long", id="long name"),
        ("cart.toml -o out --simulate 0", "STEPS"),
        ("cart.toml -o out --simulate", "needs its length"),
        ("cart.toml -o out --csv a.csv", "--simulate"),
        ("cart.toml -o out --plot a.doc", ".png"),
    ],
)
def test_refusals_exit_with_2_and_write_nothing(cart, tmp_path, flags, message):
    result = command(*flags.split())
    assert result.code == 2
    assert message in result.err
    assert list(tmp_path.iterdir()) == [cart]
    assert cart.read_text() == CART


def test_the_default_csv_name_does_not_take_another_file(tmp_path):
    (tmp_path / "cart_simulation.csv").write_text("mine")
    assert command("cart.toml", "--simulate", 3).code == 2
    assert (tmp_path / "cart_simulation.csv").read_text() == "mine"


def test_generating_imports_no_heavy_package():
    code = "import sys; from riccatigen._cli import main; main(['cart.toml', '-o', 'out']); print(*sys.modules)"
    assert not {"scipy", "sympy", "matplotlib", "cffi"} & set(run(sys.executable, "-c", code).split())


def test_the_manual_has_every_flag():
    page = (ROOT / "docs/command.md").read_text()
    flags = {action.option_strings[0] for action in make_parser()._actions if action.option_strings}
    options = {f"--{name.replace('_', '-')}" for name in OPTIONS}  # Their table is made from the code.
    assert not {flag for flag in flags - options - {"-h"} if not re.search(rf"`{flag}\b", page)}


def test_a_written_library_holds_long_start_values_too(cart, tmp_path):
    reference = np.column_stack([np.linspace(0, 1, 3001), np.zeros(3001)])
    reference[7, 0] = 0.987654321
    np.save(tmp_path / "path.npy", reference)
    cart.write_text(CART.replace("x_ref = [1, 0]", 'x_ref = "path.npy"'))
    assert command("cart.toml", "--horizon", 3000, "-o", "out", "--check").code == 0
    assert "0.987654321" in (tmp_path / "out/cart.c").read_text()
    assert "already an input" in command("cart.toml", "--horizon", 3000, "--solve", "path.npy").err


@pytest.mark.parametrize("result", ["locked/new/answer.json", "locked.json"])
def test_a_read_only_place_is_refused_before_anything_is_written(tmp_path, monkeypatch, result):
    (tmp_path / "locked").mkdir()
    (tmp_path / "locked.json").write_text("mine")
    monkeypatch.setattr(os, "access", lambda path, _: not os.path.basename(path).startswith("locked"))
    assert "is read-only" in command("cart.toml", "-o", "out", "--solve", result).err
    assert not (tmp_path / "out").exists()


def test_a_tilde_that_the_shell_left_is_the_home_directory(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert command("cart.toml", "--output=~/out").code == 0
    assert (tmp_path / "home/out/cart.h").exists()


def test_what_cannot_run_here_is_refused_before_anything_is_written(cart, tmp_path, monkeypatch):
    def refusal(*flags):
        result = command(*flags, "-o", "out")
        assert result.code == 2
        assert list(tmp_path.iterdir()) == [cart]
        return result.err

    foreign = "avx2" if platform.machine() in ("aarch64", "arm64") else "neon"
    assert f"cannot run the target {foreign}" in refusal("cart.toml", "--check", "--target", foreign)
    monkeypatch.setattr("riccatigen._cli.machine._memory_bytes", lambda: 100)
    assert "shorten the horizon" in refusal("cart.toml", "--check")
    assert "shorten the horizon" in refusal("cart.toml", "--tune")
    monkeypatch.setenv("CC", "absent-compiler")
    assert "absent-compiler" in refusal("cart.toml", "--solve", "answer.json")
    cart.write_text('kind = "mhe"\nhorizon = 3\ndata = {A = 1, C = 1, cov_w = 1, cov_v = 1, cov_prior = 1}')
    assert "no log to replay" in refusal("cart.toml", "--simulate")
