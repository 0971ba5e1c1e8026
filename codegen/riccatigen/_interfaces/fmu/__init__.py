"""A co-simulation unit of FMI 2.0, with its sources and a binary."""

import hashlib
import io
import uuid
import zipfile
from collections.abc import Mapping

from riccatigen._interfaces.fmu.binary import binary_file
from riccatigen._interfaces.fmu.description import description
from riccatigen._interfaces.fmu.variables import Layout
from riccatigen._interfaces.sample import sample_of
from riccatigen._interfaces.surface import Surface
from riccatigen._planner import Plan
from riccatigen._render.c.definitions import definitions_of
from riccatigen._render.c.tokens import lines_of
from riccatigen._render.engine import render_template
from riccatigen._render.library import library_files
from riccatigen._render.project import project_context, project_files


def files(plan: Plan) -> dict[str, str | bytes]:
    """The plain directory, and NAME.fmu."""
    name, library = plan.problem.name, library_files(plan)
    surface = Surface(plan, library)
    sample = sample_of(plan, surface)
    layout = Layout(plan, surface, sample)
    identity = repr([library, layout.reals]).encode()
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(identity).digest()[:16])}}}"
    unit = render_template(plan, "fmu/unit.c.j2", **project_context(plan), sample=sample, layout=layout, guid=guid)
    exported = [function.name for function in definitions_of(lines_of(unit)) if "FMI2_Export" in function.head]
    header = render_template(plan, "fmu/fmi.h.j2", functions=exported)
    sources = library | {f"{name}_fmu.c": unit, f"{name}_fmi.h": header}
    compiled = [path for path in sources if path.endswith(".c") and "/" not in path]
    contents = {
        "modelDescription.xml": description(plan.problem, layout, guid, compiled),
        **binary_file(plan, sources),
        **{f"sources/{path}": text.encode() for path, text in sources.items()},
    }
    return {**library, **project_files(plan), f"{name}.fmu": _archive(contents)}


def _archive(contents: Mapping[str, bytes]) -> bytes:
    """Without dates, so that the same input gives the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path, content in contents.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
