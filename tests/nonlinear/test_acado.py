"""Programs written for ACADO's exported solvers, over the compatible interface."""

import json
from pathlib import Path

import numpy as np
import pytest

from riccatigen import ProblemError, build, generate
from support import SANITIZE, STRICT, assert_close, command, run_c

from .plants import CAR, DRAIN, DRIVE, PENDULUM, REGULATE, ROTOR, SHAKEN, TANK, WATCH, controller, estimator
from .test_integrators import casadi_step

PROGRAMS = Path(__file__).with_name("programs")
SWING = {**PENDULUM, "parameters": [], "definitions": {"gravity": 3}}


def run_program(name, directories, tmp_path, flags):
    printed = run_c(directories, (PROGRAMS / name).read_text(), tmp_path, flags=flags)
    return {words[0]: np.array(words[1:], float) for words in map(str.split, printed.splitlines())}


def test_a_controllers_program_runs_unchanged(tmp_path):
    limits = {"u_min": -2, "u_max": 2, "x_min": [-np.inf, -1.8]}
    directory = generate(controller(data=REGULATE | limits), tmp_path / "c", interface="acado", target="ansi")
    found = run_program("controller.c", directory, tmp_path, STRICT)
    np.testing.assert_array_equal(found["statuses"], [0, 33, 1, 31])
    np.testing.assert_array_equal(found["bounds"], np.full(8, -1.8))
    assert_close(found["simulated"][2:4], casadi_step(PENDULUM, [2, 0], [0], [3])[0], 1e-13)

    weights = {"Q": [2, 1], "R": 0.2, "S": [[0.1, 0]], "QN": 5, "x_ref": [[0, 0]] * 8 + [[0.1, 0]]}
    same = REGULATE | limits | weights | {"u_min": [[-0.5]] + [[-2]] * 7}
    wanted = build(controller(data=same), target="ansi").solve()
    assert_close(found["u"], wanted.u.ravel(), 1e-6)
    first_kkt, last_kkt, objective = found["results"]
    assert first_kkt > 1 > 1e-6 > last_kkt
    assert objective == pytest.approx(wanted.objective)

    assert np.abs(found["eta"][:2]).max() < 0.02
    jacobian = casadi_step(PENDULUM, [0, 0], [0], [3])[1]
    assert_close(found["eta"][2:], [*jacobian[:, :2].ravel(), *jacobian[:, 2]], 1e-4)


@pytest.mark.slow
def test_an_estimator_and_a_controller_share_a_program(tmp_path):
    steering = controller(SWING, {"Q": [4, 1], "R": 0.1, "u_min": -1, "u_max": 1}, constant=["Q", "R"])
    sensed = SWING | {"inputs": [], "noise": ["torque"], "outputs": ["angle"]}
    watching = estimator(sensed, {"cov_w": 1, "cov_v": 1, "cov_prior": 1}, 5)
    directories = [
        generate(problem, tmp_path / prefix, interface="acado", acado_prefix=prefix)
        for problem, prefix in ((steering, "nmpc"), (watching, "nmhe"))
    ]
    found = run_program("pair.c", directories, tmp_path, (*STRICT, *SANITIZE, "-O0"))
    assert found["failures"] == 0
    assert np.abs(found["error"]).max() < 0.01
    assert np.abs(found["plant"]).max() < 1e-4
    assert 0 < found["variance"] < 1 / 400

    # The arrival cost is one step of an extended Kalman filter, linearised at node 0.
    *x, u, y = found["node"]
    end, jacobian = casadi_step(SWING, x, [u], [])
    covariance = np.diag([1 / 400.1, 10, 1 / 25])
    mean = end + jacobian @ ([400 * y / 400.1, 0, 0] - np.array([*x, u]))
    assert_close(found["arrival"][:2], mean, 1e-10)
    assert_close(
        found["arrival"][2:], np.linalg.inv(jacobian @ covariance @ jacobian.T + 1e-4 * np.eye(2)).ravel(), 1e-10
    )


