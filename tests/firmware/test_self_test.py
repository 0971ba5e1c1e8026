"""NAME_self_test passes on a good build, and fails on any spoilt entry of any table and on wrong arithmetic."""

import re

import pytest

import riccatigen
from riccatigen import Problem, ProblemError
from riccatigen._planner import plan
from riccatigen._render.library import library_files
from riccatigen._render.self_test import with_table_check
from support import STRICT, command, compile_c, run, run_c

from .variants import CONTROL, INPUT_BOX, VARIANTS

PROLOGUE = r"""
#include <stdio.h>
#include <string.h>
#include "demo.h"
static demo_solver solver;
"""
AS_AFTER_INIT = r"""
static demo_real before[DEMO_SNAPSHOT_SIZE], after[DEMO_SNAPSHOT_SIZE];
static int always(void *context)
{
    return context == NULL;
}
int main(void)
{
    const int early = demo_self_test(&solver);
    int result;
    demo_init(&solver);
    demo_save(&solver, before);
    demo_set_work_limit(&solver, 1);
    demo_set_stop(&solver, always, NULL);
    result = demo_self_test(&solver);
    demo_save(&solver, after);
    printf("%d %d %d", early == DEMO_NOT_INITIALISED, result, memcmp(before, after, sizeof after) != 0);
    demo_close(&solver);
    return 0;
}
"""
RESULT = r"""
int main(void)
{
    demo_init(&solver);
    printf("%d", demo_self_test(&solver));
    return 0;
}
"""
# Flips the lowest and the highest bit of each byte between the offsets on the command line, one at a time.
SPOIL = r"""
#include <stdlib.h>
#include <sys/mman.h>
extern char __executable_start[];
int main(int count, char **arguments)
{
    int table, bit, missed = 0, tried = 0;
    demo_init(&solver);
    for (table = 1; table < count; table += 2) {
        char *byte = __executable_start + atol(arguments[table]), *end = byte + atol(arguments[table + 1]);
        char *page = byte - (size_t)byte % 4096;
        mprotect(page, (size_t)(end - page), PROT_READ | PROT_WRITE | PROT_EXEC);
        for (; byte < end; ++byte) {
            for (bit = 1; bit <= 128; bit *= 128, ++tried) {
                *byte ^= bit;
                missed += demo_self_test(&solver) == 0;
                *byte ^= bit;
            }
        }
    }
    printf("%d %d %d", tried, missed, demo_self_test(&solver));
    return 0;
}
"""
KINDS = ("dual-alone", "brunovsky", "pthreads", "scheduled", "mhe-tree", "nmpc-dae-acado", "nmhe-irregular")
SIZES_ALONE = {
    "sizes-mpc": lambda: Problem("demo", "mpc", 5, nx=3, nu=2),
    "sizes-mhe": lambda: Problem("demo", "mhe", 5, nx=3, ny=2),
}


def generated(problem, tmp_path, **options):
    return riccatigen.generate(problem, tmp_path / "demo", self_test=True, **options)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if n == "dual-alone" else pytest.mark.slow) for n in [*KINDS, *SIZES_ALONE]]
)
def test_it_passes_and_leaves_the_solver_as_after_init(name, tmp_path):
    problem = (VARIANTS | SIZES_ALONE)[name]()
    directory = generated(problem, tmp_path, precision=["double", "single"][len(name) % 2], interface="none")
    assert run_c(directory, PROLOGUE + AS_AFTER_INIT, tmp_path, flags=STRICT, libraries=["-lm", "-pthread"]) == "1 0 0"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "precision"), [("observer", "single"), ("blocks", "single"), ("nmpc-economic", "double")]
)
def test_it_fails_on_every_spoilt_byte_of_the_tables_in_the_program(name, precision, tmp_path):
    directory = generated(VARIANTS[name](), tmp_path, precision=precision, target="ansi")
    program = compile_c(directory, PROLOGUE + SPOIL, tmp_path, flags=["-O1", "-pie", "-fPIE"])
    tables = re.findall(r"^(\w+) (\w+) [rR] demo_", run("nm", "-S", program), re.M)
    tried, missed, result = map(int, run(program, *(int(number, 16) for table in tables for number in table)).split())
    assert (tried > 200, missed, result) == (True, 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIANTS)
def test_no_table_of_any_solver_is_left_out(name):
    chosen = plan(VARIANTS[name]())
    files = library_files(chosen)
    checked = with_table_check(chosen, files["demo.h"], files["demo.c"])
    for table in re.findall(r"(\w+)(?:\[[^]]*\])+ = \{\s*[^\s\"]", checked):
        if re.search(rf"(static const [\w ]+|\}}) {table}\[", checked):
            assert f"DEMO_LENGTH({table})" in checked


def test_it_fails_on_wrong_arithmetic(tmp_path):
    directory = generated(VARIANTS["dual-alone"](), tmp_path)
    source = (directory / "demo.c").read_text()
    wrong = source.replace("(void)memcpy(to, from, (size_t)n * sizeof *to);", "while (n--) { to[n] = 1.01 * from[n]; }")
    assert wrong != source
    (directory / "demo.c").write_text(wrong)
    assert run_c(directory, PROLOGUE + RESULT, tmp_path, flags=[]) == "-2"


def test_it_is_only_there_on_request(tmp_path):
    assert "self_test" not in (riccatigen.generate(VARIANTS["dual-alone"](), tmp_path) / "demo.h").read_text()


@pytest.mark.slow
def test_the_command_takes_it_as_a_flag(tmp_path):
    assert (
        command("--name", "demo", "--nx", 2, "--nu", 1, "--horizon", 3, "--self-test", "-o", tmp_path / "c").code == 0
    )
    assert run_c(tmp_path / "c", PROLOGUE + RESULT, tmp_path, flags=[]) == "0"


@pytest.mark.slow
def test_a_problem_without_a_solution_is_refused(tmp_path):
    data = CONTROL | INPUT_BOX | {"x_min": 100}
    with pytest.raises(ProblemError, match=r"self_test: .* feasible"):
        generated(Problem("demo", "mpc", 4, data=data, domain={"x0": [-1, 1]}), tmp_path)
    assert not (tmp_path / "demo").exists()
