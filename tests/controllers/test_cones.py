"""Second-order cones, against Clarabel and against the optimality conditions."""

import numpy as np
import pytest

import riccatigen
from riccatigen import Problem, ProblemError, build
from riccatigen._studies.check.mpc import residuals
from riccatigen._studies.check.mpc_blame import explain
from support import STRICT, assert_close, require, run

from .combinations import HORIZON, combination
from .cone_families import FAMILIES, GLIDE, THRUST, TILT, landing, soft_landing
from .direct import reference

slow = pytest.mark.slow
OPTIONS = [
    {"target": "ansi"},
    {"algorithm": "tree", "batch_length": 2, "precision": "single"},
    {"algorithm": "tree", "threads": 2},
    {"precision": "single", "target": "ansi"},
    {},
    {"algorithm": "tree", "reduction": "parametric"},
]
CIRCLE = {"norm": ["u[0]", "u[1]"], "radius": 0.3}
MIXED = {"norm": ["u[1]"], "slope": {"x[0]": 0.5, "u[0]": 0.2}, "radius": 0.25}
STATES = {"norm": ["x[0]", "x[1]", "x[3]"], "radius": 0.5}
OUTPUTS = {"norm": ["y[1]", "x[0]"], "slope": {"y[0]": 0.2}, "radius": 0.4}
PLANE = {"A": np.eye(2), "B": np.eye(2), "Q": 1, "R": 1, "x0": [3, 4]}


def with_cones(seed):
    """A combination of the other features, with some cones. They may be soft, and have a radius for each stage."""
    data, keys, constant = combination(seed)
    rng = np.random.default_rng(seed)
    cones = [cone for cone in (STATES, CIRCLE, MIXED, *[OUTPUTS] * ("Cy" in data)) if rng.random() < 0.6] or [CIRCLE]
    radii = np.array([cone["radius"] for cone in cones])
    data["cone_radius"] = radii * rng.choice([1, 1.3, np.inf], (HORIZON + 1, 1)) if rng.random() < 0.4 else radii
    if rng.random() < 0.5:
        prices = np.array([[np.inf, 0], [0.5, 0], [0, 10], [1, 5]])[rng.integers(4, size=len(cones))]
        data |= {"cone_soft_l1": prices[:, 0], "cone_soft_l2": prices[:, 1]}
    data |= {"u_l1": np.array([0.3, 0])} if rng.random() < 0.3 and "terminal_weight" not in keys else {}
    return data, keys | {"cones": cones}, [*constant, *["cone_radius"] * (rng.random() < 0.3)]


def assert_is_the_reference(solver, data, keys):
    """Clarabel's inputs are good to about the root of its tolerance, so the optimality conditions judge the rest."""
    solution, wanted = solver.solve(), reference(solver.problem.horizon, data, **keys)
    assert solution.status == ("solved" if wanted else "infeasible")
    if wanted:
        single = solver.problem.options.precision == "single"
        assert_close(solution.u, wanted[1], 2e-3 if single else 2e-4)
        assert max(residuals(solver.problem.replace(data=data), solution).values()) < (1e-4 if single else 1e-7)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=slow) for seed in (*range(2, 10), 17))])
def test_a_combination_matches_its_direct_statement(seed):
    data, keys, constant = with_cones(seed)
    problem = Problem(horizon=HORIZON, data=data, constant=constant, **keys)
    with build(problem, **OPTIONS[seed % len(OPTIONS)]) as solver:
        assert_is_the_reference(solver, data, keys)
        for name in sorted(data.keys() & {"cone_radius", "cone_soft_l2", "Cy", "x0"} - set(constant)):
            data[name] = 0.8 * data[name]
            solver.set(name, data[name])
        assert_is_the_reference(solver, data, keys)


@slow
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_matches_clarabel(name, precision):
    horizon, cones, draw = FAMILIES[name]
    draws = [draw(np.random.default_rng(seed)) for seed in range(8)]
    problem = Problem(horizon=horizon, data=draws[0], cones=cones)
    with build(problem, precision=precision, target="ansi") as solver:
        for data in draws:
            for field, value in data.items():
                solver.set(field, value)
            assert_is_the_reference(solver, data, {"cones": cones})


