"""The compiler and the build cache."""

import os
import platform
import shlex
import subprocess
import sys

import numpy as np
import pytest

from riccatigen import BuildError, build, generate
from riccatigen._planner import plan
from riccatigen._runtime import cache
from riccatigen._runtime.compiler import compile_cached
from riccatigen._runtime.programs import find_compiler, with_flags
from support import assert_optimal, kkt_reference, random_problem, require, require_module, run


def tiny(seed=0):
    return random_problem(seed, 1, 1, 2, name="same", solver={"target": "ansi"})


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RICCATIGEN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return shlex.quote(str(path))


def test_solvers_of_one_name_stay_apart_and_each_is_compiled_once(empty_cache, tmp_path, monkeypatch):
    log = tmp_path / "log"
    monkeypatch.setenv("CC", script(tmp_path / "my cc", f'echo $1 >> "{log}"; exec {require("cc")} "$@"') + " -g0")
    solvers = [build(tiny(seed)) for seed in (0, 1, 0)]
    for solver in solvers:
        assert_optimal(solver.solve(), solver.problem)
    assert log.read_text().split() == ["-g0", "-g0"]
    assert len(list(empty_cache.iterdir())) == 2


def test_without_a_compiler_only_building_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(BuildError, match=r"no C compiler was found.*pip install ziglang"):
        build(tiny())
    assert (generate(tiny(), tmp_path / "out") / "same.c").exists()
    monkeypatch.setenv("CC", "absent-cc")
    with pytest.raises(BuildError, match="'absent-cc', named by CC"):
        build(tiny())


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"target": "ansi"}, {"precision": "single"}, {"algorithm": "tree", "threads": 2}])
def test_zig_builds_where_there_is_no_compiler(options, empty_cache, tmp_path, monkeypatch):
    require_module("ziglang")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    problem = random_problem(0, 5, 2, 8)
    assert find_compiler()[1] == "cc"
    with build(problem, **options) as solver:
        assert np.allclose(solver.solve().x, kkt_reference(problem).x, atol=1e-4 if "precision" in options else 1e-9)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="Zig builds for this processor")
def test_zig_builds_512_bit_vectors(empty_cache, tmp_path, monkeypatch):
    require_module("ziglang")
    objdump = require("objdump")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    problem = random_problem(0, 32, 1, 2, name="wide", solver={"target": "avx512"})
    run(
        *with_flags(find_compiler(), plan(problem).flags),
        "-c",
        "wide.c",
        "-o",
        "wide.o",
        cwd=generate(problem, tmp_path / "c"),
    )
    assert "%zmm" in run(objdump, "-d", tmp_path / "c/wide.o")


def test_a_clang_for_msvc_is_passed_over(tmp_path, monkeypatch):
    require_module("ziglang")
    script(tmp_path / "clang", "echo x86_64-pc-windows-msvc")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    assert "zig" in os.path.basename(find_compiler()[0])
    monkeypatch.setenv("CC", "clang")
    with pytest.raises(BuildError, match=r"builds for MSVC.*pip install ziglang"):
        find_compiler()
    script(tmp_path / "clang", "echo x86_64-w64-windows-gnu")
    assert find_compiler() == [str(tmp_path / "clang")]


@pytest.mark.parametrize(
    ("program", "written", "arguments"),
    [
        (r"C:\tools\new\gcc.exe", r"C:\tools\new\gcc.exe -IC:\include", [r"-IC:\include"]),
        (r"C:\Program Files\LLVM\clang.exe", r"C:\Program Files\LLVM\clang.exe -g", ["-g"]),
        (r"C:\Program Files\LLVM\clang.exe", r'"C:\Program Files\LLVM\clang.exe"', []),
        ("my cc", r"my\ cc -DA=\"a\"", ['-DA="a"']),
    ],
)
def test_cc_keeps_a_windows_path_whole(program, written, arguments, tmp_path, monkeypatch):
    script(tmp_path / program, "")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CC", written)
    assert find_compiler() == [str(tmp_path / program), *arguments]


@pytest.mark.parametrize("damage", [lambda whole: whole[:5000], lambda whole: b"", lambda whole: bytes(len(whole))])
def test_a_damaged_cache_entry_is_built_again(damage, empty_cache):
    path = compile_cached(plan(tiny()), {"a.c": "int a(void) { return 1; }"}, shared=True)
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    assert compile_cached(plan(tiny()), {"a.c": "int a(void) { return 1; }"}, shared=True).read_bytes() == whole
    assert len(list(empty_cache.iterdir())) == 1


@pytest.mark.slow
def test_the_command_survives_a_truncated_cache_entry(empty_cache):
    check = [sys.executable, "-m", "riccatigen", "--nx=2", "--nu=1", "--horizon=3", "--target=ansi", "--check"]
    run(*check)
    for path in empty_cache.iterdir():
        os.truncate(path, 5000)
    assert "check passed" in run(*check)


def test_a_compiler_error_is_shown_and_not_cached(empty_cache, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", script(tmp_path / "cc", "echo out of order >&2; exit 1"))
    with pytest.raises(BuildError, match="out of order"):
        build(tiny())
    assert not list(empty_cache.iterdir())


def test_a_target_that_cannot_run_here_is_refused():
    foreign = "neon" if platform.machine() == "x86_64" else "avx2"
    with pytest.raises(BuildError, match="cannot run"):
        build(tiny(), target=foreign)


def entry(key):
    def make(scratch):
        (scratch / "made").write_text(str(key))
        return scratch / "made"

    return cache.cached(key, ".so", make)


def test_the_cache_stays_bounded_and_evicts_only_its_own(empty_cache, monkeypatch):
    monkeypatch.setattr(cache, "_CAPACITY", 3)
    empty_cache.mkdir()
    (empty_cache / "solver-notes.txt").touch()
    for key in range(6):
        entry(key)
    assert len(list(empty_cache.glob("*.so"))) == 3
    assert (empty_cache / "solver-notes.txt").exists()


def test_an_unusable_cache_directory_is_passed_over(empty_cache):
    empty_cache.write_text("a file")
    assert entry(7).read_text() == "7"


@pytest.mark.slow
def test_processes_can_race_for_one_entry(empty_cache):
    flags = ["--nx=2", "--nu=1", "--horizon=3", "--target=ansi", "--check"]
    racers = [subprocess.Popen([sys.executable, "-m", "riccatigen", *flags]) for _ in range(3)]
    assert [racer.wait(120) for racer in racers] == [0, 0, 0]
    assert len(list(empty_cache.iterdir())) == 1
