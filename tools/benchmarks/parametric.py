"""The tree's two reductions at the size of the 2014 paper, on a stable plant with dense data per stage."""

from collections.abc import Sequence

from riccatigen import Problem, build
from tools.benchmarks.simulated import longest_path
from tools.harness import Benchmark, calls, dense_data, race, require_agreement, sizes_of

REDUCTIONS = ("riccati", "parametric")


def measure(benchmark: Benchmark, nx: int, nu: int, horizon: int) -> dict[str, float]:
    data = dense_data(nx, nu, horizon)
    problem = Problem("dense", "mpc", horizon, data=data | {"A": 0.7 * data["A"]})
    shape = {"algorithm": "tree", "batch_length": 2, "parallel": "hooks", "threads": horizon // 2}
    serial = build(problem, algorithm="riccati")
    trees = {name: build(problem, reduction=name, **shape) for name in REDUCTIONS}
    if benchmark.build_only:
        return {}
    contenders = {name: calls(solver, "factor", "solve") for name, solver in {"serial": serial, **trees}.items()}
    seconds, exact = race(contenders, benchmark.seconds), serial.solve()
    row = {"serial, µs": 1e6 * seconds["serial"]}
    for name, tree in trees.items():
        found = tree.solve()
        require_agreement(1e-8, x=(found.x, exact.x), lam=(found.lam, exact.lam))
        row[f"{name}: one core, µs"] = 1e6 * seconds[name]
        row[f"{name}: simulated path, µs"] = 1e6 * longest_path(tree, serial, benchmark.seconds)[0]
    return row


def main(argv: Sequence[str] | None = None) -> None:
    with Benchmark("parametric", __doc__, argv) as benchmark:
        table = benchmark.table("reductions", "Both reductions, batch length 2", "nx/nu/N")
        for label in table.select(["15/10/32", "15/10/128", "15/10/512"]):
            if row := measure(benchmark, *sizes_of(label)):
                table.add(label, row)


if __name__ == "__main__":
    main()
