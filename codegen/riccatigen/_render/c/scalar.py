"""The vector macros written out for a target whose vector is one number, so that its code reads as plain C."""

import re

_PRIMARY, _UNARY, _PRODUCT, _SUM, _OTHER = range(5)
"""How loosely an expression binds."""

# Each macro's expression. {0:n} is its first argument, in brackets if that binds more loosely than n.
_FORMS = {
    "RG_FIRST": "{0:4}",
    "RG_LANE": "{0:4}",
    "RG_ADD": "{0:3} + {1:2}",
    "RG_SUB": "{0:3} - {1:2}",
    "RG_MUL": "{0:2} * {1:1}",
    "RG_DIV": "{0:2} / {1:1}",
    "RG_FMA": "{2:3} + {0:2} * {1:1}",
    "RG_FNMA": "{2:3} - {0:2} * {1:1}",
    "RG_VSQRT": "RG_SQRT({0:4})",
    "RG_VMIN": "rg_min({0:4}, {1:4})",
    "RG_VMAX": "rg_max({0:4}, {1:4})",
    "RG_ABS": "RG_FABS({0:4})",
    "RG_SELECT_LT": "({0:3} < {1:3}) ? {2:3} : {3:3}",
    "rg_unit": "(rg_real)1",
    "rg_vsum": "{0:4}",
    "rg_vmax": "{0:4}",
}
_CALL = re.compile(rf"/\*.*?\*/|\"(?:[^\"\\]|\\.)*\"|\b({'|'.join(_FORMS)}|RG_LOAD|RG_STORE|RG_SET1)\(", re.DOTALL)
_INNERMOST = re.compile(r"\([^()\[\]]*\)|\[[^()\[\]]*\]")
_NUMBER = re.compile(r"(?<![\w.])\.?\d(?:[eE][-+]|[\w.])*")


def in_plain_c(text: str) -> str:
    """Each operation keeps its place in the order of evaluation, and so its rounding."""
    return _expanded(re.sub(r"\bRG_VEC\b", "rg_real", re.sub(r"\bRG_ZERO\b", "(rg_real)0", text)))


class _Operand(str):
    def __format__(self, loosest: str) -> str:
        return f"({self!s})" if _binding(self) > int(loosest) else str(self)


def _expanded(text: str) -> str:
    parts, done = [], 0
    while match := _CALL.search(text, done):
        if not match[1]:
            parts.append(text[done : match.end()])
            done = match.end()
            continue
        arguments, end = _arguments(text, match.end())
        result = _written_out(match[1], [_Operand(_expanded(argument).strip()) for argument in arguments])
        before, after = text[: match.start()][-80:].rstrip(), text[end : end + 80].lstrip()
        opens = before[-1:] in "(,;{}" or before.endswith("*/") or re.search(r"(?<![=!<>])=$|\breturn$", before)
        parts += [
            text[done : match.start()],
            f"{_Operand(result):{_OTHER if opens and after[:1] in '),;' else _UNARY}}",
        ]
        done = end
    return "".join([*parts, text[done:]])


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """Those of a call whose bracket opens before `start`, and where the call ends."""
    arguments, depth = [], 0
    for place in range(start, len(text)):
        depth += (text[place] in "([") - (text[place] in ")]")
        if depth < 0 or (text[place], depth) == (",", 0):
            arguments.append(text[start:place])
            start = place + 1
        if depth < 0:
            return arguments, place + 1
    raise ValueError(f"a call is not closed: {text[start : start + 40]}")


def _written_out(name: str, arguments: list[_Operand]) -> str:
    if name in _FORMS:
        return _FORMS[name].format(*arguments)
    if name == "RG_SET1":
        is_variable = _binding(arguments[0]) == _PRIMARY and arguments[0][0].islower()
        return arguments[0] if is_variable or arguments[0].startswith("(rg_real)") else f"(rg_real){arguments[0]:1}"
    pointer, plus, _ = _outline(arguments[0]).partition(" + ")
    base, index = _Operand(arguments[0][: len(pointer)]), arguments[0][len(pointer + plus) :]
    if _binding(base) > _PRIMARY or _binding(arguments[0]) > _SUM:
        base, index = arguments[0], ""
    entry = f"{base:0}[{index or 0}]"
    return entry if name == "RG_LOAD" else f"{entry} = {arguments[1]!s}"


def _outline(expression: str) -> str:
    """The expression at the same length, with its numbers and all that is in brackets blotted out."""
    text = _NUMBER.sub(lambda match: "0" * len(match[0]), expression).replace("->", "__")
    count = 1
    while count:
        text, count = _INNERMOST.subn(lambda match: "#" * len(match[0]), text)
    return text


def _binding(expression: str) -> int:
    outline = _outline(expression)
    operators = set(re.findall(r"(?<=[\w#])\s*([^\w#.\s])", outline))
    if operators - set("+-*/"):
        return _OTHER
    if operators:
        return _SUM if operators & set("+-") else _PRODUCT
    is_cast = expression.startswith("(rg_real)")
    return _UNARY if is_cast or outline[0] in "+-*&!" else _PRIMARY
