"""Take out of C what nothing uses, as compilers warn of it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from riccatigen._render.c.definitions import Definition, parameter_name
from riccatigen._render.c.tokens import Line, line_of

_PLAIN_TYPES = ("int", "ptrdiff_t", "rg_real", "RG_VEC")
_ENTRIES = ("RG_ENTRY", "RG_VOID_ENTRY")
_STATEMENTS = ("break", "case", "continue", "do", "else", "goto", "return")


def pruned(definitions: Iterable[Definition]) -> Iterator[Line]:
    """The lines without unused static definitions and plain locals, and with unused parameters cast to void."""
    for definition in _reachable(list(definitions)):
        yield from _quiet(definition) if definition.is_function else definition.lines


def _reachable(definitions: Sequence[Definition]) -> list[Definition]:
    """All that is not static, and the static definitions that it leads to."""
    unreached: dict[str, list[Definition]] = defaultdict(list)
    waiting: list[Definition] = []
    for definition in definitions:
        name = definition.name if "static" in definition.head else None
        (unreached[name] if name else waiting).append(definition)
    while waiting:
        words = {token for line in waiting.pop().lines for token in line.tokens}
        for name in words & unreached.keys():
            waiting += unreached.pop(name)
    dropped = {definition for group in unreached.values() for definition in group}
    return [definition for definition in definitions if definition not in dropped]


def _quiet(function: Definition) -> Sequence[Line]:
    lines = function.lines
    opening = next((number for number, line in enumerate(lines) if "{" in line.code), None)
    if opening is None or lines[opening].code[-1] != "{":
        return lines
    braced = opening
    opening += lines[opening + 1].text.lstrip().startswith(_ENTRIES)  # a public function's locals are in that block
    head, body = lines[: opening + 1], lines[opening + 1 :]
    uses, start = _uses(lines[braced + 1 :]), _first_statement(body)
    declarations: list[Line] = []
    for line in reversed(body[:start]):  # a constant that goes may have been the only use of an earlier one
        if _is_plain_constant(line.code) and uses[line.code[2]] == 1:
            uses -= _uses([line])
        else:
            declarations[:0] = _without_unused_locals(line, uses)
    names = [parameter_name(parameter) for parameter in function.parameters]
    casts = [line_of(f"(void){name};") for name in names if name.isidentifier() and not uses[name]]
    return [*head, *declarations, *casts, *body[start:]]


def _uses(lines: Sequence[Line]) -> Counter[str]:
    """How often each token stands in these lines, other than as a member's name."""
    tokens = ["{", *(token for line in lines for token in line.tokens)]
    return Counter(token for before, token in pairwise(tokens) if before not in (".", "->"))


def _is_plain_constant(code: Sequence[str]) -> bool:
    """Whether this is one whole declaration such as `const int k = p / 2;`, which calls and changes nothing."""
    if len(code) < 6 or (code[0], code[3], code[-1]) != ("const", "=", ";") or code[1] not in _PLAIN_TYPES:
        return False
    value = " ".join(code[4:-1])
    return not re.search(r"\w \(|\] \(|[,;=]|\+ \+|- -", re.sub(r"(?<![<>]) [<>!=] =", "", value))


def _first_statement(body: Sequence[Line]) -> int:
    """The line after the declarations that open a function."""
    start, declaring = 0, False
    for number, line in enumerate(body):
        code = line.code
        if code and (declaring or _declares(code)):
            start, declaring = number + 1, code[-1] != ";"
        elif code:
            break
    return start


def _declares(code: Sequence[str]) -> bool:
    """Whether a statement starts with a type and a name."""
    words = [token for token in code[:6] if token != "*"][:2]
    return len(words) == 2 and all(word.isidentifier() for word in words) and code[0] not in (*_STATEMENTS, "*")


def _without_unused_locals(line: Line, uses: Counter[str]) -> list[Line]:
    """Thin out a declaration such as `int i, k;`, and leave any other as it is."""
    code = line.code
    names, separators = code[1::2], code[2::2]
    if not code or code[0] not in _PLAIN_TYPES or list(separators) != [*[","] * (len(names) - 1), ";"]:
        return [line]
    used = [name for name in names if uses[name] > 1]
    return [line_of(f"{code[0]} {', '.join(used)};{line.text.partition(';')[2]}")] if used else []
