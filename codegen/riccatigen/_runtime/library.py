"""From a plan to its loaded library."""

import functools
import hashlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from riccatigen._plan.storage import Member
from riccatigen._planner import Plan
from riccatigen._render.engine import render_template
from riccatigen._render.library import library_files
from riccatigen._runtime.binding import Library
from riccatigen._runtime.compiler import compile_cached
from riccatigen._runtime.estimate import estimate_parts
from riccatigen._runtime.mpi import RankLibrary
from riccatigen._runtime.next_sample import Interval
from riccatigen._runtime.results import buffer_size, results_of
from riccatigen._runtime.solution import Array

_LARGE_BYTES = 1 << 26
_SPARE_BYTES = 4096  # for what the binding keeps beside the solver

_open = functools.cache(Library)

LOADED: dict[str, Library] = {}
"""The libraries of this process by fingerprint, so that unpickling a solver again renders nothing."""


def load_library(plan: Plan) -> Library:
    """Render, compile (unless the cache has it) and load the solver."""
    name = plan.problem.name
    files = library_files(plan)
    # The ACADO interface works on globals that the user's program defines, so it cannot be loaded.
    files.pop(f"{name}_acado.c", None)
    binding = _binding(plan)
    path = compile_cached(plan, files | binding, shared=True)
    arguments = path, name, plan.isa.real, files[f"{name}.h"] + binding[f"{name}_python.h"]
    if plan.frame.distributed:
        return RankLibrary(*arguments)
    library = _open(*arguments)
    library.fingerprint = hashlib.sha256(repr(files).encode()).hexdigest()
    LOADED[library.fingerprint] = library
    return library


def load_with_memory(plan: Plan) -> tuple[Library, Array | None]:
    """The library and, for a large solver, its memory. The system provides that while the compiler runs."""
    if plan.ram_bytes < _LARGE_BYTES or plan.frame.distributed:
        return load_library(plan), None
    memory = np.empty(plan.ram_bytes + _SPARE_BYTES, np.uint8)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(memory.fill, 0)
        return load_library(plan), memory


def _binding(plan: Plan) -> dict[str, str]:
    """The C that only Python needs. A layer that has to be closed holds threads or the like, which are not copied."""
    results = results_of(plan)
    own = [item for layer in plan.layers if layer.close for item in layer.storage if isinstance(item, Member)]
    context: dict[str, object] = {"results": results, "result_size": buffer_size(results), "own_members": own}
    context |= {"estimate_parts": estimate_parts(plan), "interval": Interval.of(plan)}
    return {
        f"{plan.problem.name}_python.{end}": render_template(plan, f"python/binding.{end}.j2", **context)
        for end in "hc"
    }
