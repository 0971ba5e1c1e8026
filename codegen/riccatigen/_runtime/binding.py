"""A generated solver as a shared library, with the functions that its header declares."""

import re
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from riccatigen._errors import BuildError
from riccatigen._plan.statuses import STATUSES
from riccatigen._render.c.prototypes import prototypes

_C_ARRAYS = {"d": "double[]", "f": "float[]", "i": "int[]", "l": "long[]"}


class Library:
    """Functions go by their names without the prefix, and are declared to cffi on first use."""

    statuses = tuple(STATUSES)
    """The name of each status code."""
    fingerprint = ""
    """The hash of the C text."""

    def __init__(self, path: Path, name: str, real: str, header: str) -> None:
        from cffi import FFI

        self.ffi = FFI()
        self.dtype: type[np.floating[Any]] = np.float64 if real == "double" else np.float32
        self._name = name
        self._functions: dict[str, Any] = {}
        self._lock = threading.Lock()
        self.clock: Callable[[], float] = time.perf_counter  # for timing a call
        self._prototypes = {function: str(found) for function, found in prototypes(header, name).items()}
        self._integers = dict(re.findall(rf"#define {name.upper()}_(\w+) +\(?(-?\d+)\)?", header))
        self.declare(f"typedef {real} {name}_real; typedef struct {name}_solver {name}_solver;")
        self._handle = self._load(path)

    def _load(self, path: Path) -> Any:
        try:
            return self.ffi.dlopen(str(path))
        except OSError as error:
            path.unlink(missing_ok=True)
            raise BuildError(f"cannot load the compiled solver; does CC build for this machine? {error}") from error

    def __contains__(self, function: str) -> bool:
        return function in self._prototypes

    def declare(self, text: str) -> None:
        """Tell cffi of a type that some prototype needs."""
        self.ffi.cdef(text, override=True)

    def pointer(self, array: Any) -> Any:
        """A contiguous array as C takes it. The pointer keeps the array alive."""
        return self.ffi.from_buffer(_C_ARRAYS[array.dtype.char], array.data)

    def integer(self, macro: str) -> int:
        """The value of a macro that the header defines as a whole number."""
        return int(self._integers[macro])

    def function(self, name: str) -> Any:
        """The C function NAME_name."""
        function = self._functions.get(name)
        if function is None:
            with self._lock:
                self.declare(self._prototypes[name])
                function = self._functions[name] = getattr(self._handle, f"{self._name}_{name}")
        return function
