"""Indent C by its braces, whatever the indentation of the templates that it came from."""

import re

_UNIT = "    "
_NOT_CODE = re.compile(r'/\*.*?(?:\*/|\Z)|"(?:[^"\\\n]|\\.)*"', re.DOTALL)
_CONTROL = re.compile(r"(?:\} )?(?:for|if|else|while)\b")
_LABEL = re.compile(r"(?:case .*|default):")


def code_of(text: str) -> str:
    """The text without its comments and strings."""
    return _NOT_CODE.sub(" ", text)


def indent(text: str) -> str:
    indenter = _Indenter()
    return "".join(indenter.line(line) + "\n" for line in text.splitlines())


class _Indenter:
    def __init__(self) -> None:
        self._blocks: list[int] = []
        """The level of each line that opened a block that is still open."""
        self._hanging = 0
        """Control statements without braces that the next line belongs to."""
        self._statement = ""
        """The start of a statement that is not complete yet."""
        self._in_comment = self._in_directive = False

    def line(self, raw: str) -> str:
        line = raw.strip()
        level = (self._blocks[-1] + 1 if self._blocks else 0) + self._hanging
        if self._in_directive or (line.startswith("#") and not self._in_comment):
            text = raw.rstrip() if self._in_directive else line
            self._in_directive = line.endswith("\\")
            return text
        if self._in_comment:
            self._in_comment = "*/" not in line
            return f"{_UNIT * level} {line}" if line.startswith("*") else raw.rstrip()
        self._in_comment = line.rfind("/*") > line.rfind("*/")
        code = code_of(line).strip()
        if code and not line.startswith('extern "C"'):
            level = self._advance(code, level)
        return _UNIT * level + line if line else ""

    def _advance(self, code: str, level: int) -> int:
        """Take in a line of code and return its level."""
        if code.startswith("}") and self._blocks:
            level, self._statement = self._blocks[-1], ""
        elif _LABEL.match(code):
            level -= 1
        continues = bool(self._statement) and code != "{"
        for brace in re.findall(r"[{}]", code):
            if brace == "{":
                self._blocks.append(level)
            elif self._blocks:
                self._blocks.pop()
        statement = f"{self._statement} {code}".strip()
        balanced = statement.count("(") == statement.count(")")
        if balanced and (code.endswith((";", "{", "}", ":")) or (code.endswith(",") and not self._statement)):
            self._statement, self._hanging = "", 0
        elif balanced and _CONTROL.match(statement) and code.endswith((")", "else")):
            self._statement, self._hanging = "", self._hanging + 1
        else:
            self._statement = statement
        return level + continues
