"""Run a set of kernels on NumPy operands, through a C program that any compiler or emulator can take."""

from dataclasses import replace

import numpy as np

from riccatigen._kernels import Matrix
from riccatigen._planner import plan
from riccatigen._render.c import tidy
from riccatigen._render.c.scalar import in_plain_c
from riccatigen._render.engine import render_fragment
from support import STRICT, random_problem, run_c


def stored(isa, value):
    """A matrix column-major with its padding, or a padded vector."""
    columns = np.atleast_2d(value.T)
    memory = np.zeros((len(columns), isa.pad(columns.shape[1])))
    memory[:, : columns.shape[1]] = columns
    return memory.ravel()


def operand(isa, name, value, structure="dense", known=False):
    return Matrix(name, *value.shape, isa.pad(len(value)), structure, value if known else None)


def run_kernels(isa, trials, directory, flags=(), **keywords):
    """Each trial is a kernel and its arguments by name. Returns the status and the first argument of each."""
    base = plan(random_problem(0, 1, 1, 1, name="t"))
    base = replace(base, frame=replace(base.frame, isa=isa))
    calls, data = [], []
    for kernel, arguments in trials:
        pointers = []
        for name in kernel.parameters:
            pointers.append(f"m + {sum(map(len, data))}")
            data.append(stored(isa, arguments[name]))
        call = f"{kernel.name}({', '.join(pointers)})"
        status = call if getattr(kernel, "cholesky", None) else f"({call}, 0)"
        calls.append(f"show({status}, {pointers[0]}, {len(data[-len(pointers)])});")
    memory = np.concatenate(data).astype(isa.real.replace("float", "float32"))
    memory.tofile(directory / "memory.bin")
    parts = [render_fragment(base, name) for name in ("core/scalar.c.j2", f"isa/{isa.template}.c.j2")[: isa.width]]
    parts += [render_fragment(base, kernel.template, kernel=kernel) for kernel, _ in trials]
    main = f"""
        #include <float.h>
        #include <math.h>
        #include <stddef.h>
        #include <stdio.h>
        #include <string.h>
        #define RG_W {isa.width}
        typedef {isa.real} rg_real;
        enum {{ RG_OK, RG_NOT_POSITIVE_DEFINITE, RG_NON_FINITE }};
        {chr(10).join(parts)}
        static rg_real m[{len(memory)}];
        static void show(int status, const rg_real *values, int n)
        {{
            printf("%d", status);
            while (n--) printf(" %.17g", (double)*values++);
            printf("\\n");
        }}
        int main(void)
        {{
            if (!fread(m, sizeof m, 1, fopen("{directory / "memory.bin"}", "rb"))) return 1;
            {chr(10).join(calls)}
            return 0;
        }}
    """
    main = in_plain_c(main) if isa.width == 1 else main
    lines = run_c([], tidy(main), directory, flags=(*STRICT, *flags), **keywords).splitlines()
    return [(int(line.split()[0]), np.array(line.split()[1:], float)) for line in lines]
