"""The active-set method on control problems, against dense KKT solutions."""

import numpy as np
import pytest

import riccatigen
from riccatigen._methods.active_set import suitability
from riccatigen._planner.outline import outline
from riccatigen._studies.check.mpc import residuals
from support import SANITIZE, STRICT, assert_case, assert_close, case, require, require_module, run_c

from .boxed import FAMILIES, assert_optimum, draw, held_solution, load, problem

slow = pytest.mark.slow
SIZE = 5, 3, 11


@pytest.fixture(scope="module")
def built():
    with riccatigen.build(problem(draw(0, *SIZE))) as solver:
        yield solver


@pytest.fixture
def solver(built):
    built.reset()
    return built


@pytest.mark.parametrize("family", FAMILIES)
def test_seeded_problems_are_solved_with_their_multipliers(solver, family):
    for seed in range(12):
        data = draw(seed, *SIZE, family)
        solution = load(solver, data).solve()
        assert_optimum(solution, data)
        assert solution.iterations <= 35


def drawback(stated):
    return suitability.drawback(stated, outline(stated).qp)


def test_it_converges_where_the_plain_primal_dual_iteration_cycles(solver):
    def cycles(data):
        side, seen = np.zeros(data["u_min"].shape), []
        while not any((side == before).all() for before in seen):
            seen.append(side)
            step = held_solution(data, np.choose(side.astype(int) + 1, [data["u_min"], np.nan, data["u_max"]]))
            beyond = 1.0 * (step.u > data["u_max"]) - (step.u < data["u_min"])
            side = np.where(side == 0, beyond, side * (side * step.mu > 0))
        return not (side == seen[-1]).all()

    hard = next(data for data in (draw(seed, *SIZE, "cheap") for seed in range(30)) if cycles(data))
    assert_optimum(load(solver, hard).solve(), hard)


def test_the_units_of_states_inputs_and_cost_do_not_matter(solver):
    rng = np.random.default_rng(0)
    for seed in range(16):
        data = draw(seed, *SIZE, "tight")
        x, u, cost = (10 ** rng.uniform(-decades, decades, n) for decades, n in ((3, 5), (3, 3), (8, 1)))
        factors = {"A": np.outer(x, 1 / x), "B": np.outer(x, 1 / u), "b": x, "x0": x, "u_min": u, "u_max": u}
        factors |= {"R": cost / np.outer(u, u), "S": cost / np.outer(u, x), "r": cost / u}
        factors |= dict.fromkeys(("Q", "QN"), cost / np.outer(x, x)) | dict.fromkeys(("q", "qN"), cost / x)
        plain = load(solver, data).solve()
        scaled = load(solver, {name: data[name] * factors[name] for name in data}).solve()
        assert (scaled.status, scaled.iterations) == ("solved", plain.iterations)
        assert_close(scaled.u / u, plain.u)


def test_a_singular_hessian_is_solved_and_an_unbounded_problem_is_not(solver):
    """Two inputs act alike and cost nothing but a linear term."""
    for seed in range(8):
        data = draw(seed, *SIZE, "no_input_weight")
        data["B"][:, :, 1] = data["B"][:, :, 0]
        solution = load(solver, data).solve()
        assert solution.status == "solved"
        assert max(residuals(problem(data), solution).values()) < 1e-8
    assert load(solver, {"u_min": np.full(3, -np.inf), "u_max": np.full(3, np.inf)}).solve().status != "solved"


@pytest.mark.parametrize("limit", [1, 2, 3])
def test_stopped_early_the_inputs_are_within_bounds_and_the_states_follow(solver, limit):
    data = draw(1, *SIZE, "cheap")
    solver.configure(max_iterations=limit)
    solution = load(solver, data).solve()
    assert (solution.status, solution.iterations) == ("max_iterations", limit)
    assert_close(np.clip(solution.u, data["u_min"], data["u_max"]), solution.u, 0)
    assert_close(solution.x, held_solution(data, solution.u).x)
    assert solver.get("residuals")[0] > 1e-8


