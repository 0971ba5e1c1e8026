"""The part of a self-test that checks the tables. It is written last, when it is known which tables the C has."""

import ast
import operator
import re
import struct
from collections.abc import Mapping

import numpy as np

from riccatigen._planner import Plan
from riccatigen._render.c.layout import laid_out
from riccatigen._render.c.tables import Table, with_tables_at_file_scope
from riccatigen._render.c.tokens import lines_of
from riccatigen._render.engine import prefixed, render_fragment

_WORD = 0xFFFFFFFF
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}


def with_table_check(plan: Plan, header: str, source: str) -> str:
    """The source, followed by `rg_tables_are_whole`."""
    source, tables = with_tables_at_file_scope(source)
    macros = dict(re.findall(r"^#define (\w+) +(.+?) *(?:/\*.*)?$", header + source, re.MULTILINE))
    total = 1
    for word in (_word(plan, table, _expanded(text, macros)) for table in tables for text in table.literals):
        total = _hash(total, word) if word else total
    reals = [table.name for table in tables if _holds_reals(table)]
    check = render_fragment(plan, "self_test/tables.c.j2", tables=tables, reals=reals, total=total)
    return f"{source}\n{prefixed(plan, laid_out(lines_of(check)))}"


def _expanded(text: str, macros: Mapping[str, str]) -> str:
    """An initialiser with its macros replaced."""
    return re.sub(r"\b[A-Z]\w*", lambda name: f"({_expanded(macros[name[0]], macros)})", text)


def _value(node: ast.expr) -> float:
    """Of a number, or of sums and products of numbers."""
    if isinstance(node, ast.BinOp):
        return float(_OPERATORS[type(node.op)](_value(node.left), _value(node.right)))
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return -_value(node.operand)
    return float(ast.literal_eval(node))


def _holds_reals(table: Table) -> bool:
    return table.type.endswith(("_real", "float", "double"))


def _hash(before: int, word: int) -> int:
    """As rg_hash."""
    mixed = (before ^ word) * 0x9E3779B1 & _WORD
    return mixed ^ mixed >> 15


def _word(plan: Plan, table: Table, literal: str) -> int:
    """As rg_bits_of, or the cast of an integer."""
    value = _value(ast.parse(re.sub(r"(?<=[\d.])[fuUlL]+\b", "", literal), mode="eval").body)
    if not _holds_reals(table):
        return int(value) & _WORD
    if plan.isa.single:
        return int(np.float32(value).view(np.uint32))
    value = float(np.float32(value)) if table.type.endswith("float") or literal.endswith("f") else value
    return sum(_hash(0, half) for half in struct.unpack("<2I", struct.pack("<d", value))) & _WORD
