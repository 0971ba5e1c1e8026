"""What the Riccati solver promises beyond one solve."""

import numpy as np
import pytest

import riccatigen
from riccatigen._planner import plan
from riccatigen._render import render
from support import assert_close, assert_optimal, kkt_reference, random_data, random_problem, run_c

CLASSICAL, SQUARE_ROOT = 5, 18
ALL_MATRICES = ["A", "B", "Q", "S", "R", "QN"]


@pytest.fixture(params=[CLASSICAL, SQUARE_ROOT])
def solver(request):
    problem = random_problem(1, request.param, 3, 6, solver={"target": "ansi"})
    with riccatigen.build(problem) as built:
        assert ("square-root" in " ".join(built.plan.notes)) == (request.param == SQUARE_ROOT)
        yield built


def test_one_factorisation_serves_new_vectors(solver):
    problem, other = solver.problem, random_data(2, solver.problem.sizes["nx"], 3, 6)
    assert solver.factor() == "solved"
    changes = {}
    for name in ("x0", "b", "r", "qN", "A", "q", "QN"):
        changes[name] = other[name]
        solver.set(name, other[name])
        assert_optimal(solver.solve(), problem, **changes)


def test_gains_and_cost_to_go_reproduce_the_solution(solver):
    solver.solve()
    K, k, P, p = map(solver.get, ("gain", "feedforward", "cost_hessian", "cost_gradient"))
    other = kkt_reference(solver.problem, x0=np.arange(solver.problem.sizes["nx"]))
    assert_close(np.einsum("kij,kj->ki", K, other.x[:-1]) + k, other.u, 1e-10)
    assert_close(np.einsum("kij,kj->ki", P, other.x) + p, other.lam, 1e-10)


@pytest.mark.parametrize("rank", [0, 1, 3])
def test_singular_weights_and_zero_terminal_cost(solver, rank):
    nx = solver.problem.sizes["nx"]
    C = np.random.default_rng(rank).standard_normal((rank, nx)) * np.logspace(0, -3, nx)
    changes = {"Q": C.T @ C, "S": np.zeros((3, nx)), "QN": np.zeros((nx, nx))}
    for name, value in changes.items():
        solver.set(name, value)
    assert_optimal(solver.solve(), solver.problem, **changes)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_number_in_any_field_is_reported_and_forgotten(solver, bad):
    fresh = solver.solve()
    for name, good in solver.problem.data.items():
        spoilt = good.copy()
        spoilt.flat[-1] = bad
        solver.set(name, spoilt)
        assert (solver.factor(), solver.solve().status) == ("non_finite", "non_finite"), name
        solver.set(name, good)
        assert np.array_equal(solver.solve().lam, fresh.lam), name


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"R": -1e3}, "not_positive_definite"),
        ({"R": 0, "B": 0, "S": 0}, "not_positive_definite"),
        ({"A": 1e120}, "non_finite"),
        ({"x0": 1e308, "A": 1e3}, "non_finite"),
    ],
)
def test_a_failed_solve_has_its_status_and_leaves_no_trace(solver, changes, status):
    fresh, data = solver.solve(), solver.problem.data
    for name, factor in changes.items():
        solver.set(name, np.clip(data[name], -1, 1) * factor)
    assert solver.solve().status == solver.solve().status == status
    for name in changes:
        solver.set(name, data[name])
    assert np.array_equal(solver.solve().x, fresh.x)


def test_terminal_weight_follows_the_last_q_until_it_is_set():
    data = random_data(3, 3, 2, 4)
    problem = riccatigen.Problem("blank", "mpc", 4, nx=3, nu=2)
    solver = riccatigen.build(problem)
    terminal = data.pop("QN")
    for name, value in data.items():
        solver.set(name, value)
    assert_optimal(solver.solve(), problem, **data)
    solver.set("QN", terminal)
    solver.set("Q", data["Q"])
    assert_optimal(solver.solve(), problem, **data, QN=terminal)


def test_constant_matrices_are_factored_at_generation():
    def constant(horizon):
        options = {"algorithm": "riccati"}
        return random_problem(4, 4, 2, horizon, per_stage=False, constant=ALL_MATRICES, solver=options)

    short, long = plan(constant(500)), plan(constant(5000))
    assert short.const_bytes == long.const_bytes
    assert "factor_inputs" not in render(long)["random.c"]
    assert_optimal(riccatigen.build(short.problem).solve(), short.problem)


def test_a_singular_constant_problem_is_refused_at_generation():
    data = {"A": np.eye(2), "B": np.ones((2, 2)), "Q": np.eye(2), "R": np.zeros((2, 2))}
    with pytest.raises(riccatigen.ProblemError, match="R: "):
        plan(riccatigen.Problem("flat", "mpc", 3, data=data, constant=list(data), solver={"algorithm": "riccati"}))


def test_constant_zeros_and_ones_cost_no_multiplication():
    def multiplications(constant):
        data = {"A": np.eye(4) + np.eye(4, k=1), "B": np.eye(4, 1, k=-3), "Q": np.eye(4), "R": [[1]]}
        options = {"target": "ansi", "algorithm": "riccati"}
        text = render(plan(riccatigen.Problem("c", "mpc", 5, data=data, constant=constant, solver=options)))["c.c"]
        return text.split("void c_propagate")[1].split("\n}")[0].count(" * ")

    assert multiplications(["A", "B"]) == 0 < multiplications([])


def test_code_does_not_grow_with_the_horizon():
    def lines(horizon):
        return render(plan(riccatigen.Problem("c", "mpc", horizon, nx=6, nu=2)))["c.c"].count("\n")

    assert lines(3) == lines(100_000)


def test_c_interface_checks_stages_and_works_at_any_address(tmp_path):
    problem = random_problem(5, 3, 2, 4, per_stage=False, varying=["q"], name="t")
    riccatigen.generate(problem, tmp_path / "t")
    main = r"""
        #include "t.h"
        #include <stdio.h>
        #include <stdlib.h>
        #define SHOW(call) puts(t_status_name(call))
        int main(void)
        {
            t_solver *s = (t_solver *)((double *)malloc(2 * sizeof *s) + 1), *copy = (t_solver *)malloc(sizeof *s);
            t_real v[9] = {0};
            t_init(s);
            SHOW(t_set_q(s, T_N, v));
            SHOW(t_set_q(s, -2, v));
            SHOW(t_set_A(s, 0, v));
            SHOW(t_get_u(s, T_N, v));
            SHOW(t_get_x(s, T_N + 1, v));
            SHOW(t_set_x0(s, NULL));
            *copy = *s;
            SHOW(t_solve(copy));
            t_get_u(copy, 0, v);
            printf("%.17g %.17g %lu\n", v[0], v[1], (unsigned long)sizeof *s);
            return 0;
        }
    """
    *statuses, u0, u1, size = run_c(tmp_path / "t", main, tmp_path).split()
    assert statuses == [*["bad_stage"] * 5, "invalid_argument", "solved"]
    assert_close([float(u0), float(u1)], kkt_reference(problem).u[0], 1e-10)
    assert 0.9 * plan(problem).ram_bytes < int(size) <= plan(problem).ram_bytes


def test_start_values_that_end_in_zeros_are_copied_exactly():
    """GCC 12 with AVX-512 reads such a constant as a repeated one."""
    problem = random_problem(6, 6, 2, 2, per_stage=False, data={"x0": [0.5, 0.5, 0, 0, 0, 0]})
    assert_optimal(riccatigen.build(problem).solve(), problem)
