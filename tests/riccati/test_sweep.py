"""The Riccati solver against a KKT solve, over sizes around the tile edges and every way to store a field."""

import numpy as np
import pytest

import riccatigen
from riccatigen._kernels import select_isa
from support import STRICT, assert_optimal, random_data, require, run

MATRICES = ("A", "B", "Q", "S", "R", "QN")
OPTIONAL = ("b", "S", "q", "r", "QN", "qN", "x_ref", "u_ref")


def mixed_problem(seed, nx, nu, horizon, **solver):
    """Each field is absent, stored once, per stage or constant, by chance."""
    rng = np.random.default_rng(seed)
    data = random_data(seed, nx, nu, horizon, varying=False)
    data |= {"x_ref": rng.standard_normal(nx), "u_ref": rng.standard_normal(nu)}
    data["A"] = np.where(rng.random((nx, nx)) < 0.4, data["A"], np.eye(nx, k=1))
    data["B"] = data["B"] * (rng.random((nx, nu)) < 0.6)
    data = {name: value for name, value in data.items() if name not in OPTIONAL or rng.random() < 0.7}
    for name in sorted(data.keys() - {"QN", "qN", "x0"}):
        if rng.random() < 0.4:
            low, high = (1, 2) if name in ("Q", "R") else (0.5, 1)
            factors = rng.uniform(low, high, horizon + (name == "x_ref"))
            data[name] = np.multiply.outer(factors, data[name])
    share = rng.choice([0, 0.5, 1])
    constant = [name for name in data if rng.random() < (share if name in MATRICES else share / 2)]
    return riccatigen.Problem("mixed", "mpc", horizon, nx=nx, nu=nu, data=data, constant=constant, solver=solver)


def drawn(seed):
    rng = np.random.default_rng(seed)
    nx = int(rng.choice([2, 4, 8, 12, 16, 20, 24, 32, 40]) + rng.integers(-1, 2))
    nu = int(rng.choice([2, 4, 8, 12]) + rng.integers(-1, 2))
    return pytest.param(nx, nu, int(rng.integers(1, 9)), ("native", "ansi", "avx2")[seed % 3], marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("nx", "nu", "horizon", "target"),
    [
        (1, 1, 1, "native"),
        (1, 3, 4, "ansi"),
        (3, 5, 1, "native"),
        (4, 4, 6, "native"),
        (5, 2, 7, "ansi"),
        (9, 3, 5, "native"),
        (13, 17, 3, "ansi"),
        (33, 5, 4, "native"),
        *map(drawn, range(30)),
    ],
)
def test_solution_matches_the_kkt_reference(nx, nu, horizon, target):
    if not select_isa(target, "double", nx).runs_here:
        pytest.skip(f"this machine cannot run {target}")
    problem = mixed_problem(1000 * nx + 10 * nu + horizon, nx, nu, horizon, target=target, algorithm="riccati")
    assert_optimal(riccatigen.build(problem).solve(), problem)


@pytest.mark.parametrize(
    ("nx", "target"), [(7, "native"), (18, "ansi"), pytest.param(50, "native", marks=pytest.mark.slow)]
)
def test_single_precision(nx, target):
    problem = mixed_problem(nx, nx, 4, 6, target=target, precision="single", algorithm="riccati")
    assert_optimal(riccatigen.build(problem).solve(), problem, tolerance=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_every_way_to_store_fields_compiles_without_warnings(seed, tmp_path):
    target = ("ansi", "avx2", "avx512", "neon")[seed % 4]
    riccatigen.generate(mixed_problem(seed, 1 + seed, 2, 3, target=target, algorithm="riccati"), tmp_path)
    run(require("clang" if seed % 3 else "gcc"), *STRICT, "-c", "mixed.c", cwd=tmp_path)
