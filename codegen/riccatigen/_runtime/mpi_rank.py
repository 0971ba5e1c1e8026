"""One MPI rank: loads a solver's library, and makes the calls that arrive on a socket until that closes.

This runs as a script, apart from the package, so that a rank starts quickly.
"""

import contextlib
import os
import sys
import time
from multiprocessing.connection import Client
from typing import Any

import cffi


def serve(address: str, path: str, name: str, real: str) -> None:
    ffi = cffi.FFI()
    ffi.cdef(
        f"typedef {real} {name}_real; typedef struct {name}_solver {name}_solver;"
        f"size_t {name}_python_sizeof(void); void {name}_own_stages({name}_solver *, int *, int *);"
        "int MPI_Init(void *, void *); int MPI_Finalize(void);"
    )
    library: Any = ffi.dlopen(path, os.RTLD_NOW | os.RTLD_GLOBAL)
    library.MPI_Init(ffi.NULL, ffi.NULL)
    memory, stages = ffi.new("char[]", getattr(library, f"{name}_python_sizeof")()), ffi.new("int[2]")
    solver = ffi.cast(f"{name}_solver *", memory)
    own_stages = getattr(library, f"{name}_own_stages")
    decoders: dict[str, Any] = {
        "number": lambda value: value,
        "null": lambda _: ffi.NULL,
        "solver": lambda _: solver,
        "function": lambda symbol: getattr(library, symbol),
        "array": lambda array: ffi.from_buffer(*array),
    }
    with Client(address) as caller, contextlib.suppress(EOFError, ConnectionError):
        while True:
            declarations, symbol, arguments = caller.recv()
            if declarations:
                ffi.cdef(declarations, override=True)
            function, values = getattr(library, symbol), [decoders[kind](value) for kind, value in arguments]
            start = time.perf_counter()
            result = function(*values)
            seconds = time.perf_counter() - start
            own_stages(solver, stages, stages + 1)
            arrays = [value[1] for kind, value in arguments if kind == "array" and isinstance(value[1], bytearray)]
            caller.send((stages[0], seconds, ffi.string(result) if isinstance(result, ffi.CData) else result, arrays))
    library.MPI_Finalize()


if __name__ == "__main__":
    serve(*sys.argv[1:])
