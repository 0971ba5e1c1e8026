"""Build and run Cortex-M4F images with the Makefile of generated_examples/firmware."""

import shlex
import subprocess
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riccatigen._problem import Array

EXAMPLE = Path(__file__).resolve().parents[1] / "generated_examples" / "firmware"
TOOLS = ("make", "arm-none-eabi-gcc", "qemu-system-arm")
INSTRUCTIONS_PER_TICK = 40


@dataclass(frozen=True)
class Image:
    """A linked program, its sizes in bytes, and the rows of numbers that it printed under each label."""

    path: Path
    flash: int
    ram: int
    stack: int
    printed: dict[str, Array]


def run_example(program: str, build: Path, *settings: str) -> Image:
    """One of the example's programs, run under QEMU. `settings` are variables for make."""
    printed = _make("run", program, build, settings)
    path = build / f"{program}.elf"
    table = (line.split() for line in _output("arm-none-eabi-size", "-A", str(path)).splitlines())
    size = defaultdict(int, {row[0]: int(row[1]) for row in table if row and row[0].startswith(".")})
    flash, ram = size[".text"] + size[".ARM.exidx"] + size[".data"], size[".data"] + size[".bss"]
    return Image(path, flash, ram, round(printed["stack"].item()), printed)


def run_sources(sources: Sequence[Path], flags: Sequence[str], build: Path) -> Image:
    """Any C program, linked with the example's start-up code and run under QEMU."""
    (build / "own.elf").unlink(missing_ok=True)
    return run_example("own", build, f"SOURCES={' '.join(map(str, sources))}", f"CPPFLAGS={shlex.join(flags)}")


def run_on_host(program: str, build: Path) -> dict[str, Array]:
    """What one of the example's programs prints on this machine, in double precision."""
    return _make("host", program, build, ())


def _make(goal: str, program: str, build: Path, settings: Sequence[str]) -> dict[str, Array]:
    generate = f"GENERATE={shlex.quote(sys.executable)} -m riccatigen >/dev/null"
    variables = (f"PROGRAMS={program}", f"BUILD={build.resolve()}", generate, *settings)
    rows = defaultdict(list)
    for line in _output("make", "-s", "--no-print-directory", "-C", str(EXAMPLE), goal, *variables).splitlines():
        label, *numbers = line.split()
        rows[label].append(numbers)
    return {label: np.array(numbers, dtype=float) for label, numbers in rows.items()}


def _output(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    if done.returncode:
        raise RuntimeError(f"{shlex.join(command)} failed:\n{done.stdout[-2000:]}{done.stderr}")
    return done.stdout
