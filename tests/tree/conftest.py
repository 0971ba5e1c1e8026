"""Most of these tests are about the schedule and not the kernels, so they compile as quickly as they can."""

import shutil

import pytest


@pytest.fixture(scope="module")
def quick_compiler(tmp_path_factory):
    """tcc if it is installed, which builds the target ansi only, and MPICH's compiler without optimisation."""
    unoptimised = tmp_path_factory.mktemp("compiler") / "cc"
    unoptimised.write_text('#!/bin/sh\nexec cc "$@" -O0\n')
    unoptimised.chmod(0o700)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MPICH_CC", str(unoptimised))
        if shutil.which("tcc"):
            patch.setenv("CC", "tcc")
        yield
