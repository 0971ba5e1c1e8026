"""A solver that restores a snapshot goes on as the one that saved it, on any target and in either precision."""

import numpy as np
import pytest

import riccatigen
from riccatigen import Problem, ProblemError
from support import SANITIZE, STRICT, run_c

from .variants import CONTROL, INPUT_BOX, VARIANTS

QUICK = ("observer", "mhe-constant", "nmpc")


def sample(solver, step):
    """One sample with signals that depend on the step alone: its status, its result and its counts."""
    sizes, wave = solver.problem.sizes, np.sin(0.7 * step + np.arange(30.0))
    if solver.problem.kind.endswith("mpc"):
        if step % 5 == 3 and "u_max" in solver.plan.settable:
            solver.set("u_max", np.full(sizes["nu"], 0.4 + 0.01 * step))
        solution = solver.control(0.5 * wave[: sizes["ny" if solver.problem.controller.observer else "nx"]])
        return solution.status, solution.u[0], solution.iterations
    y = np.where(step % 7 == 5, np.nan, 0.5 * wave[: sizes["ny"]])
    estimate = solver.estimate(y, 0.1 * wave[: sizes["nu"]] if "u" in solver.problem.fields else None)
    return estimate.status, np.append(estimate.x, estimate.covariance), 0


def run(solver, steps):
    statuses, results, iterations = zip(*(sample(solver, step) for step in steps), strict=True)
    return statuses, np.array(results, float), iterations


def built(problem, **options):
    return riccatigen.build(problem, **{"target": "ansi"} | options)


@pytest.mark.parametrize("name", [pytest.param(n, marks=[] if n in QUICK else pytest.mark.slow) for n in VARIANTS])
def test_a_restored_solver_repeats_the_samples(name):
    problem = VARIANTS[name]().with_options(precision="double", warm_start=True)
    with built(problem) as first, built(problem) as second:
        # Over the stages, the dual method takes its working set from the multipliers, and forgets how it has shifted.
        slack = int(first.plan.method == "dual-active-set" and first.plan.frame.form != "condensed")
        for start, end in [(0, 0), (0, 3), (8, 19)]:  # fresh, with a window that fills, and with a full one
            run(first, range(start, end)) if end else None
            run(second, range(40, 52))
            saved = first.save()
            second.restore(saved)
            np.testing.assert_array_equal(second.save(), saved)
            wanted, found = (run(solver, range(end, end + 5)) for solver in (first, second))
            assert found[0] == wanted[0]
            np.testing.assert_allclose(found[2], wanted[2], atol=slack)
            np.testing.assert_allclose(found[1], wanted[1], rtol=1e-9, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["observer", "blocks", "mhe-constant", "nmpc-economic"])
def test_snapshots_pass_between_targets_and_precisions(name):
    problem = VARIANTS[name]()
    with built(problem, precision="single") as board, built(problem, target="native") as desktop:
        for source, target, start in [(board, desktop, 0), (desktop, board, 30)]:
            run(source, range(start, start + 12))
            target.restore(source.save())
            wanted, found = (run(solver, range(start + 12, start + 16)) for solver in (source, target))
            assert found[0] == wanted[0]
            np.testing.assert_allclose(found[1], wanted[1], atol=2e-3)


def test_another_method_takes_all_but_the_warm_start():
    problem = VARIANTS["observer"]()
    with built(problem) as first, built(problem, method="interior-point") as second:
        assert first.plan.method != second.plan.method
        for source, target, start in [(first, second, 0), (second, first, 30)]:
            run(source, range(start, start + 9))
            target.restore(source.save())
            wanted, found = (run(solver, range(start + 9, start + 13))[1] for solver in (source, target))
            np.testing.assert_allclose(found, wanted, atol=1e-5)


@pytest.fixture(scope="module")
def boxed():
    return Problem("demo", "mpc", 4, data=CONTROL | INPUT_BOX, solver={"target": "ansi"})


