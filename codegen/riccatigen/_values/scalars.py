"""Checks of single values: counts, choices, switches and the solver's name."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._values.limits import MAX_NAME_LENGTH
from riccatigen._values.messages import shown, suggestion

_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t
    class co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue
    decltype default delete do double dynamic_cast else enum explicit export extern false float for friend
    goto if inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq private
    protected public register reinterpret_cast requires restrict return short signed sizeof static
    static_assert static_cast struct switch template this thread_local throw true try typedef typeid
    typename typeof typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq
"""
# NAME.h would hide these system headers from any program that has the solver on its include path.
_HEADERS = """
    alloca arm_neon assert complex ctype endian errno features fenv float immintrin inttypes limits locale
    malloc math mpi pthread sched setjmp signal stdarg stdatomic stdbool stddef stdint stdio stdlib string
    strings threads time unistd wchar windows
"""


def solver_name(name: object) -> str:
    """A name that can prefix every C symbol and file."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        fault = "is not a C identifier. Use ASCII letters, digits and _, and start with a letter"
    elif len(name) > MAX_NAME_LENGTH:
        fault = f"is longer than the limit of {MAX_NAME_LENGTH} characters. Shorten it"
    elif name in _KEYWORDS.split():
        fault = f"is a keyword of C or C++. Choose another, such as '{name}_mpc'"
    elif "__" in f"_{name}_":
        fault = "would make symbols that C or C++ reserves. Use _ only singly, and not at either end"
    elif name.lower() in _HEADERS.split():
        fault = f"would hide the system header {name.lower()}.h. Choose another, such as '{name}_mpc'"
    elif re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", name.lower()):
        fault = f"is a reserved file name on Windows. Choose another, such as '{name}_mpc'"
    else:
        return name
    raise ProblemError(f"name {shown(name)} {fault}.")


def count(key: str, value: Any, least: int, most: int) -> int:
    """A whole number within limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
        raise ProblemError(f"{key} must be a whole number, not {shown(value)}.")
    if value < least:
        raise ProblemError(f"{key} must be at least {least}, not {shown(value)}.")
    if most < value:  # type: ignore[operator]
        raise ProblemError(f"{key} is {shown(value)}, past the limit of {most:,}.")
    return int(float(value))


def positive(key: str, value: Any) -> float:
    """A finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or value <= 0 or not value < 1e300:
        raise ProblemError(f"{key} must be a positive number, not {shown(value)}.")
    return float(value)


def switch(key: str, value: object) -> bool:
    """True or false."""
    if not isinstance(value, bool):
        raise ProblemError(f"{key} must be true or false, not {shown(value)}.")
    return value


def choice(key: str, value: object, choices: Iterable[str]) -> str:
    """One of some words, in any letter case and with _ for -."""
    word = value.strip().lower().replace("_", "-") if isinstance(value, str) else ""
    if word not in choices:
        raise ProblemError(f"unknown {key} {shown(value)}. {suggestion(value, choices)}")
    return word


def table(key: str, value: object) -> dict[str, Any]:
    """A mapping from names to values; None is an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise ProblemError(f"{key} must be a table of names and values, not {shown(value)}.")
    return dict(value)
