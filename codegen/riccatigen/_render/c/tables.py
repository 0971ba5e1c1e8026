"""The constant arrays of finished C, wherever a template has put them, so that a self-test can read every one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from riccatigen._render.c.definitions import Definition, definitions_of
from riccatigen._render.c.tokens import Line, line_of, lines_of, with_tokens

_DECLARATION = re.compile(
    r"static (?:\w+ )*?const (?:struct \{ \w+ (?P<members>[\w ,]+) ; \}|(?P<type>[\w ]+?)) (?P<name>\w+) "
    r"(?P<axes>(?:\[[^]]*\] )+)(?:\w+ )*= (?P<values>.*);"
)
_INDENT = "    "


@dataclass(frozen=True)
class Table:
    name: str
    type: str
    """The words before its name. A table of structs has integers for members."""
    axes: int
    members: Sequence[str]
    literals: Sequence[str]
    """Its initialisers in order. The zeros that C fills in are not among them."""


def with_tables_at_file_scope(source: str) -> tuple[str, list[Table]]:
    """The source, with each table of a function moved in front of that function, and all its tables."""
    lines = [line for definition in definitions_of(lines_of(source)) for line in _hoisted(definition)]
    tables = (_table(definition.lines) for definition in definitions_of(lines) if not definition.is_function)
    return "\n".join(line.text for line in lines), [table for table in tables if table]


def _table(lines: Sequence[Line]) -> Table | None:
    found = _DECLARATION.search(" ".join(token for line in lines for token in line.code))
    if not found or '"' in found["values"]:  # texts take no part in a solve
        return None
    literals = [literal for literal in re.sub(r"[{} ]", "", found["values"]).split(",") if literal]
    members = re.findall(r"\w+", found["members"] or "")
    return Table(found["name"], found["type"] or "int", found["axes"].count("["), members, literals)


def _hoisted(function: Definition) -> Iterator[Line]:
    """A table that leaves a function takes the function's name before its own."""
    rest, names = list(function.lines), {}
    starts = [i for i, line in enumerate(rest) if "static" in line.code and line.text.startswith(_INDENT)]
    for start in reversed(starts if function.is_function else []):
        end = 1 + next(i for i in range(start, len(rest)) if rest[i].code[-1:] == [";"])
        if table := _table(rest[start:end]):
            names[table.name] = f"{function.name}_{table.name}"
            yield from (_renamed(line_of(line.text.removeprefix(_INDENT)), names) for line in rest[start:end])
            del rest[start:end]
    yield from (_renamed(line, names) for line in rest)


def _renamed(line: Line, names: dict[str, str]) -> Line:
    before = ["", *line.tokens]
    changes = {
        i: names[token] for i, token in enumerate(line.tokens) if token in names and before[i] not in (".", "->")
    }
    return line_of(with_tokens(line, changes)) if changes else line
