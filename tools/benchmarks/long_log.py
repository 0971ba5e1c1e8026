"""A log of a million samples: the command from CSV to CSV, smoothing with covariances, and samples with fields."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from riccatigen import Problem, build
from riccatigen._runtime.solution import Array
from tools.benchmarks.estimation import _statsmodels
from tools.harness import Benchmark, require_agreement

SAMPLES = 1_000_000
POINT = {
    "A": np.eye(4) + 0.1 * np.eye(4, k=2),
    "C": np.eye(2, 4),
    "cov_w": np.diag([1e-6, 1e-6, 1e-3, 1e-3]),
    "cov_v": np.eye(2),
    "cov_prior": 100 * np.eye(4),
}
"""A point that moves in a plane, and whose position is measured."""
FIELDS: dict[str, dict[str, float]] = {"none": {}, "cov_v": {"cov_v": 2.0}, "dt and cov_w": {"dt": 0.13, "cov_w": 1e-3}}


def _positions(samples: int) -> Array:
    rng = np.random.default_rng(0)
    speeds = rng.normal(0, 0.03, (samples, 2)).cumsum(axis=0)
    return np.asarray(0.1 * speeds.cumsum(axis=0) + rng.normal(size=(samples, 2)))


def whole_command() -> dict[str, float]:
    """With an empty cache, so that compiling counts."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "log.csv", _positions(SAMPLES), "%.4f", ",", header="east,north", comments="")
        data = {field: value.tolist() for field, value in POINT.items()} | {"y": "log.csv"}
        (folder / "point.json").write_text(json.dumps({"kind": "mhe", "data": data}))
        arguments = [sys.executable, "-m", "riccatigen", "point.json", "--solve", "out.csv"]
        start = time.perf_counter()
        subprocess.run(
            arguments, cwd=name, env=os.environ | {"RICCATIGEN_CACHE": name}, check=True, capture_output=True
        )
        return {"s": time.perf_counter() - start, "GB": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6}


def smoothing() -> dict[str, float]:
    """States and covariances of a tenth of that log. The peer is spared its result objects."""
    data = POINT | {"y": _positions(SAMPLES // 10)}
    solver, peer = build(Problem("point", "mhe", data=data)), _statsmodels(data | {"G": np.eye(4), "b": np.zeros(4)})

    def ours() -> tuple[Array, Array]:
        solver.set("cov_v", data["cov_v"])
        return solver.solve().x, solver.get("covariances")

    (x, covariances), wanted = ours(), peer.smooth(smoother_output=3)
    require_agreement(1e-6, x=(x, wanted.smoothed_state.T), covariances=(covariances, wanted.smoothed_state_cov.T))
    contenders = (ours, lambda: (peer._filter(), peer._smooth(smoother_output=3)))
    mine, theirs = (min(timeit.repeat(work, number=1, repeat=3)) for work in contenders)
    return {"ours, s": mine, "statsmodels, s": theirs, "ratio": theirs / mine}


def sample(fields: dict[str, float]) -> dict[str, float]:
    """Python's `estimate` on a window of 10."""
    data = POINT | {"A": np.eye(4, k=2)}
    solver: Any = build(Problem("point", "mhe", 10, data=data, continuous=True, sample_time=0.1, varying=[*fields]))
    y = np.ones(2)
    return {"µs": 1e3 * min(timeit.repeat(lambda: solver.estimate(y, **fields), number=1000, repeat=20))}


def main(argv: Sequence[str] | None = None) -> None:
    with Benchmark("long_log", __doc__, argv) as benchmark:
        if benchmark.build_only:
            return
        for key, measure in (("command", whole_command), ("smoothing", smoothing)):
            table = benchmark.table(key, measure.__doc__ or "", "nx/nw/ny")
            for label in table.select(["4/4/2"]):
                table.add(label, measure())
        table = benchmark.table("fields", sample.__doc__ or "", "fields of each sample")
        for label in table.select(FIELDS):
            table.add(label, sample(FIELDS[label]))


if __name__ == "__main__":
    main()
