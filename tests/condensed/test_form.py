"""The condensed form: its loops and getters against a reference, when `auto` takes it, and what it weighs."""

import re

import numpy as np
import pytest

import riccatigen
from riccatigen import Problem, ProblemError
from riccatigen._planner import plan
from riccatigen._studies.check.mpc import residuals
from support import ROOT, assert_close, random_problem, require, run, run_c
from tools import firmware
from tools.harness import daqp, loops
from tools.harness.few_moves import LOOPS

from .test_explicit import cart, slow

KB = 1024
FIRMWARE = {"target": "ansi", "precision": "single"}
MATRICES = ["A", "B", "Q", "S", "R", "QN"]


def crane(**keys):
    return riccatigen.load_problem(ROOT / "generated_examples/crane/problem.toml", **keys)


@pytest.mark.parametrize("options", [FIRMWARE, slow({})], ids=["firmware", "desktop"])
@pytest.mark.parametrize("name", [name if name == "tank" else slow(name) for name in LOOPS])
def test_a_warm_loop_and_its_whole_plans_are_those_of_the_reference(name, options):
    loop = loops.record(LOOPS[name]())
    solver, (nx, lasts, _) = riccatigen.build(loop.problem, **options), daqp.signal_sizes(loop.problem)
    assert plan(solver.problem).frame.form == "condensed"
    tolerance = (2e-3 if options else 1e-6) * np.abs(loop.inputs).max()
    for signals, inputs in zip(loop.states, loop.inputs, strict=True):
        solver.set("y_ref", signals[nx + lasts :])
        if lasts:
            solver.set("u_prev", signals[nx : nx + lasts])
        solution = solver.control(signals[:nx])
        assert solution.solved
        assert np.abs(solution.u[: len(inputs)] - inputs).max() <= tolerance


def test_the_getters_keep_the_last_solution_in_any_order_within_the_small_window(tmp_path):
    problem = LOOPS["tank"]().replace(name="tank")
    riccatigen.generate(problem, tmp_path / "tank", **FIRMWARE)
    printed = run_c(
        tmp_path / "tank",
        """
        #include <stdio.h>
        #include "tank.h"
        static tank_solver s;
        int main(void)
        {
            static const int nodes[] = {29, 3, 17, 0, 18};
            tank_real y_ref[2] = {20, 8}, x[3], lam[3];
            int i, status = tank_init(&s) || tank_set_y_ref(&s, TANK_ALL_STAGES, y_ref) || tank_solve(&s);
            for (i = 0; i < 5; ++i) {
                status |= tank_get_lam(&s, nodes[i], lam) | tank_get_x(&s, nodes[i], x);
                printf("%g %g %g %g %g %g ", x[0], x[1], x[2], lam[0], lam[1], lam[2]);
            }
            return status;
        }
        """,
        tmp_path,
    )
    wanted = riccatigen.build(problem.replace(data=problem.data | {"y_ref": [20, 8]}), method="interior-point").solve()
    found, nodes = np.array(printed.split(), float).reshape(5, 2, 3), [29, 3, 17, 0, 18]
    assert_close(found[:, 0], wanted.x[nodes], 1e-4)
    assert_close(found[:, 1], wanted.lam[nodes, :3], 1e-3)


def test_a_new_weight_is_condensed_again():
    solver = riccatigen.build(cart(8, {"x0": [1, 0], "x_min": [-9, -0.5]}))
    for weight in (0.1, 10, 0.001):
        solver.set("R", weight)
        solution = solver.solve()
        changed = solver.problem.replace(data=solver.problem.data | {"R": weight})
        assert solution.solved and max(residuals(changed, solution).values()) < 1e-9


def test_the_report_says_what_takes_the_memory_and_what_a_new_weight_costs():
    notes = "\n".join(plan(crane().with_options(**FIRMWARE)).notes)
    assert re.search(r"most RAM, in bytes: tables [\d,]+;", notes)
    assert "20 decisions and 80 rows" in notes
    assert re.search(r"after a change of Q or R_du or W, a solve condenses again for [\d,]+ more work", notes)
    assert "condenses again" not in "\n".join(plan(crane(settable=["y_ref"])).notes)


def test_what_cannot_be_condensed_takes_another_form_or_is_refused_with_the_reason():
    free = cart(5, free_start=[1])
    assert plan(free).frame.form == "stage-wise"
    assert any("not condensed, as" in note for note in plan(free).notes)
    with pytest.raises(ProblemError, match="cannot be condensed, as"):
        plan(free.with_options(method="condensed"))


