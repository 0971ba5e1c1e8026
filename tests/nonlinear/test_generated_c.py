"""The generated C of the nonlinear kinds is strict, clean and single where it says so."""

import re

import pytest

from riccatigen import Problem, ProblemError, build, generate
from riccatigen._studies.check.nonlinear import residuals
from support import SANITIZE, STRICT, require, run_c
from support.programs import run

from .plants import CAR, DRAIN, DRIVE, REGULATE, ROTOR, SHAKEN, TANK, WATCH, controller, estimator

slow = pytest.mark.slow
HOSTILE = {
    "states": ["int", "rg_real", "θ"],
    "inputs": ["NULL"],
    "definitions": {"RG_W": "pow(1 + θ^2, NULL) + atan2(int, 2) + max(tanh(θ), exp(int))"},
    "next_state": ["RG_W", "RG_W*rg_real", "0"],
}
GRID = [0, 1, 2, 4, 5]
LAYER = {f"h{i}": f"tanh({0.1 * i}*a + 0.2*b - 0.3*u + {0.01 * i}*a*b)" for i in range(2, 52)}
FEATURES = {
    "states": ["a", "b"],
    "inputs": ["u"],
    "tables": {
        "curve": {"x": GRID, "values": GRID},
        "box": {"x": GRID, "y": [0, 1], "z": GRID, "values": [[GRID] * 2] * 5},
        "line": {"x": GRID, "values": GRID, "degree": 1},
    },
    "settable_tables": ["box", "line"],
    "definitions": LAYER,
    "ode": ["erf(b) + asinh(u) - curve(a) + 0.01*fmod(a, 7)", f"box(a, b, u) - line(b) + ({'+'.join(LAYER)})/100"],
    "dt": [0.1, 0.2, 0.4],
    "steps": [1, 2, 3],
}
PROBLEMS = {
    "features": controller(
        FEATURES, {"Q": 1, "R": 1, "x0": [1, 0.5], "xN_max": 0.9}, 3, solver={"levenberg_marquardt": 0.1}
    ),
    "names": controller(HOSTILE, {"Q": 1, "R": 1, "x0": [0, 0, 0]}),
    "car": controller(CAR, DRIVE),
    "dae": controller(TANK, DRAIN | {"z_guess": [0.5], "x_guess": [1, 0]}),
    "rotor": estimator(ROTOR, WATCH),
    "noise": estimator(SHAKEN | {"constraints": ["gust*c"]}, WATCH | {"cov_w": 0.1, "g_min": -1}),
    "no data": Problem("blank", "nmhe", 1, model=ROTOR),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=() if name == "names" else slow) for name in PROBLEMS])
def test_single_precision_is_strict_c89_and_c_plus_plus_without_doubles(name, tmp_path):
    generate(PROBLEMS[name], tmp_path, precision="single", target="ansi", interface="acado")
    sources = [path for path in sorted(tmp_path.glob("*.c")) if "auxiliary" not in path.name]
    run(require("gcc"), *STRICT, "-Wdouble-promotion", "-Wfloat-conversion", "-c", *sources, cwd=tmp_path)
    run(require("clang"), "-x", "c++", *STRICT[1:], "-fsyntax-only", *sorted(tmp_path.glob("*.c")))


@slow
@pytest.mark.parametrize("name", ["dae", "noise", "features"])
def test_a_solve_is_clean_under_the_sanitizers(name, tmp_path):
    directory = generate(PROBLEMS[name], tmp_path / "c", target="ansi")
    printed = run_c(directory, (directory / "example/main.c").read_text(), tmp_path, flags=(*SANITIZE, "-O0"))
    assert "status: solved" in printed


@pytest.mark.parametrize(
    ("expression", "options", "message"),
    [
        ("1e60*x", {"precision": "single"}, "does not fit in single"),
        ("1e200*(y + 1e200*x)", {}, "in it or its derivative"),
    ],
)
def test_what_has_no_c_value_is_refused(expression, options, message, tmp_path):
    model = {"states": ["x", "y"], "inputs": ["u"], "parameters": ["p"], "next_state": [expression, "u"]}
    with pytest.raises(ProblemError, match=message):
        generate(controller(model, REGULATE), tmp_path, **options)


@slow
def test_the_longest_chain_of_definitions_is_cut_into_short_functions(tmp_path):
    """A compiler's time grows with the square of a function's length."""
    chain = {"d0": "a*b"} | {f"d{i}": f"sin(d{i - 1}) + 0.001*b*u" for i in range(1, 1999)}
    model = {"states": ["a", "b"], "inputs": ["u"], "definitions": chain, "ode": ["b", "u - d1998"], "dt": 0.1}
    problem = controller(model, {"x0": [0.5, 0.1], "Q": 1, "R": 1}, 2)
    generate(problem, tmp_path)
    functions = re.findall(r"^\{$.*?^\}$", (tmp_path / "controller.c").read_text(), re.DOTALL | re.MULTILINE)
    assert max(function.count(";") for function in functions) < 1000
    assert max(residuals(problem, build(problem).solve()).values()) < 1e-6
