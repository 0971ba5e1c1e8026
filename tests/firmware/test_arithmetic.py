"""Fast math hides no NaN, and a solve that succeeds raises no flag on which firmware may trap."""

from pathlib import Path

import pytest

import riccatigen
from support import STRICT, require, run, run_c

from .variants import CONTROL, INPUT_BOX, VARIANTS, problem

HERE = Path(__file__).parent
CRANE = HERE.parents[1] / "generated_examples" / "crane" / "problem.toml"
slow = pytest.mark.slow
PROBLEMS = VARIANTS | {
    "default": problem("mpc", CONTROL | INPUT_BOX),
    "crane": lambda: riccatigen.load_problem(CRANE).replace(name="demo"),
}


def outcomes(name, precision, starts, flags, scratch):
    """A line for each solve of arithmetic.c."""
    stated = PROBLEMS[name]()
    directory = riccatigen.generate(stated, scratch / "demo", target="ansi", precision=precision, interface="none")
    main = (HERE / "arithmetic.c").read_text().replace("STARTS", ", ".join(f'"{start}"' for start in starts))
    main = main.replace("SET_START", "demo_set_x0" if stated.kind.endswith("mpc") else "demo_set_x_prior")
    return run_c(directory, main, scratch, flags=[*flags.split(), "-pthread"]).splitlines()


@pytest.mark.parametrize(
    ("name", "precision", "flags"),
    [
        ("riccati", "double", "-O2 -ffast-math"),
        pytest.param("default", "double", "-Ofast", marks=slow),
        pytest.param("dual-alone", "single", "-O2 -ffast-math", marks=slow),
        pytest.param("interior-point", "single", "-Ofast -march=native", marks=slow),
        pytest.param("active-set", "double", "-O2 -ffinite-math-only", marks=slow),
        pytest.param("information-filter", "double", "-Ofast", marks=slow),
        pytest.param("nmpc", "double", "-O2 -ffast-math", marks=slow),
        pytest.param("nmhe", "double", "-Os -ffast-math", marks=slow),
    ],
)
def test_fast_math_lets_no_nan_through(name, precision, flags, tmp_path):
    lines = outcomes(name, precision, ["nan", "0.1", "-inf", "0.1"], flags, tmp_path)
    assert [line.split()[0] for line in lines] == ["solved", "non_finite", "solved", "non_finite", "solved"]


@pytest.mark.parametrize("precision", ["single", pytest.param("double", marks=slow)])
def test_a_loop_of_the_crane_raises_no_flag(precision, tmp_path):
    options = {"target": "ansi", "precision": precision}
    for method in ("auto", "interior-point"):
        directory = riccatigen.generate(PROBLEMS["crane"](), tmp_path / method, method=method, **options)
        assert run_c(directory, (HERE / "crane_loop.c").read_text(), tmp_path, flags=["-O0"]) == "60 quiet samples\n"


@pytest.mark.parametrize("name", [pytest.param(name, marks=slow) for name in VARIANTS])
def test_a_solved_problem_raises_no_flag(name, tmp_path):
    assert outcomes(name, "single", ["0.3", "0", "-0.4"], "-O0", tmp_path) == ["solved"] * 4


@pytest.mark.parametrize("method", ["auto", pytest.param("interior-point", marks=slow)])
def test_terminal_rows_alone_give_no_warning(method, tmp_path):
    stated = problem("mpc", {"A": 1, "B": 1, "Q": 1, "R": 1, "CN": 1, "gN_max": 1}, method=method, target="ansi")()
    run(require("gcc"), *STRICT, "-fsyntax-only", riccatigen.generate(stated, tmp_path) / "demo.c")
