"""Make rendered C fit to read and free of warnings, so that templates need no conditions for that.

This relies on how the templates are written: a function's braces stand alone on their lines.
"""

import re
from collections import Counter
from collections.abc import Iterator

from riccatigen._render.indent import code_of, indent

_WORD = re.compile(r"[A-Za-z_]\w*")
_VARIABLE = re.compile(r"(?<![\w.])(?<!->)[A-Za-z_]\w*")
_COMMENT = r"(?:^/\*(?:[^*]|\*(?!/))*+\*/\n)?"
_STATIC = re.compile(
    _COMMENT + r"^(?:RG_ALIGNED )?static [^(=;\[]*?(?P<name>\w+)"
    r"(?:\([^;{]*\)\n\{\n(?:.*\n)*?\}|\[.*= \{(?:.*\};|\n(?:.*\n)*?\};))\n",
    re.MULTILINE,
)
_FUNCTION = re.compile(r"^(?P<head>\w[^\n(]*\((?P<parameters>[^;{]*)\)\n\{\n)(?P<body>(?:.*\n)*?)\}\n", re.M)
_LOCALS = re.compile(r"^( {4}(?:int|ptrdiff_t|rg_real|RG_VEC) )(\w+(?:, \w+)*);\n", re.MULTILINE)
_DECLARATION = re.compile(r" {4}(?!return|else|goto|case|do\b)\w+ [\w *]+[=,;\[]")
_EMPTY_SECTION = re.compile(r"^/\* =+ .* =+ \*/\n+(?=/\* =+ )", re.MULTILINE)


def tidy(text: str) -> str:
    """Indent, drop the static definitions and plain locals that nothing uses, and mark unused parameters."""
    text = _FUNCTION.sub(_quiet, _without_unused_statics(indent(text)))
    return re.sub(r"\n{3,}", "\n\n", _EMPTY_SECTION.sub("", text)).rstrip() + "\n"


def _without_unused_statics(text: str) -> str:
    definitions = list(_STATIC.finditer(text))
    uses = {match: Counter(_WORD.findall(code_of(match[0]))) for match in definitions}
    reached = set(_WORD.findall(code_of(_STATIC.sub("", text))))
    while used := [match for match in uses if match["name"] in reached]:
        for match in used:
            reached.update(uses.pop(match))
    return _STATIC.sub(lambda match: match[0] if match["name"] in reached else "", text)


def _quiet(function: re.Match[str]) -> str:
    body = function["body"]
    uses = Counter(_VARIABLE.findall(code_of(body)))

    def used_locals(declaration: re.Match[str]) -> str:
        names = [name for name in declaration[2].split(", ") if uses[name] > 1]
        return f"{declaration[1]}{', '.join(names)};\n" if names else ""

    lines = _LOCALS.sub(used_locals, body).splitlines(keepends=True)
    unused = [f"    (void){name};\n" for name in _parameter_names(function["parameters"]) if not uses[name]]
    start = _first_statement(lines) if unused else 0
    return "".join([function["head"], *lines[:start], *unused, *lines[start:], "}\n"])


def _parameter_names(parameters: str) -> Iterator[str]:
    for parameter in re.sub(r"\)\([^)]*\)|\[[^\]]*\]", "", code_of(parameters)).split(","):
        words = _WORD.findall(parameter)
        if len(words) > 1:
            yield words[-1]


def _first_statement(lines: list[str]) -> int:
    """The line after the declarations that open a function."""
    start, declaring = 0, False
    for number, line in enumerate(lines):
        code = code_of(line).rstrip()
        if declaring or _DECLARATION.match(code):
            start, declaring = number + 1, not code.endswith(";")
        elif code:
            break
    return start
