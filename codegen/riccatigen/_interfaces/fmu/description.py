"""modelDescription.xml."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from riccatigen._interfaces.fmu.variables import INTEGERS, Layout
from riccatigen._plan.statuses import STATUSES
from riccatigen._problem import Problem
from riccatigen._version import VERSION


def description(problem: Problem, layout: Layout, guid: str, sources: Sequence[str]) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=problem.name,
        guid=guid,
        description=f"A solver of kind {problem.kind} with a horizon of {problem.horizon}",
        generationTool=f"riccatigen {VERSION}",
        variableNamingConvention="structured" if layout.structured else "flat",
        numberOfEventIndicators="0",
    )
    unit = SubElement(
        root,
        "CoSimulation",
        modelIdentifier=problem.name,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    SubElement(unit, "SourceFiles").extend([Element("File", name=name) for name in sources])
    categories = [Element("Category", name=name) for name in ("logStatusWarning", "logStatusError")]
    SubElement(root, "LogCategories").extend(categories)
    step = float(problem.sample_time or 1)
    SubElement(root, "DefaultExperiment", startTime="0", stopTime=repr(100 * step), stepSize=repr(step))
    variables = _variables(layout)
    SubElement(root, "ModelVariables").extend(variables)
    outputs = SubElement(SubElement(root, "ModelStructure"), "Outputs")
    for index, variable in enumerate(variables, 1):
        if variable.get("causality") == "output":
            SubElement(outputs, "Unknown", index=str(index), dependencies="")
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True)) + b"\n"


def _variables(layout: Layout) -> list[Element]:
    """The signals come first, since tools list their ports in this order."""
    reals = [
        _variable(reference, real.name, real.doc, real.causality, real.variability, Element("Real", start=real.literal))
        for reference, real in enumerate(layout.reals)
    ]
    codes = ", ".join(f"{code} {status}" for code, status in enumerate(STATUSES))
    docs = INTEGERS | {"status": f"{INTEGERS['status']}: {codes}"}
    integers = [
        _variable(reference, name, doc, "output", "discrete", Element("Integer", start="0"))
        for reference, (name, doc) in enumerate(docs.items(), len(reals))
    ]
    return [*reals[layout.first_input :], *integers, *reals[: layout.first_input]]


def _variable(reference: int, name: str, doc: str, causality: str, variability: str, value: Element) -> Element:
    attributes = {"description": doc, "causality": causality, "variability": variability}
    variable = Element("ScalarVariable", {"name": name, "valueReference": str(reference), **attributes})
    if causality == "output":
        variable.set("initial", "exact")
    variable.append(value)
    return variable
