"""Templates read as C: braces on every body, and no name that two layers define."""

import re

import pytest

from firmware.variants import VARIANTS
from riccatigen._methods import constants
from riccatigen._planner import plan
from riccatigen._render import render
from riccatigen._render.c.tokens import lines_of
from support import ROOT

TEMPLATES = sorted((ROOT / "templates").rglob("*.j2"))


def without_braces(text):
    """The lines on which an `if`, an `else` or a loop starts whose body has no braces."""
    tokens = [(token, line.text.strip()) for line in lines_of(text) for token in line.code]
    for index, (keyword, line) in enumerate(tokens):
        if keyword in ("if", "for", "while", "switch", "else", "do"):
            after, depth = index + 1, 0
            while keyword not in ("else", "do") and (depth or after == index + 1):
                depth += {"(": 1, ")": -1}.get(tokens[after][0], 0)
                after += 1
            following = tokens[after][0]
            ends_a_do = (keyword, following) == ("while", ";") and tokens[index - 1][0] == "}"
            if following != "{" and (keyword, following) != ("else", "if") and not ends_a_do:
                yield line


def test_a_missing_brace_is_found():
    text = "if (f(a)) {\n} else if (b)\nx = 1;\nelse y = 2;\ndo {\n} while (c);\nfor (;;) /* { */ g();\n"
    assert list(without_braces(text)) == ["} else if (b)", "else y = 2;", "for (;;) /* { */ g();"]


@pytest.mark.parametrize("name", VARIANTS)
def test_every_body_has_braces(name):
    files = render(plan(VARIANTS[name]()))
    assert not [line for path, text in files.items() if path.endswith((".c", ".h")) for line in without_braces(text)]


def test_every_body_has_braces_in_the_branches_that_no_variant_takes():
    def as_c(template):
        return re.sub(r"\{\{.*?\}\}", "x", re.sub(r"\{%.*?%\}|\{#.*?#\}", "", template, flags=re.S), flags=re.S)

    # Only lines that start a statement count, as a condition may be spread over a template's branches.
    bare = re.compile(r"(\} )?(else|(else )?(if|for|while) \(.*[);])")
    found = [
        f"{path.relative_to(ROOT)}: {line}"
        for path in TEMPLATES
        if path.name.endswith((".c.j2", ".h.j2"))
        for line in without_braces(as_c(path.read_text()) + ")" * 99 + ";")
        if bare.fullmatch(line)
    ]
    assert not found


def defined_names(paths):
    """The macros, static definitions and enumeration constants in any branch of these templates."""
    text = re.sub(r"/\*.*?\*/", "", "\n".join(path.read_text() for path in paths), flags=re.S)
    start = r"^(?:#define |(?:static|RG_INLINE|RG_COMMON) [^(=\n]*?\b(?=\w+[(\[]))"
    names = re.findall(start + r"((?:RG|rg)_\w+)[ (\[]", text, re.M)
    return {*names, *re.findall(r"[{,]\s*(RG_\w+)", "".join(re.findall(r"enum (\{.*?\})", text, re.S)))}


def test_the_methods_for_inequalities_define_no_name_of_a_layer_that_they_can_meet():
    methods = {"inequalities", "interior_point", "active_set", "dual_active_set"}
    apart = {*methods, "methods", "mex", "fmu", "condensed", "explicit"}
    own = defined_names(path for path in TEMPLATES if path.parent.name in methods)
    own |= {f"RG_{name}" for table in vars(constants).values() if isinstance(table, dict) for name in table}
    assert "rg_method_solve" in own
    assert not own & defined_names(path for path in TEMPLATES if apart.isdisjoint(path.relative_to(ROOT).parts))
