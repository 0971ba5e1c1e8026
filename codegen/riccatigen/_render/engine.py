"""The Jinja environment. Templates write `rg_` and `RG_`; `prefixed` puts the solver's name in their place."""

import re
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING

from riccatigen._kernels import Calls
from riccatigen._plan.literals import array_lines, literal
from riccatigen._plan.work import cost_literal
from riccatigen._planner import Plan
from riccatigen._render.c import tidy
from riccatigen._render.c.scalar import in_plain_c
from riccatigen._render.c.unused import without_unused_names
from riccatigen._version import VERSION

if TYPE_CHECKING:
    import jinja2

# Stands for an underscore in a user's text until the prefix has been replaced.
_SHIELD = "\0"
_C_SUFFIXES = (".c.j2", ".h.j2")


def render_template(plan: Plan, template: str, **context: object) -> str:
    """A whole file."""
    text = render_fragment(plan, template, **context)
    if template.endswith(_C_SUFFIXES):
        text = tidy(in_plain_c(text) if plan.isa.width == 1 else text)
    return prefixed(plan, without_unused_names(text) if template == "core/library.c.j2" else text)


def render_fragment(plan: Plan, template: str, **context: object) -> str:
    """A part of a file: not yet tidied or prefixed."""
    shared = {
        "plan": plan,
        "problem": plan.problem,
        "name": verbatim(plan.problem.name),
        "frame": plan.frame,
        "isa": plan.isa,
        "qp": plan.qp,
        "step": plan.step,
        "call": Calls(kernel for layer in plan.layers for kernel in layer.kernels),
    }
    return _environment(plan.isa.single).get_template(template).render({**shared, **context})


def prefixed(plan: Plan, text: str) -> str:
    name = plan.problem.name
    names = {"rg_": f"{name}_", "RG_": f"{name.upper()}_"}
    return re.sub(r"\b(?:rg|RG)_", lambda match: names[match[0]], text).replace(_SHIELD, "_")


def verbatim(text: object) -> str:
    """A user's text, shielded from the prefix."""
    return re.sub(r"\b(rg|RG)_", rf"\1{_SHIELD}", str(text))


def _comment(text: object) -> str:
    """A user's text as one line of printable ASCII that cannot end, nest or continue a C comment."""
    plain = re.sub(r"[^ -\[\]-~]", "?", str(text).replace("\\", "/"))
    return verbatim(re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain))


@cache
def _environment(single: bool) -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(str(resources.files("riccatigen_templates"))),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters["literal"] = lambda value: literal(value, single)
    environment.filters["array_lines"] = lambda values, *how: array_lines(values, single, *how)
    environment.filters["cost"] = cost_literal
    environment.filters["comment"] = _comment
    environment.filters["verbatim"] = verbatim
    environment.globals["version"] = VERSION
    return environment
