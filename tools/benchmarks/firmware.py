"""Flash, RAM, stack and instructions on a Cortex-M4F under QEMU, beside DAQP and OSQP's generated code.

All solve, in single precision, the states of one closed loop that was recorded in double precision, and a step goes
from the state to the first input. Our solver has its default settings, and DAQP those in daqp_peer.c. OSQP gets the
loosest tolerance, in half decades, that keeps its first inputs within 1e-3 of the largest exact one, or else the one
that comes nearest. It has its smallest embedded mode, in which the matrices and rho are fixed, and the best rho of a
grid. The peers' warm starts are their own, which do not shift the last solution.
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
from tools.harness import Benchmark, daqp, loops
from tools.harness.few_moves import LOOPS
from tools.harness.loops import SOURCES, Loop

REGULATORS = ("quadrotor 10", "chain 12/4/10")
PLANTS = (*LOOPS, *REGULATORS)
ACCURACY = 1e-3
OSQP_SETTINGS = {"adaptive_rho": False, "check_termination": 5, "check_dualgap": False, "verbose": False}


def sparse_qp(problem: Problem) -> dict[str, Any]:
    """OSQP's data over [u_0..u_{N-1}, x_0..x_N], with no rows for what has no bound."""
    value, n, nx = problem.value, problem.horizon, problem.sizes["nx"]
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
                if not np.abs(result.x[: inputs.size] - inputs.ravel()).max() <= ACCURACY * np.abs(exact).max():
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


def write_solver(solver: str, loop: Loop, directory: Path) -> tuple[list[Path], list[str]]:
    """Write what a solver needs into the directory; return its C files and the compiler's flags for it."""
    if solver == "OSQP":
        (directory / "bounds.c").write_text(
            definitions(generate_osqp(loop.problem, loop.states, loop.inputs[:, 0], directory))
        )
        sources = [SOURCES / "osqp.c", directory / "bounds.c", directory / "workspace.c"]
        return [*sources, *sorted(directory.glob("src/*.c"))], [
            f"-I{directory}/inc/{part}" for part in ("public", "private")
        ]
    if solver == "DAQP":
        (directory / "least_distance.h").write_text(daqp.least_distance(loop.problem).tables())
        sources, headers = daqp.core()
        flags = ["-DDAQP_SINGLE_PRECISION", "-fsingle-precision-constant", "-w", f"-I{headers}"]
        flags.append(f"-DPRIMAL_TOLERANCE={1e-5 if 'y_ref' in loop.problem.fields else 1e-4}f")
        return [SOURCES / "daqp_peer.c", *sources], [*daqp.FLAGS, *flags]
    riccatigen.generate(loop.problem, directory, target="ansi", precision="single")
    return [SOURCES / "ours.c", directory / "mpc.c"], []


def measure(loop: Loop, solver: str, directory: Path) -> dict[str, float | str]:
    """One row of the table. The recorded loop is not counted as memory."""
    sources, flags = write_solver(solver, loop, directory)
    (directory / "tables.c").write_text(definitions({"states": loop.states, "exact": loop.inputs[:, 0]}, "const "))
    scale = np.abs(loop.inputs).max()
    flags += [*loops.size_macros(loop.problem, "float"), f"-I{directory}"]
    flags += [f"-DSTEPS={len(loop.states)}", f"-DACCURACY={ACCURACY * scale:e}f"]
    image = firmware.run_sources([SOURCES / "board_main.c", directory / "tables.c", *sources], flags, directory)
    row: dict[str, float | str] = {
        "flash, bytes": float(image.flash - 4 * (loop.states.size + loop.inputs[:, 0].size)),
        "RAM, bytes": float(image.ram - 4 * len(loop.states)),
        "stack, bytes": float(image.stack),
    }
    for start, (_, error), ticks in zip(("cold", "warm"), image.printed["result"], image.printed["ticks"], strict=True):
        counts = ticks * firmware.INSTRUCTIONS_PER_TICK
        figures = " / ".join(f"{count:,.0f}" for count in (counts.mean(), np.median(counts), counts.max()))
        row[start] = figures if error < 1e29 else "not solved"
        row[f"{start}: input error"] = f"{error / scale:.0e}" if error < 1e29 else ""
    return row


def main(argv: Sequence[str] | None = None) -> None:
    """Measure each solver on each plant. OSQP runs on the regulators only."""
    with Benchmark("firmware", __doc__, argv, [loops.FLAGS, loops.METHOD_FLAG]) as benchmark:
        title = "Controllers on a Cortex-M4F: instructions in the mean / median / worst step"
        table = benchmark.table("cortex_m4f", title, "plant, solver")
        plants = loops.plants(PLANTS, benchmark.arguments.cases)
        labels = [
            f"{plant}, {solver}"
            for plant in plants
            for solver in ("riccatigen", "DAQP", "OSQP")[: 2 + (plant in REGULATORS)]
        ]
        for label in () if benchmark.build_only else table.select(labels):
            plant, solver = label.rsplit(", ", 1)
            problem = loops.with_constant_matrices(plants[plant]()).with_options(method=benchmark.arguments.method)
            loop = loops.record(problem)
            assert loop
            with tempfile.TemporaryDirectory() as directory:
                table.add(label, measure(loop, solver, Path(directory)))


if __name__ == "__main__":
    main()
