"""Flash, RAM, stack and instructions on a Cortex-M4F under QEMU, beside OSQP's generated code.

Both solve, in single precision, the states of one closed loop that was recorded in double precision. Each
gets the loosest tolerance, in half decades, that keeps all its inputs within 1e-3 of the largest exact one,
or else the one that comes nearest. OSQP has its smallest embedded mode, in which the matrices and rho are fixed,
and the best rho of a grid. Its warm start is its own, which does not shift the last solution.
"""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import riccatigen
from riccatigen._problem import Array, Problem
from tools import firmware
from tools.harness import Benchmark, chain_data

SOURCES = Path(__file__).with_name("firmware_c")
STEPS, HORIZON, ACCURACY = 12, 10, 1e-3
OSQP_SETTINGS = {"adaptive_rho": False, "check_termination": 5, "check_dualgap": False, "verbose": False}


def controller(plant: str) -> Problem:
    """A 12/4/10 controller with bounds on inputs and states, and constant matrices."""
    if plant == "quadrotor":
        data = riccatigen.load_problem(firmware.EXAMPLE.parent / "quadrotor" / "problem.toml").data
    else:
        data = chain_data(12, 4)
    return Problem("mpc", "mpc", HORIZON, data=data, constant=["A", "B", "Q", "R"])


def closed_loop(problem: Problem) -> tuple[Array, Array]:
    """The state at each step, and the exact inputs over the horizon from it."""
    states, inputs = [problem.data["x0"]], []
    with riccatigen.build(problem, tolerance=1e-10) as solver:
        for _ in range(STEPS):
            solver.set("x0", states[-1])
            solution = solver.solve()
            if not solution.solved or solution.u is None:
                raise RuntimeError(f"the reference solve ended with {solution.status}")
            states.append(solution.x[1])
            inputs.append(solution.u.ravel())
    return np.array(states[:-1]), np.array(inputs)


def sparse_qp(problem: Problem) -> dict[str, Any]:
    """OSQP's data over [u_0..u_{N-1}, x_0..x_N], with no rows for what has no bound."""
    value, n, nx = problem.value, HORIZON, problem.sizes["nx"]
    inputs = sparse.kron(np.eye(n + 1, n, -1), -value("B"))
    states = sparse.eye((n + 1) * nx) - sparse.kron(np.eye(n + 1, k=-1), value("A"))
    lower, upper = (
        np.r_[np.tile(value(f"u_{side}"), n), np.full(nx, none), np.tile(value(f"x_{side}"), n)]
        for side, none in (("min", -np.inf), ("max", np.inf))
    )
    rows, given = np.isfinite(lower) | np.isfinite(upper), np.r_[value("x0"), np.zeros(n * nx)]
    weights = sparse.block_diag([sparse.csr_matrix(m) for m in [value("R")] * n + [value("Q")] * (n + 1)])
    matrix = sparse.csc_matrix(np.vstack([sparse.hstack([inputs, states]).toarray(), np.eye(len(rows))[rows]]))
    return {
        "P": sparse.csc_matrix(weights),
        "q": np.r_[np.zeros(inputs.shape[1]), np.tile(-value("Q") @ value("x_ref"), n + 1)],
        "A": matrix,
        "l": np.r_[given, np.maximum(lower[rows], -1e30)],
        "u": np.r_[given, np.minimum(upper[rows], 1e30)],
    }


def generate_osqp(problem: Problem, states: Array, exact: Array, directory: Path) -> dict[str, Array]:
    """Write OSQP's code with the rho that reaches the accuracy soonest; return the bounds that it updates."""
    import osqp

    qp, nx = sparse_qp(problem), problem.sizes["nx"]

    def set_up(rho: float, **settings: object) -> Any:
        solver = osqp.OSQP()
        solver.setup(**qp, **OSQP_SETTINGS, rho=rho, **settings)
        return solver

    def iterations(rho: float) -> float:
        for tolerance in 10 ** np.arange(-1.5, -6.1, -0.5):
            solver, total = set_up(rho, eps_abs=tolerance, eps_rel=tolerance, warm_starting=False), 0
            for x, inputs in zip(states, exact, strict=True):
                solver.update(l=np.r_[x, qp["l"][nx:]], u=np.r_[x, qp["u"][nx:]])
                result = solver.solve(raise_error=False)
                total += result.info.iter
                if not np.abs(result.x[: len(inputs)] - inputs).max() <= ACCURACY * np.abs(exact).max():
                    break
            else:
                return total
        return np.inf

    best = min(10 ** np.arange(-1, 1.6, 0.25), key=iterations)
    set_up(best).codegen(str(directory), extension_name=None, use_float=True, force_rewrite=True)
    return {"lower": qp["l"], "upper": qp["u"]}


def definitions(arrays: Mapping[str, Array], qualifier: str = "") -> str:
    """C definitions of float arrays."""
    return "".join(
        f"{qualifier}float {name}[] = {{{', '.join(f'{number:.9e}f' for number in array.ravel())}}};\n"
        for name, array in arrays.items()
    )


def measure(plant: str, solver: str, directory: Path) -> dict[str, float | str]:
    """One row of the table. The recorded loop is not counted as flash."""
    problem = controller(plant)
    states, exact = closed_loop(problem)
    tables, scale = definitions({"states": states, "exact": exact}, "const "), np.abs(exact).max()
    if solver == "OSQP":
        tables += definitions(generate_osqp(problem, states, exact, directory))
        sources = [SOURCES / "osqp.c", directory / "workspace.c", *sorted(directory.glob("src/*.c"))]
    else:
        riccatigen.generate(problem, directory, target="ansi", precision="single")
        sources = [SOURCES / "ours.c", directory / "mpc.c"]
    (directory / "tables.c").write_text(tables)
    macros = {"STEPS": STEPS, "HORIZON": HORIZON, "NX": 12, "NU": 4, "ACCURACY": f"{ACCURACY * scale:e}f"}
    flags = [f"-D{name}={value}" for name, value in macros.items()]
    flags += [f"-I{directory / part}" for part in (".", "inc/public", "inc/private")]
    image = firmware.run_sources([SOURCES / "main.c", directory / "tables.c", *sources], flags, directory)
    row: dict[str, float | str] = {
        "flash, bytes": float(image.flash - 4 * (states.size + exact.size)),
        "RAM, bytes": float(image.ram),
        "stack, bytes": float(image.stack),
    }
    for start, (_, error), ticks in zip(("cold", "warm"), image.printed["result"], image.printed["ticks"], strict=True):
        millions = ticks * firmware.INSTRUCTIONS_PER_TICK / 1e6
        row[f"{start}: million instructions, median / worst"] = f"{np.median(millions):.2f} / {millions.max():.2f}"
        row[f"{start}: input error"] = f"{error / scale:.0e}"
    return row


def main(argv: Sequence[str] | None = None) -> None:
    """Measure each solver on each plant."""
    with Benchmark("firmware", __doc__, argv) as benchmark:
        table = benchmark.table("cortex_m4f", "A 12/4/10 controller on a Cortex-M4F", "plant, solver")
        labels = [f"{plant}, {solver}" for plant in ("quadrotor", "chain") for solver in ("riccatigen", "OSQP")]
        for label in () if benchmark.build_only else table.select(labels):
            plant, solver = label.split(", ")
            with tempfile.TemporaryDirectory() as directory:
                table.add(label, measure(plant, solver, Path(directory)))


if __name__ == "__main__":
    main()
