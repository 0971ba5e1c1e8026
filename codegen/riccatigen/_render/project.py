"""The files around the library: Makefile, CMakeLists.txt, README.md and an example program."""

from dataclasses import dataclass

from riccatigen._planner import Plan
from riccatigen._problem import Problem
from riccatigen._render.engine import render_template, verbatim

_TEMPLATES = {
    "Makefile": "Makefile",
    "CMakeLists.txt": "CMakeLists.txt",
    "README.md": "README.md",
    "example/main.c": "main.c",
}
# Names that CMake's generators give to targets or files of their own, in any letter case.
_CMAKE_RESERVED = """
    all all_build clean cmake_check_build_system cmake_force cmakefiles default_target depend edit_cache help install
    list_install_components makefile package package_source preinstall rebuild_cache run_tests test zero_check
"""
_MSVC_FLAGS = {"-mavx512f": "/arch:AVX512", "-mavx2": "/arch:AVX2"}
_FIRST_STATE = ("x0", "x_prior")
_PLANT = ("A", "B", "C", "DN")


@dataclass(frozen=True)
class Placeholder:
    """A field without a start value, which the example fills with ones on the diagonal."""

    name: str
    rows: int
    columns: int
    staged: bool


def project_files(plan: Plan) -> dict[str, str]:
    """The build files, README and example. A layer that has its own file of such a name keeps it."""
    context = project_context(plan)
    return {
        file: render_template(plan, f"project/{stem}.j2", **context)
        for file, stem in _TEMPLATES.items()
        if file not in _further_files(plan)
    }


def project_context(plan: Plan) -> dict[str, object]:
    """What the templates of build files and examples see."""
    problem = plan.problem
    names = [name for name in (f"{problem.name}.c", f"{problem.name}.h", *_further_files(plan)) if "/" not in name]
    headers = [name for name in names if name.endswith(".h")]
    placeholders = _placeholders(problem)
    return {
        "target": verbatim(problem.name) + "_solver" * (problem.name.lower() in _CMAKE_RESERVED.split()),
        "macro": verbatim(problem.name.upper()),
        # Further headers, such as ACADO's, may have the same names in two solvers.
        "header_folder": verbatim(f"/{problem.name}") if len(headers) > 1 else "",
        "portable_flags": [flag for flag in plan.flags if flag not in plan.isa.flags],
        "msvc_flags": [msvc for flag, msvc in _MSVC_FLAGS.items() if flag in plan.flags][:1],
        "sources": [verbatim(name) for name in names if name.endswith(".c")],
        "headers": [verbatim(name) for name in headers],
        "mpi": problem.options.parallel == "mpi",
        "summary": summary(plan),
        "placeholders": placeholders,
        "placeholder_size": max((field.rows * field.columns for field in placeholders), default=0),
        "controller": problem.kind.endswith("mpc"),
    }


def _further_files(plan: Plan) -> list[str]:
    return [name for layer in plan.layers for name in (*layer.files, *layer.copied)]


def summary(plan: Plan) -> dict[str, str]:
    """What a user needs to know of the solver, and then the choices made for it, in a line each."""
    problem = plan.problem
    sizes = ", ".join(f"{name} {size}" for name, size in problem.sizes.items() if size)
    return {
        "problem": f"{problem.kind}, horizon {problem.horizon}, {sizes}",
        "you can set": ", ".join(plan.settable) or "nothing",
        "memory": f"{plan.ram_bytes:,} bytes of RAM, {plan.const_bytes:,} bytes of constant data",
        "target": f"{plan.isa.name}, {problem.options.precision} precision",
        "algorithm": plan.algorithm,
        "method": plan.method,
        **({"Newton step": f"{plan.flops:,.0f} flops"} if plan.step else {"form": plan.frame.form}),
    }


def _placeholders(problem: Problem) -> list[Placeholder]:
    """The fields that must be set before a solve means anything."""
    plant = ("A", "B") if problem.kind.endswith("mpc") else _PLANT
    return [
        Placeholder(name, problem.shape(name)[0], (*problem.shape(name), 1)[1], field.stages is not None)
        for name, field in problem.fields.items()
        if name not in problem.data and (field.symmetric or name in plant or name in _FIRST_STATE)
    ]
