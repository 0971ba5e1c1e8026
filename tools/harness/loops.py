"""Recorded closed loops, and the controllers that replay them on this machine."""

import argparse
import functools
import platform
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import riccatigen
from riccatigen import Problem
from riccatigen._planner import plan
from riccatigen._problem import OPTIONS
from riccatigen._runtime.cache import cached
from riccatigen._runtime.programs import find_compiler
from riccatigen._runtime.solution import Array
from tools.harness import daqp
from tools.harness.few_moves import LOOPS
from tools.harness.native import ffi, load_c
from tools.harness.plants import chain_data
from tools.harness.report import sizes_of

SOURCES = Path(__file__).with_name("controllers")
EXAMPLES = Path(__file__).resolve().parents[2] / "generated_examples"
STEPS = 20
MATRICES = ("A", "B", "Q", "R", "QN", "S", "C", "D")
_DECLARATIONS = (
    "int time_loop(int, int, int, double *, double *); int answer_loop(int, int, double *, double *, int *);"
)
_PASSES = 5  # in one turn; the first refills the caches, and does not count

FLAGS = argparse.ArgumentParser(add_help=False)
FLAGS.add_argument("--cases", type=Path, metavar="DIR", help="add a row for each controller's problem file there")
METHOD_FLAG = argparse.ArgumentParser(add_help=False)
METHOD_FLAG.add_argument("--method", choices=OPTIONS["method"].choices, default="auto", help="of our solvers")


class Loop(NamedTuple):
    """The signals at each step of a loop without disturbances, the exact inputs over the horizon, and active rows."""

    problem: Problem
    states: Array
    inputs: Array
    active: Array


def record(problem: Problem) -> Loop | None:
    """The problem's closed loop; None if some step has no solution."""
    form, value, (_, lasts, outputs) = daqp.least_distance(problem), problem.value, daqp.signal_sizes(problem)
    scenario = problem._keys.get("simulation", {})
    changes = {change["step"]: np.array(change["value"]) for change in scenario.get("y_ref", ())}
    x, u, y_ref = value("x0"), value("u_prev"), value("y_ref")
    states, inputs, active = [], [], []
    for step in range(scenario.get("steps", STEPS)):
        y_ref = changes.get(step, y_ref)
        states.append(np.r_[x, u[:lasts], y_ref[:outputs]])
        if (found := form.solve(states[-1])) is None:
            return None
        u = found[0][0]
        x = value("A") @ x + value("B") @ u + value("b")
        inputs.append(found[0])
        active.append(np.count_nonzero(found[1]))
    return Loop(problem, np.array(states), np.array(inputs), np.array(active))


def own_plant(label: str) -> Problem:
    """An example's controller as "quadrotor 10", or a spring-mass chain as "chain 12/4/10" or "tight chain 12/4/10".

    In a tight chain the speeds are limited to as small a share of their free peak as leaves the loop feasible.
    """
    *sizes, horizon = sizes_of(label)
    if not sizes:
        return Problem(
            "mpc", "mpc", horizon, data=riccatigen.load_problem(EXAMPLES / label.split()[0] / "problem.toml").data
        )
    free = Problem("mpc", "mpc", horizon, data=chain_data(*sizes))
    if not label.startswith("tight"):
        return free
    loop, masses = record(free), sizes[0] // 2
    assert loop
    limits = (
        np.repeat([4, share * np.abs(loop.states[:, masses:]).max()], masses) for share in np.arange(0.5, 1.01, 0.02)
    )
    tight = (free.replace(data={**free.data, "x_min": -limit, "x_max": limit}) for limit in limits)
    return next(filter(record, tight))


def plants(own: Sequence[str], directory: Path | None) -> dict[str, Callable[[], Problem]]:
    """By label: these of the project's own, and those in the directory that DAQP's form takes and that have a loop."""
    found = {label: LOOPS.get(label) or functools.partial(own_plant, label) for label in own}
    for path in sorted(directory.glob("*")) if directory else ():
        if path.suffix in (".json", ".toml") and not path.stem.endswith(".expected"):
            problem = riccatigen.load_problem(path)
            if problem.kind == "mpc" and not problem.varying and set(problem.data) <= daqp.FIELDS and record(problem):
                found[path.stem] = functools.partial(problem.replace, name="mpc")
    return found


