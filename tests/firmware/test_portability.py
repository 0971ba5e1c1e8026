"""Every kind of solver builds without a warning under other compilers, and keeps to what firmware allows."""

import functools
import platform
import re

import pytest

import riccatigen
from riccatigen._planner import plan, registry
from riccatigen._problem import KINDS, OPTIONS
from support import STRICT, require, run

from .variants import END_ROW, INPUT_BOX, NOISE_BOX, VARIANTS

CORTEX_M4F = ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard")
AS_CPP = ("-x", "c++", "-std=c++11", *STRICT[1:])
VECTOR_FLAGS = {"avx2": ("-mavx2", "-mfma"), "avx512": ("-mavx512f", "-mavx512vl", "-mavx512dq", "-mfma")}
SINGLE_PRECISION_LIBRARY = re.compile(r"mem(cpy|set|move|cmp)|(sqrt|fabs|floor|sin|cos|tanh|exp|log|pow)f")

BY_DEFAULT = ("interior-point", "information-filter", "nmpc")
EACH = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in BY_DEFAULT else pytest.mark.slow) for name in VARIANTS]
)


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """The directory of a variant, generated once for each precision."""

    @functools.cache
    def directory(name, precision):
        return riccatigen.generate(VARIANTS[name](), tmp_path_factory.mktemp(name), precision=precision)

    return directory


def sources(directory):
    return sorted(directory.glob("*.c"))


def vector_flags(name):
    on_x86 = platform.machine() in ("x86_64", "AMD64")
    return VECTOR_FLAGS.get(VARIANTS[name]().options.target, ()) if on_x86 else ()


def symbols(nm, directory):
    """The type and name of each symbol in the directory's object files."""
    lines = run(require(nm), "-A", "-P", *directory.glob("*.o")).splitlines()
    return [(kind, name) for _, name, kind, *_ in map(str.split, lines)]


@pytest.mark.slow
def test_the_variants_cover_every_choice():
    plans = [plan(make()) for make in VARIANTS.values()]
    options = [each.problem.options for each in plans]
    assert {each.problem.kind for each in plans} == set(KINDS)
    assert {each.algorithm for each in plans} == set(registry.ALGORITHMS)
    assert {each.method for each in plans} == set(registry.METHODS)
    assert {each.parallel for each in options} == set(registry.WORKERS) - {"mpi"}
    assert {each.target for each in options} == set(OPTIONS["target"].choices) - {"native"}
    assert {each.reduction for each in options} == set(OPTIONS["reduction"].choices)


@EACH
@pytest.mark.parametrize(
    ("compiler", "flags", "precision"),
    [
        ("clang", (*STRICT, "-Wdouble-promotion"), "single"),
        ("x86_64-w64-mingw32-gcc", STRICT, "double"),
        ("g++", AS_CPP, "single"),
        ("clang++", AS_CPP, "double"),
    ],
    ids=["clang", "mingw", "g++", "clang++"],
)
def test_no_compiler_warns(generated, name, compiler, flags, precision):
    directory = generated(name, precision)
    files = [*sources(directory), directory / "example" / "main.c"] if precision == "double" else sources(directory)
    run(require(compiler), *flags, *vector_flags(name), "-fsyntax-only", f"-I{directory}", *files)


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted({*OPTIONS["method"].choices} - {"auto", "direct", "condensed", "explicit"}))
@pytest.mark.parametrize("name", ["factored-offline", "brunovsky-scalar", "parametric", "mhe-constant", "mhe-tree"])
def test_the_names_of_no_method_clash_with_those_of_a_newton_step(name, method, tmp_path):
    """The condensed and the explicit form have no Newton step."""
    problem = VARIANTS[name]()
    data = {field: value for field, value in problem.data.items() if field not in ("x_max", *END_ROW)}
    bounded = problem.replace(data=data | (INPUT_BOX if problem.kind == "mpc" else NOISE_BOX))
    run(require("gcc"), *STRICT, "-fsyntax-only", *sources(riccatigen.generate(bounded, tmp_path, method=method)))


@EACH
def test_tcc_builds_and_solves_with_the_vector_guards_off(generated, name, tmp_path):
    directory, program = generated(name, "double"), tmp_path / "example"
    files = [*sources(directory), directory / "example" / "main.c"]
    run(require("tcc"), "-Wall", "-Werror", f"-I{directory}", *files, "-lm", "-lpthread", "-o", program)
    assert "solved" in run(program)


@pytest.mark.slow
@EACH
def test_gcc_optimises_without_a_warning_and_exports_only_prefixed_code(generated, name, tmp_path):
    run(require("gcc"), *STRICT, "-O2", *vector_flags(name), "-c", *sources(generated(name, "double")), cwd=tmp_path)
    found = [(kind, symbol) for kind, symbol in symbols("nm", tmp_path) if not symbol.startswith("acado")]
    assert not [symbol for kind, symbol in found if kind in "bBCdD"]
    assert not [symbol for kind, symbol in found if kind in "RT" and not symbol.startswith("demo_")]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in VARIANTS if name != "pthreads"])
def test_single_precision_needs_no_double_helper_heap_or_stdio(generated, name, tmp_path):
    files = [path for path in sources(generated(name, "single")) if "auxiliary" not in path.name]  # a clock
    run(require("arm-none-eabi-gcc"), *STRICT, *CORTEX_M4F, "-Og", "-c", *files, cwd=tmp_path)
    needed = {symbol for kind, symbol in symbols("arm-none-eabi-nm", tmp_path) if kind == "U"}
    foreign = {symbol for symbol in needed if not symbol.startswith(("demo_", "acado"))}
    assert not [symbol for symbol in foreign if not SINGLE_PRECISION_LIBRARY.fullmatch(symbol)]


@pytest.mark.slow
def test_cmake_links_every_algorithm_into_one_cpp_program(tmp_path):
    names = ["riccati", "information-filter", "pthreads", "brunovsky", "nmpc"]
    prefixes = [f"solver{i}" for i in range(len(names))]
    for name, prefix in zip(names, prefixes, strict=True):
        riccatigen.generate(VARIANTS[name]().replace(name=prefix), tmp_path / prefix, target="ansi")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(plant C CXX)\nadd_executable(plant main.cpp)\n"
        + "".join(f"add_subdirectory({p})\ntarget_link_libraries(plant {p}::{p})\n" for p in prefixes)
    )
    solves = (f"{{ static {p}_solver s; bad |= {p}_init(&s) || {p}_solve(&s); {p}_close(&s); }}" for p in prefixes)
    includes = "".join(f'#include "{p}.h"\n' for p in prefixes)
    (tmp_path / "main.cpp").write_text(f"{includes}int main() {{ int bad = 0; {' '.join(solves)} return bad; }}")
    cmake = require("cmake", "g++")
    run(cmake, "-S", tmp_path, "-B", tmp_path / "build", "-DCMAKE_C_FLAGS=-Wall -Wextra -Werror")
    run(cmake, "--build", tmp_path / "build")
    run(tmp_path / "build" / "plant")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dual-alone", "sealed", "observer", "scheduled", "gated", "blocks", "cones"])
def test_no_pointer_mixes_an_avrs_flash_with_its_ram(name, tmp_path):
    """The generated file makes that an error."""
    directory = riccatigen.generate(VARIANTS[name](), tmp_path, target="ansi", precision="single")
    run(require("avr-gcc"), "-mmcu=atmega2560", "-c", *sources(directory), cwd=tmp_path)
