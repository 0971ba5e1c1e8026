"""The compiler and the build cache."""

import platform
import shlex
import subprocess
import sys

import pytest

from riccatigen import BuildError, build, generate
from riccatigen._runtime import cache
from support import assert_optimal, random_problem, require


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
    with pytest.raises(BuildError, match="no C compiler was found"):
        build(tiny())
    assert (generate(tiny(), tmp_path / "out") / "same.c").exists()
    monkeypatch.setenv("CC", "absent-cc")
    with pytest.raises(BuildError, match="'absent-cc', named by CC"):
        build(tiny())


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