def test_a_shifted_working_set_saves_iterations_in_closed_loop(solver):
    data = draw(3, *SIZE, "tight")
    data |= {name: data[name][:1].repeat(SIZE[2], 0) for name in ("u_min", "u_max")}
    counts = {}
    for warm in (False, True):
        load(solver, data).configure(warm_start=warm)
        x, counts[warm] = data["x0"], 0
        for _ in range(20):
            solver.set("x0", x)
            solution = solver.solve()
            assert_optimum(solution, data | {"x0": x})
            x, counts[warm] = solution.x[1], counts[warm] + solution.iterations
            solver.shift()
    assert counts[True] < 0.7 * counts[False]


def test_the_shift_moves_the_working_set_with_the_problem(solver):
    data = draw(4, *SIZE, "plain")
    solver.configure(warm_start=True)
    for name in ("u_min", "u_max"):
        data[name][-1] = data[name][-2]
    data["B"][-2:] = data["S"][-2:] = data["r"][-2:] = 0
    data["A"][-2:], data["Q"][-2:], data["q"][-2:], data["b"][-2:] = np.eye(5), 0, 0, 0
    first = load(solver, data).solve()
    later = {name: v if name in ("QN", "qN", "x0") else np.concatenate([v[1:], v[-1:]]) for name, v in data.items()}
    solver.shift()
    second = load(solver, later | {"x0": first.x[1]}).solve()
    assert first.iterations > second.iterations == 1
    assert_close(second.u[:-1], first.u[1:])


def test_each_change_between_warm_solves_is_noticed(solver):
    """Fields change one at a time, so that the factorisation is reused in part."""
    data = draw(0, *SIZE, "plain")
    load(solver, data).configure(warm_start=True)
    unbounded = {"u_min": np.full(data["u_min"].shape, -np.inf), "u_max": np.full(data["u_max"].shape, 1e12)}
    other = draw(1, *SIZE, "plain")
    changes = [(name, other[name]) for name in ("x0", "q", "u_max", "qN", "b", "A", "r", "QN", "u_min")]
    for name, value in [*changes, *unbounded.items(), ("u_max", other["u_max"])]:
        solver.solve()
        data[name] = value
        solver.set(name, value)
        assert_optimum(solver.solve(), data)


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [("x0", np.nan, "non_finite"), ("x0", 1e308, "non_finite"), ("R", -9.0, "not_positive_definite")],
)
def test_after_a_failure_the_solver_is_as_fresh(solver, name, value, status):
    data = draw(2, *SIZE)
    fresh = load(solver, data).solve()
    load(solver, draw(5, *SIZE)).solve()
    solver.set(name, np.full_like(data[name], value))
    assert solver.solve().status == status
    again = load(solver, data).solve()
    assert again.iterations == fresh.iterations
    assert (again.u == fresh.u).all()


def test_crossed_bounds_are_named(solver):
    solver.set("u_min", [0, 50, 0], stage=4)
    with pytest.raises(riccatigen.ProblemError, match=r"u_min\[1\] is above u_max\[1\] at stage 4"):
        solver.solve()


@pytest.mark.parametrize(
    "more", [{"x_max": np.ones(5)}, {"D": np.ones((1, 3)), "g_max": [1]}, {"CN": np.ones((1, 5)), "gN_min": [0]}]
)
def test_other_constraints_are_refused(tmp_path, more):
    with pytest.raises(riccatigen.ProblemError, match="--method interior-point"):
        riccatigen.generate(problem(draw(0, *SIZE) | more), tmp_path / "out")
    assert drawback(problem(draw(0, *SIZE) | more))
    assert not (tmp_path / "out").exists()


def test_auto_is_warned_off_stiff_and_unknown_problems():
    data = draw(0, *SIZE)
    cheap = data | {"S": 0 * data["S"], "R": data["R"] / 50, "A": data["A"] / 2}
    assert drawback(problem(data)) is None
    assert drawback(problem(cheap)) is None
    assert "R is so small" in drawback(problem(cheap, precision="single"))
    for change in ({"R": 0 * data["R"]}, {"A": 2 * np.eye(5)}, {"A": 1e300 * np.eye(5)}):
        assert "R is so small" in drawback(problem(cheap | change))
    assert "foreseen" in drawback(riccatigen.Problem("blind", "mpc", 5, nx=2, nu=1, varying=["u_max"]))


