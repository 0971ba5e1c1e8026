"""The library's files, assembled from the layers."""

from riccatigen._plan.layer import Layer
from riccatigen._plan.statuses import STATUSES
from riccatigen._planner import Plan
from riccatigen._problem.names import constants
from riccatigen._render.engine import render_fragment, render_template
from riccatigen._render.self_test import with_table_check


def library_files(plan: Plan) -> dict[str, str]:
    """NAME.h, NAME.c and the layers' further files."""

    def parts(which: str) -> list[str]:
        return [text for layer in plan.layers if (text := _fragment(plan, layer, getattr(layer, which)))]

    sections = [(layer.title, _section(plan, layer)) for layer in plan.layers if layer.source]
    header = render_template(
        plan,
        "core/library.h.j2",
        statuses=STATUSES,
        constants=constants(plan.problem.names),
        preambles=parts("preamble"),
        headers=parts("header"),
        types=parts("types"),
    )
    lifecycle, getters = (
        render_fragment(plan, f"core/{part}.c.j2", statuses=STATUSES) for part in ("lifecycle", "getters")
    )
    publics = [lifecycle, *parts("public"), getters]
    source = render_template(plan, "core/library.c.j2", sections=sections, publics=publics)
    if any(layer.checks_tables for layer in plan.layers):
        source = with_table_check(plan, header, source)
    files = {f"{plan.problem.name}.h": header, f"{plan.problem.name}.c": source}
    for layer in plan.layers:
        files |= {path: render_template(plan, template, **layer.context) for path, template in layer.files.items()}
        files |= layer.copied
    return files


def _fragment(plan: Plan, layer: Layer, template: str | None) -> str:
    return render_fragment(plan, template, **layer.context) if template else ""


def _section(plan: Plan, layer: Layer) -> str:
    kernels = [render_fragment(plan, kernel.template, kernel=kernel) for kernel in layer.kernels]
    return "\n".join([*kernels, _fragment(plan, layer, layer.source)])
