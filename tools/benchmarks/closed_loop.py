"""Warm closed loops beside DAQP's C, on one core: the mean and the worst step, from the state to the first input.

Each step's time is its median over many passes, so the worst one is the method's and not the machine's. Our solver
has its default settings, and its step is `control` with the setters that it needs. Neither solver is charged for its
set-up: our `init`, or DAQP's least-distance form.
"""

from collections.abc import Sequence

from riccatigen._planner import plan
from tools.harness import Benchmark, loops, require_agreement
from tools.harness.few_moves import LOOPS

PLANTS = (
    *LOOPS,
    "quadrotor 10",
    "chain 12/4/10",
    *(f"tight chain {sizes}" for sizes in ("4/2/20", "8/3/20", "12/4/10", "12/4/30", "30/10/20")),
)
# Of all inputs over the horizon. Where a loop rides a limit on a state with saturated inputs, a violation of 1e-13 can
# move the inputs by 1e-5. There DAQP may be further off, and we as far as it is.
ACCURACY, DAQP_ACCURACY = 1e-5, 1e-2


def main(argv: Sequence[str] | None = None) -> None:
    """Race on each plant, with constant and with settable matrices."""
    with Benchmark("closed_loop", __doc__, argv, [loops.FLAGS, loops.METHOD_FLAG]) as benchmark:
        plants = loops.plants(PLANTS, benchmark.arguments.cases)
        for key in ("constant", "settable"):
            table = benchmark.table(key, f"Closed loops with {key} matrices: mean / worst step", "plant")
            for label in table.select(label for label in plants if key == "constant" or label not in LOOPS):
                problem = plants[label]().with_options(method=benchmark.arguments.method)
                problem = loops.with_constant_matrices(problem) if key == "constant" else problem
                controllers = {"ours": loops.ours(problem), "DAQP": loops.daqp_controller(problem)}
                loop = loops.record(problem)
                assert loop
                answers = {name: controller.answers(loop) for name, controller in controllers.items()}
                their_error = require_agreement(DAQP_ACCURACY, DAQP=(answers["DAQP"][0], loop.inputs))
                our_error = require_agreement(max(ACCURACY, their_error), ours=(answers["ours"][0], loop.inputs))
                if benchmark.build_only:
                    continue
                times = loops.step_seconds(loop, controllers, benchmark.seconds)
                ours, theirs = (1e6 * times[name] for name in controllers)
                cells = {
                    "method": f"{plan(problem).method}, {plan(problem).frame.form}",
                    "active rows": f"{loop.active.mean():.1f} / {loop.active.max()}",
                }
                for name, each in zip(controllers, (ours, theirs), strict=True):
                    cells[f"{name}, µs"] = f"{each.mean():.3g} / {each.max():.3g}"
                    cells[f"{name}, iterations"] = f"{answers[name][1].mean():.1f} / {answers[name][1].max()}"
                cells["DAQP / ours"] = f"{theirs.mean() / ours.mean():.2f} / {theirs.max() / ours.max():.2f}"
                cells["input error, ours / DAQP"] = f"{our_error:.0e} / {their_error:.0e}"
                table.add(label, cells)


if __name__ == "__main__":
    main()