ONE_STEP = """#include "acado_common.h"
#include <stdio.h>
ACADOvariables acadoVariables;
ACADOworkspace acadoWorkspace;
#define FILL(name, ...) { const real_t v[] = {__VA_ARGS__}; memcpy(acadoVariables.name, v, sizeof v); }
int main(void)
{
    int i, status = acado_initializeSolver();
    %s
    for (i = 0; i < 60; ++i)
        status |= acado_preparationStep() | acado_feedbackStep();
    printf("%%.17g", (double)acado_getObjective());
    return status;
}
"""
NAMED = SHAKEN, WATCH | {"cov_w": 0.1, "x_max": [2, 2, 0.95]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        controller(CAR, DRIVE | {"R": [5, 5]}),  # so that full steps converge
        controller(TANK, DRAIN, varying=["W"]),
        estimator(ROTOR, WATCH),
        estimator(*NAMED),
    ],
    ids=["outputs", "dae", "added noise", "named noise"],
)
def test_the_variables_map_to_the_problems_fields(problem, tmp_path):
    optimum, value, nodes = build(problem).solve(), problem.value, np.ones((9, 1))
    if problem.kind == "nmpc":
        given = {"u": optimum.u, "x0": value("x0"), "y": nodes[1:] * value("y_ref"), "od": nodes * value("p")}
        given["yN"] = value("yN_ref")
    else:
        given = {"u": optimum.w, "xAC": value("x_prior"), "SAC": np.linalg.inv(value("cov_prior"))}
        if problem.model.sizes["nw"]:  # a program that gives no prior gets the problem's
            given = {"u": optimum.w}
        given |= {"y": np.hstack([value("y")[:-1], 0 * optimum.w]), "yN": value("y")[-1], "od": nodes * [0.3, 0.3]}
    given["x"] = optimum.x + 0.01
    fills = [f"FILL({name}, {', '.join(map(repr, v.ravel().tolist()))})" for name, v in given.items() if v.size]
    directory = generate(problem, tmp_path / "c", interface="acado", target="ansi")
    main = ONE_STEP % "\n".join(fills).replace("nan", "NAN")
    printed = run_c(directory, main, tmp_path, flags=("-Wall", "-Wextra", "-Werror", "-fsanitize=address,undefined"))
    assert float(printed) == pytest.approx(optimum.objective)


@pytest.mark.parametrize(
    ("options", "message"), [({"acado_prefix": "controller"}, "must differ"), ({"threads": 2}, "stops workers")]
)
def test_what_the_interface_cannot_do_is_refused(options, message, tmp_path):
    with pytest.raises(ProblemError, match=message):
        generate(controller(), tmp_path, interface="acado", **options)


def test_a_solver_with_the_interface_also_runs_from_python():
    assert_close(build(controller(), interface="acado").solve().u, build(controller()).solve().u, 1e-9)


def test_an_estimator_without_data_passes_the_check(tmp_path):
    path = tmp_path / "blank.json"
    path.write_text(json.dumps({"kind": "nmhe", "horizon": 3, "model": SWING | {"outputs": ["sin(angle)"]}}))
    assert command(path, "--interface", "acado", "--check").code == 0


#: The tank with a mass matrix, on a grid that widens.
IMPLICIT_TANK = {key: TANK[key] for key in ("states", "algebraic_states", "inputs", "outputs")} | {
    "state_derivatives": ["rise", "gain"],
    "implicit": ["2*rise + gain - 2*valve + q + 0.5*total", "gain - q + 0.5*total", *TANK["algebraic"]],
    "dt": [0.1, 0.2, 0.4, 0.8],
}
PRICED = {"x0": [1, 0], "W": [1, 3], "y_ref": [0.5, 1.5], "R": 0.5, "QN": [1, 1], "r": [0.7]}


@pytest.mark.slow
@pytest.mark.parametrize("varying", [[], ["r"]], ids=["one Wlx", "one for each stage"])
def test_an_implicit_model_with_linear_terms_on_an_uneven_grid(varying, tmp_path):
    problem = controller(IMPLICIT_TANK, PRICED, 4, varying=varying)
    directory = generate(problem, tmp_path / "c", interface="acado", target="ansi")
    found = run_program("implicit.c", directory, tmp_path, (*STRICT, "-std=c99", *SANITIZE, "-O0"))
    np.testing.assert_array_equal(found["sizes"], [2, 1, 1, 10 if varying else 2])

    x = [PRICED["x0"]]
    for dt in IMPLICIT_TANK["dt"]:
        x.append(casadi_step(TANK | {"dt": dt}, x[-1], [0.6], [])[0])
    assert_close(found["simulated"], np.ravel(x), 1e-10)
    assert_close(found["third"], x[3], 1e-10)

    explicit = TANK | {"constraints": [], "dt": IMPLICIT_TANK["dt"]}
    solver = build(controller(explicit, PRICED | {"q": [0, 0], "qN": [0, 0]}, 4), target="ansi")
    assert_close(found["own"], solver.solve().u.ravel(), 1e-6)
    for name, value in {"q": [0.3, -0.2], "qN": [0.3, -0.2], "r": [0.1]}.items():
        solver.set(name, value)
    wanted = solver.solve()
    assert_close(found["filled"], wanted.u.ravel(), 1e-6)
    assert_close(found["z"], wanted.extras["z"].ravel(), 1e-6)
    assert found["objective"] == pytest.approx(wanted.objective)
