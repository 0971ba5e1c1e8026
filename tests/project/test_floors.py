"""Imports go one way: down the floors, at the top of a file, and never in a circle."""

import ast
import graphlib
import re
import sys

import riccatigen
from support import ROOT, run

FLOORS = [
    {"_errors", "_version"},
    {"_values"},
    {"_files", "_kernels", "_model"},
    {"_problem"},
    {"_plan"},
    {"_newton", "_workers"},
    {"_kinds", "_methods"},
    {"_condensed"},
    {"_planner"},
    {"_render"},
    {"_runtime"},
    {"_interfaces"},
    {"_api"},
    {"_studies"},
    {"_cli", "_public"},
    {"__main__", "__init__"},
]
FLOOR_OF = {package: floor for floor, packages in enumerate(FLOORS) for package in packages}
# The two ways in, which load the generator only when it is needed.
DEFERRED = {("riccatigen", "riccatigen._public"), ("riccatigen._cli", "riccatigen._cli.request")}
HEAVY = {"casadi", "cffi", "h5py", "jinja2", "matplotlib", "openpyxl", "scipy", "sympy", "tqdm"}


def module_name(path):
    return ".".join(path.relative_to(ROOT / "codegen").with_suffix("").parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_text()) for path in (ROOT / "codegen").rglob("*.py")}


def imports(tree):
    """Each import statement, with the module that it takes a name from."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((node, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from ((node, name if name in TREES else node.module) for name in names)


USES = {module: {name for _, name in imports(tree) if name in TREES} for module, tree in TREES.items()}


def package(module):
    return [*module.split("."), "__init__"][1]


def test_a_package_imports_only_from_the_floors_below():
    wrong = [
        f"{module} imports {used}"
        for module, uses in USES.items()
        for used in uses
        if package(used) != package(module) and FLOOR_OF[package(used)] >= FLOOR_OF[package(module)]
    ]
    assert not wrong


def test_no_files_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(USES).static_order())) == len(TREES)


def test_no_import_is_hidden_unless_it_loads_a_heavy_package():
    heavy = {
        module for module, tree in TREES.items() for node, name in imports(tree) if at_top_and_heavy(tree, node, name)
    }
    hidden = [
        f"{module} imports {name} in line {node.lineno}"
        for module, tree in TREES.items()
        for node, name in imports(tree)
        if node not in tree.body and name in TREES and name not in heavy and (module, name) not in DEFERRED
    ]
    by_string = [
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__"))
    ]
    assert not hidden
    assert set(by_string) <= {"riccatigen._kernels.isa"}  # NumPy has moved its table of processor features


def at_top_and_heavy(tree, node, name):
    return node in tree.body and name.partition(".")[0] in HEAVY


def loaded_by(code):
    return set(run(sys.executable, "-c", f"import sys; {code}; print(*sys.modules)").split())


def test_the_version_is_told_without_the_generator_or_a_heavy_package():
    loaded = loaded_by("from riccatigen._cli import main; main(['--version'])")
    assert not HEAVY & loaded
    assert not {"riccatigen._plan", "riccatigen._runtime"} & loaded


def test_every_public_name_is_there_without_a_heavy_package():
    assert not HEAVY & loaded_by("from riccatigen import *; import riccatigen._cli.request")
    assert {*riccatigen.__all__} < {*dir(riccatigen)}
    assert not hasattr(riccatigen, "solve")


def test_the_architecture_page_has_these_floors_and_names_only_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(r"^\| (`_.*?) \|", page.partition("## Layers")[0], re.M)
    assert [set(re.findall(r"`(\w+)", row)) for row in reversed(rows)] == FLOORS[:-1]
    paths = re.findall(r"`((?:_|templates/|tests/)[\w/.]*)`", page)
    assert not [path for path in paths if not (ROOT / "codegen/riccatigen" / path).exists() | (ROOT / path).exists()]
