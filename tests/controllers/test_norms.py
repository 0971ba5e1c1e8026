"""The 1-norm costs, against Clarabel on the problem with a variable for each absolute value."""

import numpy as np
import pytest

import riccatigen
from riccatigen import Problem, ProblemError, build, simulate
from riccatigen._studies.check import nonlinear
from riccatigen._studies.check.mpc import residuals
from support import STRICT, assert_close, command, require, run

from .combinations import HORIZON, combination
from .direct import reference
from .test_combinations import assert_is_the_reference

slow = pytest.mark.slow
CART = {"A": [[1, 0.5], [0, 1]], "B": [[0.125], [0.5]], "x0": [3, 0], "u_min": -1, "u_max": 1}
OPTIONS = [
    {"method": "interior-point", "target": "ansi"},
    {"method": "condensed", "target": "ansi"},
    {"method": "dual-active-set"},
    {"method": "condensed", "precision": "single"},
    {"algorithm": "tree", "batch_length": 2, "precision": "single"},
]


def with_norms(seed):
    """A combination of the other features, with some of the three weights. They may be zero, by stage or constant."""
    data, keys, constant = combination(seed)
    rng, nu = np.random.default_rng(seed), data["B"].shape[-1]
    keys.pop("terminal_weight", None)
    sizes = {"u_l1": nu, "du_l1": nu} | ({"y_l1": len(data["Cy"])} if "Cy" in data else {})
    for name in [name for name in sizes if rng.random() < 0.7] or ["u_l1"]:
        shape = (HORIZON,) * (rng.random() < 0.3) + (sizes[name],)
        data[name] = rng.choice([0, 0.3, 1, 5], shape)
        constant = [*constant, name] if rng.random() < 0.3 else constant
    return data, keys, constant


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=slow) for seed in range(2, 20))])
def test_a_combination_matches_its_direct_statement(seed):
    (data, keys, constant), options = with_norms(seed), OPTIONS[seed % len(OPTIONS)]
    if options.get("method") == "condensed":
        keys.pop("free_start", None)
        data = {name: value for name, value in data.items() if not name.startswith("x0_")}
        matrices = [name for name in data if name[0].isupper()]
        constant = [name for name in (*constant, *matrices * (seed % 2)) if name in data]
    with build(Problem(horizon=HORIZON, data=data, constant=constant, **keys), **options) as solver:
        assert_is_the_reference(solver, data, keys)
        for names in (("u_ref", "y_ref", "yN_ref"), ("u_l1", "du_l1", "y_l1")):
            for name in sorted(data.keys() & set(names) - set(constant)):
                data[name] = 0.6 * data[name] + 0.1
                solver.set(name, data[name])
            assert_is_the_reference(solver, data, keys)


def test_a_cost_of_fuel_alone_is_a_linear_programme_that_coasts():
    data = {name: np.atleast_1d(np.array(value, float)) for name, value in CART.items()}
    data |= {"u_l1": np.ones(1), "Cy": np.eye(2), "y_l1": np.array([[0, 0]] * 11 + [[50, 50]], float)}
    problem = Problem(horizon=12, data=data)
    solution = build(problem, target="ansi").solve()
    assert solution.solved
    assert_close(solution.objective, reference(12, data)[2], 1e-7)
    assert np.sum(np.abs(solution.u) < 1e-6) >= 8
    assert max(residuals(problem, solution).values()) < 1e-6
    for wrong in ({"u_l1": 1.1}, {"u_l1": 0.9}, {"y_ref": [0.1, 0]}):
        assert max(residuals(problem.replace(data=data | wrong), solution).values()) > 1e-3


@slow
@pytest.mark.parametrize("method", ["interior-point", "condensed"])
@pytest.mark.parametrize("constant", [[], ["R_du"]])
def test_an_observer_at_an_operating_point_holds_the_output_on_its_reference(method, constant):
    data = {"A": 0.9, "B": 0.2, "Cy": 1, "u_op": 3, "y_op": 20, "y_ref": 22, "y_l1": 1, "R_du": 1, "u_max": 9}
    problem = Problem(horizon=10, data=data, constant=constant, observer="output-disturbance")
    run = simulate(problem, 300, input_gain=0.8, method=method, target="ansi")
    assert max(run.final_error.values()) < 1e-5


@slow
@pytest.mark.parametrize("method", ["interior-point", "condensed"])
def test_a_constant_weight_of_zero_binds_nothing(method):
    data = CART | {"Q": 1, "R": 1, "u_ref": 0.5}
    wanted = build(Problem(horizon=5, data=data), target="ansi").solve()
    problem = Problem(horizon=5, data=data | {"u_l1": 0}, constant=["u_l1"])
    assert_close(build(problem, method=method, target="ansi").solve().u, wanted.u, 1e-6)


@slow
@pytest.mark.parametrize("keys", [{}, {"blocks": [1, 2, 3]}])
def test_a_nonlinear_controller_takes_those_of_inputs_and_moves(keys):
    given = CART | {"Q": np.eye(2), "R": [[0.1]], "u_ref": 0.1, "u_l1": 2, "du_l1": 0.5}
    data = {name: np.atleast_1d(np.array(value, float)) for name, value in given.items()}
    own = {name: value for name, value in data.items() if name not in "AB"}
    names = {"states": ["x", "v"], "inputs": ["u"]}
    linear = names | {"next_state": ["x + 0.5 * v + 0.125 * u", "v + 0.5 * u"]}
    solution = build(Problem("cart", "nmpc", 8, model=linear, data=own, **keys), target="ansi").solve()
    _, u, objective = reference(8, data, **keys)
    assert_close(solution.u, u, 1e-5)
    assert_close(solution.objective, objective, 1e-6)

    pendulum = names | {"ode": ["v", "3 * u - sin(x)"], "dt": 0.5}
    for weight in (0.1, 0):
        problem = Problem("swing", "nmpc", 8, model=pendulum, data=own | {"R": weight}, **keys)
        solution = build(problem, target="ansi").solve()
        assert solution.solved
        assert max(nonlinear.residuals(problem, solution).values()) < 1e-6


@slow
def test_the_command_checks_them_and_the_c_is_strict(tmp_path):
    path = tmp_path / "cart.toml"
    data = CART | {"Q": 1, "R": 0.1, "Cy": [1, 0], "u_l1": 1, "du_l1": 0.5, "y_l1": 2}
    path.write_text("horizon = 8\n[data]\n" + "".join(f"{name} = {value}\n" for name, value in data.items()))
    for method in ("interior-point", "dual-active-set", "condensed"):
        result = command(path, "--check", "--method", method, "--target", "ansi")
        assert result.code == 0, result.out + result.err
        source = riccatigen.generate(path, tmp_path / method, method=method, target="ansi") / "solver.c"
        assert run(require("clang"), *STRICT, "-Wconversion", "-fsyntax-only", source) == ""


@pytest.mark.parametrize(
    ("data", "words"),
    [({"u_l1": -1}, "cannot be negative"), ({"du_l1": np.inf}, "must be finite"), ({"y_l1": 1}, "without Cy")],
)
def test_refusals(data, words):
    with pytest.raises(ProblemError, match=words):
        Problem(horizon=3, data=CART | {"Q": 1, "R": 1} | data)
