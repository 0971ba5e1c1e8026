"""The solver under test: generated, compiled with `batch.c`, and called once for a whole batch."""

import hashlib
import platform
import shlex
import subprocess
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cffi
import numpy as np

import riccatigen
from riccatigen._runtime.cache import cached
from riccatigen._runtime.programs import find_compiler
from tools.campaign.shapes import Array, Data, Shape
from tools.campaign.stagewise import row_places

INIT, SHIFT, PUSH = 1, 2, 4  # as in batch.c
FLAGS = "-O1 -march=native"  # compiling takes longer than solving
QUICK_FLAGS = "-O0 -march=native"
_ALL_STAGES = -1
_DECLARATIONS = """
typedef struct { void *function; void *values; int size, first, stages; } column;
void solve_batch(int, int *, int, column *, int, column *, column *, int, int *, int *, double *);
const char *trial_status_name(int);
"""


class Build(NamedTuple):
    """The options of a solver. Its matrices are settable or constant, and `firmware` has constant ones in plain C."""

    precision: str
    method: str
    algorithm: str
    storage: str

    @property
    def constant(self) -> bool:
        """Whether the matrices are fixed at generation."""
        return self.storage != "settable"

    def keys(self, shape: Shape, constant: Sequence[str]) -> dict[str, Any]:
        """The keys of a problem file, but for the data."""
        return {
            "name": "trial",
            "kind": shape.kind,
            "horizon": shape.horizon,
            "constant": list(constant),
            "varying": list(shape.varying),
            **({"blocks": list(shape.blocks)} if shape.blocks else {}),
            "solver": {"precision": self.precision, "method": self.method, "algorithm": self.algorithm}
            | ({"batch_length": shape.horizon // 4} if self.algorithm == "tree" else {})
            | ({"target": "ansi"} if self.storage == "firmware" else {}),
        }


class Results(NamedTuple):
    """What the solver returned for each problem, laid out as in `stagewise`."""

    status: Array
    iterations: Array
    objective: Array
    z: Array
    lam: Array
    mu: Array


class Product:
    """One compiled solver. Raises ProblemError if the generator refuses the options for this shape."""

    def __init__(self, shape: Shape, build: Build, start: Data, constant: Sequence[str], flags: str) -> None:
        self._shape, self._real = shape, np.float32 if build.precision == "single" else np.float64
        self.keys = build.keys(shape, constant)
        self._settable = [name for name in shape.fields if name not in constant]
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore", category=UserWarning):
            directory = riccatigen.generate(riccatigen.Problem(**self.keys, data=start), scratch)
            files = {path.name: path.read_text() for path in sorted(directory.glob("*.[ch]"))}
        self.fingerprint = hashlib.sha256(repr(files).encode()).hexdigest()
        files["batch.c"] = Path(__file__).with_name("batch.c").read_text()
        self._ffi = cffi.FFI()
        self._ffi.cdef(_DECLARATIONS)
        self._library: Any = self._ffi.dlopen(str(_compile(files, flags)))
        self._functions: dict[str, Any] = {}

    def solve(self, data: Data, before: Array, warm: bool) -> Results:
        """Solve the problems in order. `before` holds INIT, SHIFT and PUSH for each."""
        shape, count, pushed = self._shape, len(before), bool((before & PUSH).any())
        with np.errstate(over="ignore"):
            data = {name: np.ascontiguousarray(data[name], self._real) for name in self._settable}
        fields = [self._field(name, values) for name, values in data.items() if not (pushed and name == "y")]
        samples = [(self._function("push"), *self._field("y", data["y"])[1:])] if pushed else []
        n, nv, nx, places = shape.horizon, shape.size("v"), shape.size("x"), row_places(shape)
        sizes = {shape.decision: (n, nv), "x": (n + 1, nx), "lam": (n + 1, nx)}
        bounded = {stem: place for stem, place in places.items() if f"{stem}_min" in shape.fields}
        sizes |= {f"mu_{stem}": (k.stop - k.start, i.stop - i.start) for stem, (k, i) in bounded.items()}
        found = {name: np.full((count, *size), np.nan, self._real) for name, size in sizes.items()}
        getters = [
            (self._function(f"get_{name}"), self._pointer(values), values[0].size, _ALL_STAGES, name != "mu_gN")
            for name, values in found.items()
        ]
        before, codes, iterations = before.astype(np.intc), np.zeros(count, np.intc), np.zeros(count, np.intc)
        objective = np.zeros(count)
        self._library.solve_batch(
            *(count, self._pointer(before), warm, fields, len(fields), samples or self._ffi.NULL),
            *(getters, len(getters), *map(self._pointer, (codes, iterations, objective))),
        )
        z, mu = np.zeros((count, n + 1, nv + nx)), np.zeros((count, n + 1, places["gN"][1].stop))
        z[:, :-1, :nv], z[:, :, nv:] = found[shape.decision], found["x"]
        for stem, place in bounded.items():
            mu[:, *place] = found[f"mu_{stem}"]
        names = [self._ffi.string(self._library.trial_status_name(code)) for code in range(codes.max() + 1)]
        return Results(np.array(names, str)[codes], iterations, objective, z, found["lam"].astype(float), mu)

    def _field(self, name: str, values: Array) -> Sequence[Any]:
        setter, stages = self._function(f"set_{name}"), self._shape.stages(name)
        if stages and name in self._shape.varying:
            return setter, self._pointer(values), values[0, 0].size, stages.start, len(stages)
        return setter, self._pointer(values), values[0].size, _ALL_STAGES, stages is not None

    def _function(self, name: str) -> Any:
        if name not in self._functions:
            self._ffi.cdef(f"int trial_{name}(void);")
            self._functions[name] = self._ffi.cast("void *", getattr(self._library, f"trial_{name}"))
        return self._functions[name]

    def _pointer(self, array: Any) -> Any:
        return self._ffi.cast("void *", array.ctypes.data)


def _compile(files: dict[str, str], flags: str) -> Path:
    sources = [name for name in files if name.endswith(".c")]
    command = [*find_compiler(), *shlex.split(flags), "-fPIC", "-c", *sources]

    def make(scratch: Path) -> Path:
        for name, text in files.items():
            (scratch / name).write_text(text)
        subprocess.run(command, cwd=scratch, check=True)
        # Linked without the flags, since -ffast-math there would change how all of this process rounds.
        objects = [name.removesuffix(".c") + ".o" for name in sources]
        subprocess.run([command[0], "-shared", *objects, "-o", "output.so", "-lm"], cwd=scratch, check=True)
        return scratch / "output.so"

    return cached([command, files, platform.node()], ".so", make)