@pytest.mark.parametrize(
    ("size", "options"),
    [
        (SIZE, {"algorithm": "tree", "threads": 3, "batch_length": 2}),
        ((3, 5, 1), {"target": "ansi"}),
        pytest.param(SIZE, {"algorithm": "tree", "parallel": "mpi", "threads": 3}, marks=slow),
        pytest.param(SIZE, {"algorithm": "tree", "reduction": "parametric", "batch_length": 2}, marks=slow),
        pytest.param(SIZE, {"threads": 2}, marks=slow),
        pytest.param(SIZE, {"precision": "single"}, marks=slow),
        pytest.param((34, 9, 5), {}, marks=slow),
    ],
    ids=str,
)
def test_other_algorithms_workers_and_targets(size, options):
    if options.get("parallel") == "mpi":
        require("mpicc", "mpiexec")
    families = [family for family in FAMILIES if size[0] > size[1] or family != "no_input_weight"]
    with riccatigen.build(problem(draw(0, *size), **options)) as solver:
        for seed, family in enumerate(families):
            data = draw(seed, *size, family)
            assert_optimum(load(solver, data).solve(), data, 1e-3 if "precision" in options else 1e-7)
        data = draw(1, *size, "tight")
        load(solver, data).configure(max_iterations=1)
        stopped = solver.solve()
        assert stopped.status == "max_iterations"
        assert_close(stopped.x, held_solution(data, stopped.u).x, 1e-5)
        solver.configure(max_iterations=50, warm_start=True)
        solver.shift()
        assert_optimum(solver.solve(), data, 1e-3)


@slow
def test_brunovsky_coordinates_with_constant_data():
    data = draw(1, 6, 2, 12, "plain")
    once = data | {name: data[name][0] for name in "ABQRS"}
    with riccatigen.build(problem(once, constant=[*"ABQRS", "u_min"], algorithm="brunovsky")) as solver:
        assert_optimum(solver.solve(), data)


@slow
@pytest.mark.parametrize("algorithm", ["riccati", "tree"])
@pytest.mark.parametrize("name", ["distillation_column", "input_bounds", "input_pinned_by_equal_bounds"])
def test_reference_cases(name, algorithm):
    path = case("constrained", name)
    with riccatigen.build(riccatigen.load_problem(path), method="active-set", algorithm=algorithm) as solver:
        solution = solver.solve()
        assert_case(solution, path)
        assert max(residuals(solver.problem, solution).values()) < 1e-10


MAIN = """
#include <stdio.h>
#include "boxed.h"
static boxed_solver s;
int main(void)
{
    boxed_init(&s);
    boxed_set_warm_start(&s, 1);
    boxed_solve(&s);
    boxed_shift(&s);
    printf("%s ", boxed_status_name(boxed_solve(&s)));
    printf("%.9g\\n", (double)boxed_get_objective(&s));
    return 0;
}
"""


@pytest.mark.parametrize(
    ("compiler", "flags", "options"),
    [
        ("gcc", (*STRICT, "-O1"), {"target": "ansi"}),
        pytest.param("clang", (*STRICT, "-Wdouble-promotion"), {"target": "avx2", "precision": "single"}, marks=slow),
        pytest.param("g++", ("-Wall", "-Wextra", "-Werror"), {"target": "neon"}, marks=slow),
        pytest.param("gcc", SANITIZE, {"target": "ansi"}, marks=slow),
    ],
)
def test_the_c_is_strict_and_works_with_one_bound(tmp_path, compiler, flags, options):
    data = draw(0, 3, 2, 6, "tight")
    del data["u_min"]
    riccatigen.generate(problem(data, **options), tmp_path / "boxed")
    status, objective = run_c(tmp_path / "boxed", MAIN, tmp_path, compiler=compiler, flags=flags).split()
    optimize = require_module("scipy.optimize")
    best = optimize.minimize(
        lambda u: ((at := held_solution(data, u.reshape(6, 2))).objective, -at.mu.ravel()),
        data["u_max"].ravel(),
        jac=True,
        bounds=[(None, limit) for limit in data["u_max"].ravel()],
        tol=1e-13,
    )
    assert status == "solved"
    assert_close(float(objective), best.fun, 1e-5)