def test_any_damage_is_refused_and_changes_nothing(boxed):
    with built(boxed) as solver:
        run(solver, range(4))
        saved = solver.save()
        run(solver, range(4, 6))
        before = solver.save()
        for i, value in enumerate(saved):
            for damaged in (value + 1, np.nan, np.nextafter(value, 2 * value) if value else 1e-6):
                with pytest.raises(ProblemError, match="snapshot"):
                    solver.restore(np.where(np.arange(len(saved)) == i, damaged, saved))
        for values in (saved[:-1], np.append(saved, 0), [], np.zeros_like(saved), np.full_like(saved, np.nan)):
            with pytest.raises(ProblemError, match="snapshot"):
                solver.restore(values)
        np.testing.assert_array_equal(solver.save(), before)


def test_a_snapshot_of_another_problem_is_refused(boxed):
    with built(boxed) as solver, built(boxed.replace(data={**boxed.data, "R": 0.2})) as other:
        with pytest.raises(ProblemError, match="another problem"):
            solver.restore(other.save())
        assert solver._call("restore", other.save()) == solver._library.statuses.index("invalid_argument")


def test_settings_and_a_value_that_is_no_number_come_along(boxed):
    with built(boxed) as first, built(boxed) as second:
        first.configure(work_limit=2**24 + 1, max_iterations=7, tolerance=1e-3)
        first.set("u_max", [np.nan, 1])
        second.restore(first.save())
        np.testing.assert_array_equal(second.save(), first.save())
        assert second.solve().status == "non_finite"
        second.set("u_max", [1, 1])
        assert second.solve().solved


def test_a_terminal_weight_follows_until_it_is_set():
    problem = Problem("demo", "mpc", 4, nx=3, nu=2)
    with built(problem) as first, built(problem) as second:
        for given in ({}, {"QN": 9 * np.eye(3)}):
            for field, value in ({**CONTROL, "Q": np.eye(3), "R": np.eye(2)} | given).items():
                first.set(field, value)
            second.restore(first.save())
            for solver in (first, second):
                solver.set("Q", 3 * np.eye(3))
            np.testing.assert_array_equal(second.solve().u, first.solve().u)


SAVE = r"""
#include <stdio.h>
#include "demo.h"
static demo_solver solver;
static demo_real values[DEMO_SNAPSHOT_SIZE];
int main(void)
{
    demo_real y[2] = {0.3f, -0.1f}, u[2];
    int i;
    demo_init(&solver);
    for (i = 0; i < 7; ++i) {
        demo_control(&solver, y, u);
    }
    if (demo_save(&solver, values) != DEMO_OK || demo_restore(&solver, values) != DEMO_OK) {
        return 1;
    }
    if (demo_save(&solver, NULL) != DEMO_INVALID_ARGUMENT || demo_restore(&solver, NULL) != DEMO_INVALID_ARGUMENT) {
        return 2;
    }
    for (i = 0; i < DEMO_SNAPSHOT_SIZE; ++i) {
        printf("%.9g\n", (double)values[i]);
    }
    demo_control(&solver, y, u);
    printf("%.9g\n%.9g\n", (double)u[0], (double)u[1]);
    return 0;
}
"""


@pytest.mark.slow
def test_what_firmware_prints_the_desktop_repeats(tmp_path):
    problem = VARIANTS["observer"]()
    riccatigen.generate(problem, tmp_path / "demo", target="ansi", precision="single")
    (tmp_path / "demo/main.c").unlink(missing_ok=True)
    *saved, hot, cold = map(float, run_c(tmp_path / "demo", SAVE, tmp_path, flags=(*STRICT, *SANITIZE)).split())
    with built(problem) as solver:
        solver.restore(saved)
        np.testing.assert_allclose(solver.control([0.3, -0.1]).u[0], [hot, cold], atol=1e-4)