def test_single_precision_does_not_condense_a_held_input_on_an_unstable_plant():
    data = {"A": 1.5, "B": 1, "Q": 1, "R": 1, "u_min": -1, "u_max": 1, "x_max": 5}
    problem = Problem("runaway", "mpc", 40, data=data, control_horizon=2, settable=[])
    chosen = plan(problem.with_options(**FIRMWARE))
    assert chosen.frame.form == "stage-wise"
    assert any("not condensed" in note and "precision" in note for note in chosen.notes)


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [(40, 2, 100), (150, 10, 20)])
def test_tables_never_make_a_file_large(sizes, tmp_path):
    box = {"u_min": -1, "u_max": 1, "x_min": -5, "x_max": 5}
    riccatigen.generate(random_problem(0, *sizes, per_stage=False, data=box, constant=MATRICES), tmp_path)
    own = 4 * 25 * sizes[0] ** 2  # the user's matrices as text
    assert (tmp_path / "random.c").stat().st_size - own < 2e6


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "flash", "ram"), [({}, 24, 12), ({"settable": ["y_ref"]}, 17, 6)])
def test_the_crane_fits_a_small_part_when_compiled_for_size(keys, flash, ram, tmp_path):
    require(*firmware.TOOLS)
    riccatigen.generate(crane(**keys), tmp_path / "crane", **FIRMWARE)
    (tmp_path / "main.c").write_text("""
        #include "crane.h"
        static crane_solver s;
        int main(void)
        {
            crane_real set_point[CRANE_NY] = {6, 0}, y[CRANE_NY] = {0, 0}, u[CRANE_NU];
            return crane_init(&s) || crane_set_y_ref(&s, CRANE_ALL_STAGES, set_point) || crane_control(&s, y, u);
        }
    """)
    sources = [tmp_path / "main.c", tmp_path / "crane/crane.c"]
    image = firmware.run_sources(sources, ["-Os", f"-I{tmp_path}/crane"], tmp_path)
    assert image.flash <= flash * KB and image.ram <= ram * KB


@pytest.mark.slow
def test_the_tables_stay_out_of_an_avrs_ram(tmp_path):
    riccatigen.generate(LOOPS["crane"](), tmp_path, **FIRMWARE)
    run(require("avr-gcc"), "-mmcu=atmega2560", "-Os", "-c", tmp_path / "mpc.c", "-o", tmp_path / "mpc.o")
    sections = dict(re.findall(r"^(\.\S+) +(\d+)", run("avr-size", "-A", tmp_path / "mpc.o"), re.MULTILINE))
    assert sum(int(size) for name, size in sections.items() if name.startswith(".progmem")) > 2 * int(
        sections[".rodata"]
    )


def test_tables_that_lost_digits_to_a_held_input_are_refined():
    data = {"A": [[1, 0.1], [0.4, 1]], "B": [0, 0.8], "Cy": np.eye(2), "W": 10, "y_ref": [-0.5, -0.2], "R_du": 1}
    data |= {"x0": [-0.01, -0.3], "u_prev": -0.5, "u_min": -1, "u_max": 1, "du_min": -0.5, "du_max": 0.5}
    problem = Problem("pendulum", "mpc", 24, data=data, control_horizon=5)
    exact = riccatigen.build(problem, method="interior-point").solve()
    assert_close(riccatigen.build(problem, method="condensed", **FIRMWARE).solve().u, exact.u, 1e-5)


@pytest.mark.parametrize("horizon", [30, slow(50)])
def test_frozen_moves_are_solved_in_whichever_form_single_precision_allows(horizon):
    data = {"A": [[0, 12, 0], [0, 0, 12 / 2.8], [0, 0, -4]], "B": [0, 0, 4], "Q": [1, 0.3, 0], "R": 0.01, "R_du": 1}
    data |= {"u_min": -0.6, "u_max": 0.6, "du_min": 0, "du_max": 0, "x0": [0.1, -0.01, 0.06], "u_prev": 0.06}
    problem = Problem("steer", "mpc", horizon, data=data, continuous=True, sample_time=0.1).with_options(**FIRMWARE)
    assert plan(problem).frame.form == ("condensed" if horizon == 30 else "stage-wise")
    solution = riccatigen.build(problem).solve()
    assert solution.solved and np.abs(solution.u - 0.06).max() < 1e-3
