"""A rocket's landing with a thrust cone: a cold solve beside QOCOGEN's C, and instructions on a Cortex-M4F.

The landing is that of the example `rocket`, with its tilt cone, a largest upward thrust and the ground. Both have
their default tolerances. QOCOGEN, which needs `pip install qocogen`, has its own flags, and loads its data before each
solve as its own timing does. Its C is slow to compile, which --build-only does beforehand. On the Cortex-M4F, the
steps are the calls of `control` along a closed loop, in single precision.
"""

import contextlib
import importlib
import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import riccatigen
from riccatigen._problem import Array, Problem
from tools import firmware
from tools.benchmarks.firmware import definitions
from tools.harness import Benchmark, Call, calls, load_c, loops, race, require_agreement, sizes_of
from tools.harness.native import ffi

MOST_THRUST = 20
STEPS = 20

_PEER = """
static Workspace work;
int peer_solve(void *inputs)
{
    int i;
    set_default_settings(&work);
    work.settings.verbose = 0;
    load_data(&work);
    qoco_custom_solve(&work);
    for (i = 0; i < INPUTS; ++i) {
        ((double *)inputs)[i] = work.sol.x[i];
    }
    return work.sol.status != QOCO_CUSTOM_SOLVED;
}
"""


def landing(horizon: int) -> Problem:
    rocket = riccatigen.load_problem(loops.EXAMPLES / "rocket" / "problem.toml")
    data = {name: rocket.value(name) for name in ("A", "B", "b", "Q", "R", "u_ref", "x0")}
    data |= {"u_max": np.array([np.inf, np.inf, MOST_THRUST]), "x_min": np.where(np.arange(6) == 2, 0, -np.inf)}
    cones = [{"norm": ["u[0]", "u[1]"], "slope": {"u[2]": 0.3}}]
    return Problem("mpc", "mpc", horizon, data=data, cones=cones, settable=[])


def qocogen_solver(problem: Problem, inputs: Array) -> Call:
    """QOCOGEN's solver over [u_0..u_{N-1}, x_1..x_N], which writes the inputs to this array."""
    value, n = problem.value, problem.horizon
    stages, ((_, slope),) = np.eye(n), problem.controller.cones[0].slope
    P = sparse.block_diag([np.kron(stages, value("R")), np.kron(stages, value("Q"))]).toarray()
    c = np.r_[np.tile(-value("R") @ value("u_ref"), n), np.zeros(6 * n)]
    A = np.hstack([np.kron(stages, -value("B")), np.eye(6 * n) - np.kron(np.eye(n, k=-1), value("A"))])
    b = np.tile(value("b"), n) + np.pad(value("A") @ value("x0"), (0, 6 * n - 6))
    limits: Array = sparse.block_diag([np.kron(stages, np.eye(3)[2]), np.kron(stages, -np.eye(6)[2])]).toarray()
    cones = np.pad(np.kron(stages, -np.array([[0, 0, slope], [1, 0, 0], [0, 1, 0]])), ((0, 0), (0, 6 * n)))
    G, h = np.vstack([limits, cones]), np.r_[np.full(n, MOST_THRUST), np.zeros(4 * n)]
    weights, dynamics, rows = map(sparse.csc_matrix, (P, A, G))
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        generate = importlib.import_module("qocogen").generate_solver
        generate(9 * n, 5 * n, 6 * n, weights, c, dynamics, b, rows, h, 2 * n, n, [3] * n, scratch, "peer")
        directory = Path(scratch) / "peer"
        sources = [path.read_text() for path in sorted(directory.glob("*.c")) if path.name != "runtest.c"]
        texts = [_with_headers(text, directory, set()) for text in (*sources, f'#include "qoco_custom.h"\n{_PEER}')]
    flags = ["-O3", "-march=native", "-fno-semantic-interposition", "-Wl,-Bsymbolic", "-w", f"-DINPUTS={3 * n}"]
    library: Any = load_c(texts, "int peer_solve(void *);", flags)
    return Call(library.peer_solve, ffi.from_buffer(inputs.data), library)


def _with_headers(text: str, directory: Path, seen: set[Path]) -> str:
    """The text with the directory's headers in place, so that the build cache knows it by its content."""
    lines = []
    for line in text.splitlines():
        header = directory / line.removeprefix("#include ").strip('"') if line.startswith('#include "') else None
        if header is None:
            lines.append(line)
        elif header not in seen:
            seen.add(header)
            lines.append(_with_headers(header.read_text(), directory, seen))
    return "\n".join(lines)


def on_cortex_m4f(problem: Problem, directory: Path) -> dict[str, float | str]:
    """Replay a closed loop that was recorded in double precision."""
    solver, states, inputs = riccatigen.build(problem, target="ansi"), [problem.value("x0")], []
    for _ in range(STEPS):
        inputs.append(np.array(np.asarray(solver.control(states[-1]).u)[0]))
        states.append(problem.value("A") @ states[-1] + problem.value("B") @ inputs[-1] + problem.value("b"))
    riccatigen.generate(problem, directory, target="ansi", precision="single")
    (directory / "tables.c").write_text(definitions({"states": np.array(states), "exact": np.array(inputs)}, "const "))
    flags = [*loops.size_macros(problem, "float"), f"-I{directory}", f"-DSTEPS={STEPS}", "-DACCURACY=1e-2f"]
    sources = [loops.SOURCES / "board_main.c", loops.SOURCES / "ours.c", directory / "tables.c", directory / "mpc.c"]
    image = firmware.run_sources(sources, flags, directory)
    row: dict[str, float | str] = {"flash, bytes": float(image.flash), "RAM, bytes": float(image.ram)}
    for start, (_, error), ticks in zip(("cold", "warm"), image.printed["result"], image.printed["ticks"], strict=True):
        counts = ticks * firmware.INSTRUCTIONS_PER_TICK
        row[start] = f"{counts.mean():,.0f} / {counts.max():,.0f}" if error < 1e29 else "not solved"
        row[f"{start}: input error"] = f"{error:.0e}" if error < 1e29 else ""
    return row


def main(argv: Sequence[str] | None = None) -> None:
    with Benchmark("cones", __doc__, argv) as benchmark:
        table = benchmark.table("qocogen", "A landing from cold, in microseconds", "nx/nu/N")
        for label in table.select(["6/3/20"]):
            problem = landing(sizes_of(label)[-1])
            solver, theirs = riccatigen.build(problem), np.zeros((problem.horizon, 3))
            contenders = {"riccatigen": calls(solver, "solve"), "QOCOGEN": [qocogen_solver(problem, theirs)]}
            if not benchmark.build_only:
                row = {name: 1e6 * seconds for name, seconds in race(contenders, benchmark.seconds).items()}
                error = require_agreement(1e-3, u=(solver.solve().u, theirs))
                table.add(label, {**row, "ratio": row["QOCOGEN"] / row["riccatigen"], "difference": f"{error:.0e}"})
        table = benchmark.table("cortex_m4f", "On a Cortex-M4F: instructions in the mean / worst step", "nx/nu/N")
        for label in () if benchmark.build_only else table.select(["6/3/10"]):
            with tempfile.TemporaryDirectory() as directory:
                table.add(label, on_cortex_m4f(landing(sizes_of(label)[-1]), Path(directory)))


if __name__ == "__main__":
    main()
