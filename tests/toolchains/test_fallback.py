"""Vector code that is compiled without its instruction set says so, and is no error."""

import os
import subprocess

import pytest

from riccatigen import generate
from support import STRICT, random_problem, require, run


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_compiler_tells_of_the_fallback_unless_it_is_asked_for(compiler, tmp_path):
    generate(random_problem(0, 2, 1, 2, name="plant"), tmp_path, target="avx2")

    def says(*flags):
        command = [require(compiler), *STRICT, *flags, "-fsyntax-only", "plant.c"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr

    assert "plant.c is compiled without avx2" in says()
    assert says("-DPLANT_NO_SIMD") == ""


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["aarch64-linux-gnu-gcc", "clang --target=aarch64-linux-gnu", "gcc"])
@pytest.mark.parametrize("tool", ["make", "cmake"])
def test_a_directory_for_x86_builds_for_arm_too_and_keeps_its_vectors_on_x86(tool, compiler, tmp_path):
    require(tool, compiler.split()[0], "aarch64-linux-gnu-gcc")
    generate(random_problem(0, 2, 1, 2, name="plant"), tmp_path, target="avx2")
    if tool == "make":
        run("make", f"CC={compiler}", cwd=tmp_path)
    else:
        run("cmake", "-B", "build", env=os.environ | {"CC": compiler}, cwd=tmp_path)
        run("cmake", "--build", "build", "--target", "plant", cwd=tmp_path)
    (library,) = tmp_path.rglob("libplant.a")
    if "aarch64" in run(*compiler.split(), "-dumpmachine"):
        assert "aarch64" in run("aarch64-linux-gnu-objdump", "-f", library)
    else:
        assert "%ymm" in run("objdump", "-d", library)