def with_constant_matrices(problem: Problem) -> Problem:
    """The plant, the weights and the rows' matrices fixed at generation, unless the problem says what is."""
    return (
        problem if problem.constant else problem.replace(constant=[name for name in MATRICES if name in problem.data])
    )


def size_macros(problem: Problem, real: str) -> list[str]:
    """The compiler's flags that peer.h asks for."""
    macros = {"REAL": real, "HORIZON": problem.horizon, "NX": problem.sizes["nx"], "NU": problem.sizes["nu"]}
    macros |= dict(zip(("LAST_INPUTS", "SET_POINTS"), daqp.signal_sizes(problem)[1:], strict=True))
    return [f"-D{name}={value}" for name, value in macros.items()]


class Controller(NamedTuple):
    """A library made of desktop_main.c and an implementation of peer.h."""

    library: Any
    warm: bool = True

    def answers(self, loop: Loop) -> tuple[Array, Array]:
        """Each step's inputs and iterations."""
        inputs, iterations = np.zeros_like(loop.inputs), np.zeros(len(loop.states), np.intc)
        arrays = _doubles(loop.states), _doubles(inputs), ffi.from_buffer("int[]", iterations.data)
        if self.library.answer_loop(self.warm, len(loop.states), *arrays):
            raise RuntimeError("a step of the loop was not solved")
        return inputs, iterations


def ours(problem: Problem) -> Controller:
    """The generated solver, compiled with its own flags."""
    with tempfile.TemporaryDirectory() as scratch:
        directory = riccatigen.generate(problem, scratch)
        header, source = ((directory / f"mpc.{end}").read_text() for end in "hc")
    texts = [text.replace('#include "mpc.h"', header) for text in (source, (SOURCES / "ours.c").read_text())]
    return _controller(problem, texts, plan(problem).flags)


def daqp_controller(problem: Problem) -> Controller:
    """DAQP, compiled for this machine."""
    sources, headers = daqp.core()
    flags = [*daqp.FLAGS, "-march=native", f"-I{headers}"]
    command = [
        *find_compiler(),
        *flags,
        "-fPIC",
        "-fno-semantic-interposition",
        "-r",
        *map(str, sources),
        "-o",
        "core.o",
    ]

    def make(scratch: Path) -> Path:
        subprocess.run(command, cwd=scratch, check=True)
        return scratch / "core.o"

    text = (SOURCES / "daqp_peer.c").read_text()
    text = text.replace('#include "least_distance.h"', daqp.least_distance(problem).tables())
    return _controller(problem, [text], [*flags, str(cached([command, platform.node()], ".o", make))])


def step_seconds(loop: Loop, controllers: Mapping[str, Controller], seconds: float) -> dict[str, Array]:
    """Each step's median time over many passes, which the controllers take in turn for about this long."""
    samples: dict[str, list[Array]] = {name: [] for name in controllers}
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline or min(map(len, samples.values())) < 3:
        for name, (library, warm) in controllers.items():
            passes = np.zeros((_PASSES, len(loop.states) + 1))
            if library.time_loop(warm, _PASSES, len(loop.states), _doubles(loop.states), _doubles(passes)):
                raise RuntimeError("a timed step was not solved")
            samples[name].append(passes[1:])
    medians = {name: np.median(np.vstack(rows), axis=0) for name, rows in samples.items()}
    return {name: row[:-1] - row[-1] for name, row in medians.items()}


def _controller(problem: Problem, texts: Sequence[str], flags: Sequence[str]) -> Controller:
    peer = (SOURCES / "peer.h").read_text()
    texts = [text.replace('#include "peer.h"', peer) for text in (*texts, (SOURCES / "desktop_main.c").read_text())]
    direct_calls = ["-fno-semantic-interposition", "-Wl,-Bsymbolic"]  # as in a program that links statically
    flags = [*flags, "-std=gnu99", *direct_calls, *size_macros(problem, "double")]
    return Controller(load_c(texts, _DECLARATIONS, flags))


def _doubles(array: Array) -> Any:
    return ffi.from_buffer("double[]", array.data)
