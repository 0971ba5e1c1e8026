"""What is accepted, refused and warned of when a controller is stated, and what that means for its QP."""

import numpy as np
import pytest
from scipy import signal

import riccatigen
from riccatigen import Problem, ProblemError
from riccatigen._planner import plan
from riccatigen._problem import seeded
from support import assert_close, command, require_module

CART = {"A": [[1, 0.1], [0, 1]], "B": [0.005, 0.1], "Q": 1, "R": 1}
TRACKING = CART | {"Cy": [1, 0], "W": 1}


def refusal(data=CART, **keys):
    with pytest.raises(ProblemError) as caught:
        plan(Problem(horizon=5, data=data, **keys))
    return str(caught.value)


@pytest.mark.parametrize("field", ["dx_max", "dy_max", "uN_max", "du_ref", "du_soft_l1", "R_dx", "Qy", "x_prev", "d"])
def test_no_field_of_another_meaning_is_suggested(field):
    assert "Did you mean" not in refusal(CART | {field: 1})


def test_only_slips_of_the_pen_get_a_suggestion():
    assert "Did you mean 'du_max'?" in refusal(CART | {"dumax": 1})
    assert "Did you mean 'control_horizon'?" in refusal(control_horizn=2)
    assert "Did you mean" not in refusal(constraint_horizon=2)


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        (TRACKING | {"Cy": [0, 1]}, {"observer": "plain"}, "not detectable. Its mode at 1"),
        (TRACKING, {"observer": "output-disturbance"}, "has an integrator"),
        (TRACKING | {"B": np.eye(2)}, {"observer": "input-disturbance"}, "1 output cannot tell 2 inputs apart"),
        (TRACKING, {"observer": "plain", "solver": {"parallel": "mpi", "threads": 2}}, "MPI ranks"),
        (CART, {"outputs": ["position"]}, "Give Cy"),
        (CART, {"blocks": [3, 3, 3]}, "change at stage 6"),
        (CART | {"u_prev": [1, 2]}, {"delay": 3}, "must be 3 by 1"),
        (CART | {"B": [0, 0]}, {"terminal_weight": "lqr"}, "no unique stabilising solution"),
    ],
)
def test_refusals_give_the_reason(data, keys, words):
    assert words in refusal(data, **keys)


def test_warnings_of_a_row_without_inputs_and_of_a_dropped_output():
    with pytest.warns(UserWarning, match="start_constraints"):
        Problem(horizon=5, data=CART | {"C": [1, 0], "g_max": 1})
    with pytest.warns(UserWarning, match="C is not used"):
        Problem(horizon=5, plant=signal.TransferFunction([2], [3, 1]), sample_time=1, data={"Q": 1, "R": 1})


def test_a_matrix_of_transfer_functions_gets_a_minimal_realisation():
    control = require_module("control")
    plant = control.tf([[[2], [-1]], [[1], [3, 1]]], [[[7, 1], [7, 1]], [[10, 1], [20, 9, 1]]])
    problem = Problem(horizon=5, plant=plant, sample_time=0.5, data={"W": 1, "R_du": 1})
    A, B, Cy = (problem.data[name] for name in ("A", "B", "Cy"))
    steps = Cy @ np.linalg.solve(np.eye(len(A)) - A, (np.eye(len(A)) - np.linalg.matrix_power(A, 8)) @ B)
    lag = {constant: np.exp(-4 / constant) for constant in (4, 5, 7, 10)}
    assert len(A) == 4
    assert_close(steps, [[2 - 2 * lag[7], lag[7] - 1], [1 - lag[10], 1 + lag[4] - 2 * lag[5]]])


@pytest.mark.parametrize(
    "keys",
    [
        {"blocks": [1, 2], "free_start": [1]},
        {"delay": 2, "observer": "input-disturbance", "terminal_weight": "lqr"},
    ],
)
def test_constant_matrices_stay_constant_and_no_vector_forces_a_factorisation(keys):
    data = TRACKING | {"R_du": 1, "du_max": 1, "y_max": 1, "u_max": 1, "Bd": [0, 1], "C": [0, 1], "g_max": 3}
    constant = ["A", "B", "Q", "R", "Cy", "W", "R_du", "C"]
    planned = plan(Problem(horizon=8, data=data, constant=constant, start_constraints=False, **keys))
    qp, slots = planned.qp, [slot for layer in planned.layers for slot in layer.context.get("slots", ())]
    matrices = [qp.Z, qp.H, qp.HN, *(rows.matrix for rows in qp.rows.values() if rows.matrix)]
    assert all(matrix.buffer.constant for matrix in matrices)
    assert {"y_ref", "u_prev", "disturbance", "du_max"} <= {slot.name for slot in slots}
    assert not [slot.name for slot in slots if "MATRIX" in slot.changes]


def test_the_check_makes_up_a_last_input_that_the_limits_allow():
    problem = Problem(horizon=5, data=CART | {"u_min": 20, "u_max": 30, "du_min": -1, "du_max": 1})
    assert 20 <= seeded(problem).data["u_prev"] <= 30


BRAKING = """
horizon = 10
inputs = ["force"]
outputs = ["position"]
blocks = [1, 2]
data = { A = [[1, 0.1], [0, 1]], B = [0.005, 0.1], Cy = [1, 0], W = 1, y_max = 1, du_min = -0.1, x0 = [0.5, 2] }
"""


def test_an_infeasible_problem_is_reported_by_its_names(tmp_path):
    (tmp_path / "p.toml").write_text(BRAKING)
    result = command(tmp_path / "p.toml", "--solve", tmp_path / "p.json", "--target", "ansi")
    assert result.code == 1
    assert "Most to blame: y_max[position] = 1" in result.out
    assert "du_min[force] = -0.1 at stage 0" in result.out


def test_the_observed_plant_cannot_be_set():
    solver = riccatigen.build(Problem(horizon=5, data=TRACKING, observer="plain"), target="ansi")
    with pytest.raises(ProblemError, match="observer's gain was computed from A"):
        solver.set("A", np.eye(2))