def test_an_input_is_its_reference_projected_on_the_cone_with_the_rest_as_multiplier():
    data = {"A": 0, "B": np.zeros((1, 3)), "Q": 0, "R": 1, "u_ref": [0, 0, 0]}
    cones = [{"norm": ["a", "b"], "slope": {"c": 1}}]
    problem = Problem(horizon=2, data=data, inputs=["a", "b", "c"], cones=cones)
    solver = build(problem, target="ansi")
    inside, outside, behind, degenerate = [1, 0, 2], [3, 4, 1], [1, 0, -2], [3, 4, -5]
    for target, wanted in ((inside, inside), (outside, [1.8, 2.4, 3]), (behind, [0] * 3), (degenerate, [0] * 3)):
        solver.set("u_ref", target)
        solution = solver.solve()
        assert solution.solved
        assert_close(solution.u[0], wanted, 1e-6)
        forces = [*solution.multipliers["mu_cone_norm"][0], -solution.multipliers["mu_cone"][0, 0]]
        assert_close(forces, np.subtract(target, wanted), 1e-6)
        assert not solution.multipliers["mu_cone"][-1].any()
    for wrong in ({"cone_radius": 1}, {"cone_radius": -1}, {"cone_soft_l1": 1}):
        assert max(residuals(problem.replace(data=data | {"u_ref": degenerate} | wrong), solution).values()) > 1e-2


def test_control_keeps_its_input_inside_the_cones_whatever_the_status():
    data = landing(np.random.default_rng(0)) | {"u_max": [4, 4, 19], "u_min": [-4, -4, 0], "du_max": 6, "du_min": -6}
    solver = build(Problem(horizon=6, data=data, cones=[TILT, THRUST | {"radius": 15}, GLIDE]), target="ansi")
    rng, statuses = np.random.default_rng(1), set()
    for step in range(150):
        solver.configure(max_iterations=[1, 3, 100][step % 3])
        solver.set("u_prev", last := rng.uniform(-25, 25, 3) if step % 2 else [0, 0, 9])
        x = np.full(6, np.nan) if step % 7 == 0 else rng.uniform(-10, 10, 6) + 12 * np.eye(6)[2]
        solution = solver.control(x)
        u = solution.u[0]
        statuses.add(solution.status)
        assert np.hypot(u[0], u[1]) <= 0.3 * u[2] + 1e-14 and np.linalg.norm(u) <= 15 + 1e-14
        assert (u <= data["u_max"]).all() and (u >= data["u_min"]).all()
        assert step % 2 or np.abs(u - last).max() <= 6
    assert {"solved", "max_iterations", "infeasible", "non_finite"} <= statuses


@slow
def test_an_infeasible_cone_is_named_and_the_next_solve_is_a_fresh_one():
    cones = [{"norm": ["u[0]", "u[1]"], "radius": 1}, {"norm": ["x[0]", "x[1]"], "radius": 3.9}]
    solver = build(Problem(horizon=4, data=PLANE | {"cone_soft_l1": np.inf}, cones=cones), target="ansi")
    solution = solver.solve()
    assert solution.status == "infeasible"
    assert "cones[1] at stage 1" in " ".join(explain(solver, solution))
    for name, values, status in (
        ("cone_radius", [-1, 9], "infeasible"),
        ("cone_soft_l1", [-1, 1], "invalid_argument"),
        ("cone_soft_l1", [0, np.inf], "solved"),
        ("cone_radius", [1, 4.1], "solved"),
        ("cone_soft_l1", np.inf, "solved"),
    ):
        solver.set(name, values)
        assert solver.solve().status == status
    assert_close(solver.solve().u[0], [-0.6, -0.8], 1e-7)


