"""The tree with a worker for each batch of two stages, simulated on one core.

Each node is timed alone, with its worker's memory in the cache, as its median over the runs; the slowest nodes of
all levels are added up. Messages are those that the MPI solver sends along that path, at the one-way times
measured between two local ranks.
"""

import math
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from riccatigen import Solver
from riccatigen._render.library import library_files
from riccatigen._studies.plot.figure import panels
from tools.benchmarks import ranks
from tools.benchmarks.riccati import loaded_solver
from tools.harness import Benchmark, Table, calls, load_c, race, require_agreement, sample, sizes_of
from tools.harness.native import ffi

NX = NU = 20
HORIZONS = [2**power for power in range(2, 15)]
YARDSTICK = 45
"""The serial horizon that takes as long as N = 512 on the cluster of Nielsen and Axehill."""
_LEAST_RUNS = 7
_MESSAGES_OF = NX, NU, 8
_DECLARATIONS = """
typedef struct { void *solver; double *seconds; int *counts; int items, jobs; } record;
void time_items(record *, int, void *, void *);
"""


def _timer(solver: Solver) -> Any:
    plan, name = solver.plan, solver.problem.name
    names = [buffer.member for buffer in plan.memory.buffers if buffer.staged]
    shared = ", ".join(f"ARRAY({name})" for name in names)
    macros = {"SOLVER": f"{name}_solver", "WORK": f"{name}_work", "WORKERS": plan.frame.parts, "SHARED": shared}
    head = library_files(plan)[f"{name}.h"] + "".join(f"#define {key} {value}\n" for key, value in macros.items())
    return load_c([head + Path(__file__).with_suffix(".c").read_text()], _DECLARATIONS)


def longest_path(tree: Solver, serial: Solver, seconds: float) -> tuple[float, float]:
    """Of a factorisation and a solve on a power of two of workers; and the time of a serial solver, taken in turn."""
    library, handle = _timer(tree), ffi.cast("void *", tree._handle)
    times, counts = np.zeros(16 * tree.plan.frame.parts + 64), np.zeros(256, np.intc)
    arrays = ffi.from_buffer("double[]", times.data), ffi.from_buffer("int[]", counts.data)
    record: Any = ffi.new("record *", [handle, *arrays])
    tree._library.declare(f"typedef void {tree.problem.name}_parallel_for;")
    install = ffi.cast("void (*)(void *, void *, void *)", tree._library.function("set_parallel_for"))
    install(handle, ffi.cast("void *", library.time_items), ffi.cast("void *", record))
    runs: list[Any] = []
    beside, deadline = [], time.perf_counter() + seconds
    while len(runs) < _LEAST_RUNS or time.perf_counter() < deadline:
        record.items = record.jobs = 0
        sample(calls(tree, "factor", "solve"))
        runs.append(times[: record.items].copy())
        beside.append([sample(calls(serial, "factor", "solve")) for _ in range(4)][-1])
    install(handle, ffi.NULL, ffi.NULL)
    jobs = np.split(np.median(runs[1:], axis=0), np.cumsum(counts[: record.jobs])[:-1])
    return float(sum(job.max() for job in jobs)), float(np.median(beside))


def measure(benchmark: Benchmark, horizon: int) -> dict[str, float]:
    shape = {"algorithm": "tree", "parallel": "hooks", "threads": horizon // 2, "batch_length": 2}
    tree = loaded_solver(NX, NU, horizon, period=min(horizon, 64), **shape)
    serial, yardstick = (loaded_solver(NX, NU, length, period=min(length, 64)) for length in (horizon, YARDSTICK))
    if benchmark.build_only:
        _timer(tree)
        ranks.program(*_MESSAGES_OF)
        return {}
    ours, theirs = tree.solve(), serial.solve()
    require_agreement(1e-8, x=(ours.x, theirs.x), lam=(ours.lam, theirs.lam))
    if tree.get("tree_fallback").any():
        raise RuntimeError("the tree fell back on the serial recursion")
    path, of_yardstick = longest_path(tree, yardstick, benchmark.seconds)
    whole = race({"serial": calls(serial, "factor", "solve")}, benchmark.seconds)["serial"]
    row = {"serial, µs": 1e6 * whole, "tree, µs": 1e6 * path, "as long as serial N": YARDSTICK * path / of_yardstick}
    for transport in ranks.TRANSPORTS:
        total = path + messages(transport, levels=math.log2(horizon // 2))
        row |= {f"with {transport}, µs": 1e6 * total, f"with {transport}, as N": YARDSTICK * total / of_yardstick}
    return row


def messages(transport: str, levels: float) -> float:
    """Of a solve that factors. Each level has a block up, the ends down, and a round of two reductions: what was
    set, and whether the batches meet. Neighbours exchange one matrix first, which is counted as a block."""
    times = _latencies(transport)
    return times.block_message + levels * (times.block_message + times.ends_message + 2 * times.reduction)


@cache
def _latencies(transport: str) -> ranks.Times:
    times = ranks.measure(transport, 0.4, *_MESSAGES_OF)
    figures = {"a block": times.block_message, "the ends": times.ends_message, "a reduction": times.reduction}
    print(f"{transport}:", ", ".join(f"{1e6 * seconds:.2f} µs for {what}" for what, seconds in figures.items()))
    return times


def plot(benchmark: Benchmark, table: Table) -> None:
    figure, (panel,) = panels(1, f"Simulated: a worker for each two stages, nx = nu = {NX}, factor and solve")
    horizons = [sizes_of(label)[-1] for label in table.rows]
    names = {"serial, µs": "serial, measured", "tree, µs": "tree, no message latency"}
    names |= {f"with {transport}, µs": f"tree, with the latency of {transport}" for transport in ranks.TRANSPORTS}
    for column, name in names.items():
        panel.loglog(horizons, [row[column] for row in table.rows.values()], "o-", markersize=4, label=name)
    panel.set_xticks(horizons, [f"{horizon:,}" for horizon in horizons])
    panel.set_xticks([], minor=True)
    panel.set(xlabel="horizon, N", ylabel="time, µs")
    panel.legend()
    figure.set_figheight(4.5)
    benchmark.save(figure, "growth")


def main(argv: Sequence[str] | None = None) -> None:
    with Benchmark("simulated", __doc__, argv) as benchmark:
        table = benchmark.table("growth", "Simulated longest path, batch length 2", "nx/nu/N")
        for label in table.select(f"{NX}/{NU}/{horizon}" for horizon in HORIZONS):
            if row := measure(benchmark, sizes_of(label)[-1]):
                table.add(label, row)
        if not benchmark.build_only:
            plot(benchmark, table)


if __name__ == "__main__":
    main()
