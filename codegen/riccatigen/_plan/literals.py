"""Numbers as C literals that read back exactly."""

import math

import numpy as np

from riccatigen._plan.storage import Array

_LINE = 112


def literal(value: float, single: bool) -> str:
    """The shortest literal of the solver's precision. Infinity, which C89 cannot write, becomes RG_INFINITY."""
    if math.isnan(value):
        raise ValueError("NaN has no C literal")
    if abs(value) > float(np.finfo(np.float32 if single else np.float64).max):
        return "RG_INFINITY" if value > 0 else "-RG_INFINITY"
    return f"{np.float32(value)!s}f" if single else repr(float(value))


def array_lines(values: Array, single: bool, braced: bool, integers: bool = False) -> list[str]:
    """The lines of an initialiser, or with `braced`, of one row of it."""
    values = values if values.any() else values[:1]
    texts = [
        literal(value, single) if value and not integers else str(int(value)) for value in np.ravel(values).tolist()
    ]
    per_line = _LINE // (len(str(int(values.max()))) + 2) if integers else 8 if single else 5
    lines = [", ".join(texts[i : i + per_line]) + "," for i in range(0, len(texts), per_line)]
    if not braced:
        return lines if values.any() else ["0"]
    return ["{" + lines[0][:-1] + "},"] if len(lines) == 1 else ["{", *lines, "},"]
