"""Let every public function refuse a solver that is null or has not been through rg_init.

It is done here and not in each template, so that no function can be without it.
"""

from collections.abc import Iterable, Iterator

from riccatigen._render.c.definitions import Definition
from riccatigen._render.c.prune import pruned
from riccatigen._render.c.tokens import Line, line_of

_SOLVER = ["rg_solver", "*", "s"]


def guarded(definitions: Iterable[Definition]) -> Iterator[Definition]:
    """The definitions, with the body of each public function on a solver as the `else` of a test for that."""
    for definition in definitions:
        yield Definition(list(_guarded(definition))) if _needs_init(definition) else definition


def _needs_init(function: Definition) -> bool:
    if not function.is_function or "static" in function.head or (function.name or "").startswith("rg_init"):
        return False
    return function.lines[-1].code[-1] == "}" and any(first[-3:] == _SOLVER for first in function.parameters[:1])


def _guarded(function: Definition) -> Iterator[Line]:
    lines = list(pruned([function]))  # now, while its declarations still open it
    body = next(number for number, line in enumerate(lines) if "{" in line.code) + 1
    yield from lines[:body]
    if function.head[0] == "void":
        yield line_of("if (rg_is_initialised(s) != 0) {")
    else:
        yield from map(line_of, ("if (!rg_is_initialised(s)) {", f"return {_refusal(function)};", "} else {"))
    yield from lines[body:]
    yield line_of("}")


def _refusal(function: Definition) -> str:
    """A status; or else no number, no pointer, or a count of zero."""
    result = function.head[: function.head.index("(") - 1]
    if result == ["rg_real"]:
        return "rg_nan()"
    if result[-1] == "*":
        return "NULL"
    is_count = (function.name or "").startswith("rg_get_") and len(function.parameters) == 1
    return "0" if is_count or result != ["int"] else "s ? RG_NOT_INITIALISED : RG_INVALID_ARGUMENT"