@slow
def test_a_cone_on_outputs_follows_the_operating_point_and_the_observer():
    data = {"A": 0.8 * np.eye(2), "B": 0.2 * np.eye(2), "Cy": np.eye(2), "W": 1, "R_du": 0.1}
    data |= {"y_op": [20, 10], "u_op": [1, 1], "y_ref": [30, 40]}
    cones = [{"norm": ["y[0]", "y[1]"], "radius": 25}]
    problem = Problem(horizon=8, data=data, cones=cones, observer="output-disturbance")
    solver, x = build(problem, target="ansi"), np.zeros(2)
    assert max(residuals(problem, solver.solve()).values()) < 1e-6
    for _ in range(300):
        y = x + data["y_op"] + [1, -2]
        x = 0.8 * x + 0.2 * (solver.control(y).u[0] - 1)
    assert_close(y, [15, 20], 1e-5)


@slow
def test_a_snapshot_carries_the_warm_start():
    data = soft_landing(np.random.default_rng(3))
    first, second = (build(Problem(horizon=8, data=data, cones=[TILT, THRUST, GLIDE]), target="ansi") for _ in "12")
    x = data["A"] @ data["x0"] + data["B"] @ first.control(data["x0"]).u[0] + data["b"]
    second.restore(first.save())
    assert (first.control(x).u[0] == second.control(x).u[0]).all()


@slow
@pytest.mark.parametrize(("seed", "compiler"), [(3, "clang"), (4, "gcc"), (None, "gcc")])
def test_the_code_is_strict_c89(seed, compiler, tmp_path):
    require(compiler)
    data, keys, constant = with_cones(seed) if seed else (PLANE, {"cones": [CIRCLE]}, [])
    problem = Problem("mpc", horizon=HORIZON, data=data, constant=constant, **keys)
    riccatigen.generate(problem, tmp_path, target="ansi", precision="single" if seed == 3 else "double")
    run(compiler, *STRICT, "-O1", "-c", tmp_path / "mpc.c", "-o", tmp_path / "mpc.o")


@pytest.mark.parametrize(
    "option",
    [
        *({"method": name} for name in ("condensed", "explicit", "active-set", "dual-active-set")),
        {"algorithm": "brunovsky"},
    ],
)
def test_what_cannot_take_cones_says_so(option, tmp_path):
    with pytest.raises(ProblemError, match="cannot take cones, as"):
        riccatigen.generate(Problem(horizon=3, data=PLANE, cones=[CIRCLE]), tmp_path, **option)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cones": CIRCLE}, "cones must be a list"),
        ({"cones": ["u[0]"]}, r"cones\[0\] must be a table"),
        ({"cones": [{"norm": []}]}, "norm must be a list of signals"),
        ({"cones": [CIRCLE | {"slopes": {}}]}, "unknown key"),
        ({"cones": [{"norm": ["ax"]}]}, "there is no signal"),
        ({"cones": [{"norm": ["u[2]"]}]}, "the inputs are 0 to 1"),
        ({"cones": [{"norm": ["y[0]"]}]}, "there is no Cy"),
        ({"cones": [{"norm": ["a", "u[0]"]}], "inputs": ["a", "b"]}, "a signal twice"),
        ({"cones": [{"norm": ["a"]}], "inputs": ["a", "b"], "states": ["c", "a"]}, r"Write x\[1\] or u\[0\]"),
        ({"cones": [CIRCLE | {"radius": np.nan}]}, "finite number"),
        ({"cones": [CIRCLE | {"slope": {"x[0]": "1"}}]}, "finite number"),
        ({"data": PLANE | {"cone_radius": 1}}, "no meaning without cones"),
        ({"cones": [CIRCLE], "data": PLANE | {"cone_radius": [1, 2]}}, "cone_radius is"),
        ({"cones": [CIRCLE], "kind": "mhe"}, "is for the kind mpc"),
    ],
)
def test_a_bad_cone_is_refused(keys, message):
    with pytest.raises(ProblemError, match=message):
        Problem(**{"horizon": 3, "data": PLANE} | keys)


def test_the_radius_follows_the_key_unless_the_data_gives_it():
    problem = Problem(horizon=3, data=PLANE, cones=[CIRCLE], continuous=True, sample_time=0.1, settable=[])
    assert "cone_radius" in problem.constant
    assert problem.replace(cones=[CIRCLE | {"radius": 2}]).value("cone_radius") == 2
    assert problem.replace(data=PLANE | {"cone_radius": 5}).value("cone_radius") == 5
