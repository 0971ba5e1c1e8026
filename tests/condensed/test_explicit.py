"""The explicit law is the on-line solver's all over its domain, and says where it has no answer."""

import numpy as np
import pytest

import riccatigen
from riccatigen import Problem, ProblemError
from riccatigen._condensed.explicit import law
from riccatigen._studies.check.explicit import compare
from support import STRICT, command, require, run
from tools import firmware
from tools.harness.few_moves import LOOPS

INF = np.inf
CART = {"A": [[1, 0.1], [0, 1]], "B": [0.005, 0.1], "Q": [10, 1], "R": 0.1, "u_min": -1, "u_max": 1}
BOX = {"x0": [[-2, -1.5], [2, 1.5]]}
SPEED = {"x_min": [-INF, -1], "x_max": [INF, 1]}
HEATER = {"A": 0.9, "B": 0.005, "b": 2, "Cy": 1, "W": 1, "y_ref": 60, "R_du": 1e-4, "u_min": 0, "u_max": 2000}
PENDULUM = {"x0": [[-5, -5, -0.5, -2], [5, 5, 0.5, 2]], "y_ref": [[-5, 0], [5, 0]]}


def cart(horizon, data=(), domain=BOX, **keys):
    return Problem("law", "mpc", horizon, data=CART | dict(data), domain=domain, **keys)


def heater(**keys):
    return Problem("law", "mpc", 12, data=HEATER, control_horizon=2, domain={"x0": [20, 90], "y_ref": [30, 80]}, **keys)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


PROBLEMS = {
    "speed limit": lambda: cart(4, SPEED),
    "soft rows": lambda: cart(3, SPEED | {"x_soft_l1": 5, "x_soft_l2": 20}),
    "linear price": lambda: cart(3, SPEED | {"x_soft_l1": 5}),
    "moves as wide as the inputs": lambda: cart(3, {"du_min": -1, "du_max": 1}),
    "twin rows": lambda: cart(3, {"C": np.zeros((2, 2)), "D": [[1], [2]], "g_min": [-1, -2], "g_max": [1, 2]}),
    "terminal equality": lambda: cart(4, {"CN": [[0, 1]], "gN_min": 0, "gN_max": 0}),
    "always saturated": lambda: cart(3, SPEED | {"x_soft_l1": 5}, {"x0": [[8, -0.5], [9, 1.5]]}),
    "1-norm": lambda: cart(3, {"u_l1": 0.5}),
    "offsets": heater,
    "delay and observer": lambda: heater(delay=2, observer="input-disturbance"),
}


@pytest.mark.parametrize("precision", ["double", slow("single")])
@pytest.mark.parametrize("name", [name if name == "speed limit" else slow(name) for name in PROBLEMS])
def test_the_law_is_the_solver_s(name, precision):
    found = compare(riccatigen.build(PROBLEMS[name](), method="explicit", precision=precision), 600)
    assert found.statuses["solved"] > 50 and not found.wrong_statuses
    assert found.error <= (1e-6 if precision == "double" else 1e-4)


def test_the_status_says_where_there_is_no_answer_and_the_input_stays_within_its_limits():
    solver = riccatigen.build(cart(4, SPEED), method="explicit")
    outcomes = [solver.control(x) for x in ([1, 0], [0, 1.4], [-50, 0], [np.nan, 0], [0, 0], [2, 1.1])]
    assert [one.status for one in outcomes] == ["solved", "infeasible", "outside_domain", "non_finite", *["solved"] * 2]
    assert [one.u[0, 0] for one in outcomes] == pytest.approx([-1, -1, 1, 1, 0, -1])


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (lambda: cart(3, domain=None), r"covers \[domain\]"),
        (lambda: cart(3, domain=BOX | {"u_max": [1, 2]}), "u_max is constant"),
        (lambda: cart(3, {"x_ref": 0}, varying=["x_ref"]), "differs by stage"),
        (lambda: cart(3, SPEED, {"x0": [[0, 5], [1, 6]]}), "infeasible all over"),
        (lambda: cart(12), "more than 20 regions. Use fewer moves"),
    ],
)
def test_what_has_no_law_is_refused_with_advice(problem, message, monkeypatch):
    monkeypatch.setattr(law, "MOST_REGIONS", 20)
    with pytest.raises(ProblemError, match=message):
        riccatigen.build(problem(), method="explicit")


@pytest.mark.slow
def test_the_command_checks_simulates_and_writes_strict_c(tmp_path):
    (tmp_path / "p.toml").write_text(
        "horizon = 5\n[data]\nA = [[1, 0.1], [0, 1]]\nB = [0.005, 0.1]\nQ = [10, 1]\nR = 0.1\nu_min = -1\nu_max = 1\n"
        'x0 = [0.5, 0]\n[domain]\nx0 = [[-2, -2], [2, 2]]\n[solver]\nmethod = "explicit"\nself_test = true\n'
    )
    asked = ["--check", "--worst-case", "--simulate", 40, "--csv", tmp_path / "run.csv", "--solve", tmp_path / "s.json"]
    result = command(tmp_path / "p.toml", "-o", tmp_path / "out", *asked)
    assert result.code == 0 and "check passed" in result.out and "regions" in result.out, result.out + result.err
    assert run(require("clang"), *STRICT, "-Wconversion", "-fsyntax-only", tmp_path / "out/solver.c") == ""
    assert "status: solved" in run(require("make"), "-C", tmp_path / "out", "run")


@pytest.mark.slow
def test_no_step_of_the_pendulum_takes_500_instructions(tmp_path):
    require(*firmware.TOOLS)
    problem = LOOPS["pendulum"]().replace(domain=PENDULUM)
    riccatigen.generate(problem, tmp_path, method="explicit", precision="single")
    (tmp_path / "main.c").write_text("""
        #include "board.h"
        #include "mpc.h"
        static mpc_solver solver;
        int main(void)
        {
            static const float half[6] = {5, 5, 0.5f, 2, 2, 5};
            unsigned seed = 1;
            real t[7] = {0}, u, worst = 0;
            int point, i, failed = mpc_init(&solver);
            for (point = 0; point < 3000; ++point) {
                for (i = 0; i < 6; ++i) {
                    seed = seed * 1664525u + 1013904223u;
                    t[i] = half[i] * ((float)(seed >> 8) / 8388608.0f - 1);
                }
                mpc_set_y_ref(&solver, MPC_ALL_STAGES, t + 5);
                board_start_clock();
                for (i = 0; i < 10; ++i) {
                    failed |= mpc_set_u_prev(&solver, t + 4) | mpc_control(&solver, t, &u);
                }
                u = (real)board_ticks() / 10;
                worst = u > worst ? u : worst;
            }
            board_print("ticks", &worst, 1);
            return failed;
        }
    """)
    image = firmware.run_sources([tmp_path / "main.c", tmp_path / "mpc.c"], [f"-I{tmp_path}"], tmp_path)
    assert image.printed["ticks"].item() * firmware.INSTRUCTIONS_PER_TICK < 500
