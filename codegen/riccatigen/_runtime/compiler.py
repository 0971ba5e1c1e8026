"""Running the C compiler."""

import os
import platform
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from riccatigen._errors import BuildError
from riccatigen._planner import Plan
from riccatigen._runtime.cache import cached
from riccatigen._runtime.programs import find_compiler, with_flags

_SHOWN_LINES = 30


def compiler_for(plan: Plan) -> list[str]:
    """The compiler that builds a solver to run on this machine."""
    if not plan.isa.runs_here:
        raise BuildError(
            f"this machine cannot run the target {plan.isa.name}; "
            "use the target native or ansi to solve here, or only generate the files"
        )
    return find_compiler(plan.problem.options.parallel == "mpi")


def compile_cached(plan: Plan, files: Mapping[str, str], shared: bool = False) -> Path:
    """A program or shared library that runs the plan's own target on this machine."""
    return compile_with(with_flags(compiler_for(plan), plan.flags), files, plan.libraries, shared)


def compile_with(compiler: Sequence[str], files: Mapping[str, str], libraries: Sequence[str], shared: bool) -> Path:
    """A program or shared library made of every top-level .c among the files, from the cache if it is there."""
    sources = sorted(name for name in files if name.endswith(".c") and "/" not in name)
    suffix = (".dll" if os.name == "nt" else ".so") if shared else ".exe"
    linking = ("-shared", "-fPIC") if shared else ()
    command = [*compiler, *linking, *sources, "-o", f"output{suffix}", *libraries]

    def make(scratch: Path) -> Path:
        for name, text in files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_text(text, encoding="utf-8")
        _run(command, scratch)
        return scratch / f"output{suffix}"

    installed = os.stat(compiler[0])
    machine = platform.node() if any("=native" in word for word in command) else platform.machine()
    try:
        return cached([command, installed.st_size, installed.st_mtime, machine, dict(files)], suffix, make)
    except OSError as error:
        raise BuildError(f"cannot build with {compiler[0]}: {error}") from error


def _run(command: list[str], directory: Path) -> None:
    done = subprocess.run(command, cwd=directory, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        output = (done.stderr + done.stdout).splitlines()[:_SHOWN_LINES]
        raise BuildError("\n".join([f"the C compiler failed: {shlex.join(command)}", *output]))
