"""What [simulation] can stage: an operator, sensors that fail, and a plant that changes."""

import numpy as np
import pytest

import riccatigen
from riccatigen import Problem, ProblemError
from support import assert_close, command

OVEN = """
horizon = 10
continuous = true
sample_time = 5
observer = "input-disturbance"
observer_gain = "online"
outputs = ["wall", "core"]
measured = ["core"]
[data]
A = -0.01
B = 0.5
Cy = [[0.5], [1]]
u_op = 1
y_op = [50, 70]
W = [0, 1]
R_du = 10
u_min = 0
u_max = 2
[solver]
target = "ansi"
[simulation]
steps = 120
manual = [{ step = 0, value = 0.8 }, { time = 100, value = "auto" }]
dropout = [{ step = 30, value = 1 }, { step = 34, value = 0 }]
outliers = [{ step = 40, value = 9.9e37 }]
changes = [{ step = 50, B = 0.25 }, { step = 70, A = -0.02, told = true }]
"""


@pytest.fixture(scope="module")
def oven(tmp_path_factory):
    path = tmp_path_factory.mktemp("oven") / "oven.toml"
    path.write_text(OVEN)
    return path


def test_the_run_is_the_loop_written_out(oven):
    run, problem, x = riccatigen.simulate(oven), riccatigen.load_problem(oven), 0.0
    assert run.statuses == ["manual"] * 20 + ["solved"] * 100
    with riccatigen.build(problem) as solver:
        for step in range(120):
            a, b = (-0.01, 0.5) if step < 50 else (-0.01, 0.25) if step < 70 else (-0.02, 0.25)
            if step == 70:
                solver.set_continuous(a, b)
            y = np.nan if 30 <= step < 34 or step == 40 else 70 + x
            u = 0.8 if step < 20 else solver.control(y).u[0, 0]
            if step < 20:
                solver.track(y, u)
            assert_close([*run.y[step], *run.u[step]], [50 + x / 2, 70 + x, u], 1e-7)
            x = np.exp(5 * a) * x + b * np.expm1(5 * a) / a * (u - 1)
    assert run.final_error["core"] < 1e-6


def test_a_run_can_start_from_rest_and_shows_a_sensor_that_stays_away(oven):
    quiet = {"manual": None, "outliers": None, "changes": None, "input_disturbance": -0.2, "x0": -10}
    run = riccatigen.simulate(oven, 30, **quiet, y_ref=[0, 60], take_over=True, dropout=[{"step": 15, "value": 1}])
    assert_close(run.u, np.ones((30, 1)), 1e-7)
    assert run.statuses == ["solved"] * 24 + ["unobserved"] * 6


@pytest.mark.slow
def test_the_command_counts_manual_steps_as_no_failure(oven):
    result = command(oven, "--simulate", "--csv", oven.with_suffix(".csv"), "--plot", oven.with_suffix(".png"))
    assert result.code == 0
    assert "20 manual, 100 solved" in result.out


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"manual": 0.4}, "manual: a change is"),
        ({"manual": [{"step": 0, "value": "off"}]}, "manual"),
        ({"outliers": [{"step": 3, "value": [1, 2]}]}, "outliers: it is"),
        ({"changes": [{"step": 3, "C": 1}]}, "It may have A, B"),
        ({"changes": [{"step": 3, "A": 1}, {"step": 3, "B": 1}]}, "in order of time"),
        ({"changes": [{"step": 3, "A": np.eye(2), "B": [1, 1], "Cy": [1, 1]}]}, "keeps its 1 states"),
        ({"changes": [{"step": 3, "A": 0.5, "told": True}]}, 'cannot be told A.*observer_gain = "online"'),
    ],
)
def test_a_wrong_event_is_refused(table, words):
    with pytest.raises(ProblemError, match=words):
        Problem(horizon=3, data={"A": 0.9, "B": 1, "Cy": 1, "W": 1}, observer="plain", simulation=table)
