"""Programs and files that were written for a release keep working, unchanged."""

import csv
import dataclasses
import inspect
import json
import operator
import os
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import riccatigen
from riccatigen._problem import FIELDS, OPTIONS
from support import STRICT, assert_close, command, require, run
from support.snippets import run_snippets

HERE = Path(__file__).parent
# A solver may get there by another road.
FREE_TO_CHANGE = ("algorithm", "method", "iterations", "residuals")


def each(pattern):
    """Every release's files of one sort."""
    paths = sorted(HERE.glob(f"v*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: "-".join(path.relative_to(HERE).parts))


def problems_beside(path):
    return HERE / path.relative_to(HERE).parts[0] / "problems"


@pytest.fixture
def place(path, tmp_path, monkeypatch):
    """A working directory with the release's examples, and a compiler that is quick as it does not optimise."""
    shutil.copytree(problems_beside(path), tmp_path / "generated_examples")
    compiler = tmp_path / "bin" / "cc"
    compiler.parent.mkdir()
    compiler.write_text(f'#!/bin/sh\nexec {require("cc")} "$@" -O0\n')
    compiler.chmod(0o700)
    monkeypatch.setenv("PATH", str(compiler.parent), prepend=os.pathsep)
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.slow
@each("manual/*.txt")
def test_the_manuals_programs_run(path, place, monkeypatch):
    if "tram/tram.c" in path.read_text():
        riccatigen.generate("generated_examples/tram/problem.toml", "generated_examples/tram", target="ansi")
    run_snippets(path, monkeypatch)


@each("headers/*.c")
def test_the_header_keeps_its_prototypes_and_constants(path, tmp_path):
    problem = problems_beside(path) / path.read_text().split()[1]
    riccatigen.generate(problem, tmp_path, target="ansi")
    run(require("gcc"), *STRICT, "-fsyntax-only", f"-I{tmp_path}", path)
    functions = re.findall(r"\b(\w+)\((?:const )?(?:\w+_solver|void|int status)", path.read_text())
    header = next(tmp_path.glob("*.h")).read_text()
    assert len(functions) > 10
    assert not [function for function in functions if not re.search(rf"\b{function}\(", header)]


def assert_same(name, found, wanted):
    if isinstance(wanted, str):
        assert found == wanted, name
    elif name in FREE_TO_CHANGE:
        assert np.shape(found) == np.shape(wanted), name
    else:
        assert_close(np.array(found, float), np.array(wanted, float), 1e-5, what=name)


def columns(path):
    rows = list(csv.reader(path.read_text().splitlines()))
    return {name: values for name, *values in zip(*rows, strict=True)}


@pytest.mark.slow
@each("results/*.json")
def test_solution_files_and_records_keep_their_keys_and_values(path, place):
    problem = f"generated_examples/{path.stem}/problem.toml"
    result = command(problem, "--target", "ansi", "--solve", path.name, "--simulate", 5)
    assert result.code == 0, result.out + result.err
    found = json.loads((place / path.name).read_text())
    for name, wanted in json.loads(path.read_text()).items():
        assert type(found[name]) is type(wanted), name
        if name not in ("algorithm", "method"):
            assert_same(name, found[name], wanted)
    record = f"{path.stem}_simulation.csv"
    found, released = columns(place / record), columns(path.with_name(record))
    assert [name for name in found if name in released] == list(released)
    for name, wanted in released.items():
        if name == "status":
            assert found[name] == wanted
        elif name not in FREE_TO_CHANGE and not name.endswith("seconds"):
            new, old = ([float(cell or "nan") for cell in cells] for cells in (found[name], wanted))
            np.testing.assert_allclose(new, old, rtol=1e-5, atol=1e-5, err_msg=name)


@each("problems/*/*.toml")
def test_problem_files_load(path):
    problem, written = riccatigen.load_problem(path), tomllib.loads(path.read_text())
    assert (problem.name, problem.kind) == (written["name"], written.get("kind", "mpc"))
    assert set(written["data"]) <= set(problem.data)


@each("python.json")
def test_the_python_names_flags_options_and_fields_are_still_there(path):
    released = json.loads(path.read_text())
    assert set(released["names"]) <= set(riccatigen.__all__)
    assert set(released["solution"]) <= {field.name for field in dataclasses.fields(riccatigen.Solution)}
    assert set(released["flags"]) <= set(re.findall(r"--[a-z-]+", command("--help").out))
    for name, choices in released["options"].items():
        assert set(choices) <= set(OPTIONS[name].choices), name
    for kind, fields in released["fields"].items():
        assert set(fields) <= set(FIELDS[kind]), kind


@each("python.json")
def test_a_call_that_was_valid_still_is(path):
    for name, then in json.loads(path.read_text())["signatures"].items():
        now = inspect.signature(operator.attrgetter(name)(riccatigen)).parameters
        positional = [parameter for parameter, kind, _ in then if kind == "POSITIONAL_OR_KEYWORD"]
        assert [p.name for p in now.values() if p.kind is p.POSITIONAL_OR_KEYWORD][: len(positional)] == positional
        assert {parameter for parameter, _, _ in then} <= set(now), name
        required = {p.name for p in now.values() if p.default is p.empty}
        assert required <= {parameter for parameter, _, optional in then if not optional}, name


@each("directory")
def test_a_directory_of_the_release_is_renewed_and_its_edits_are_respected(path, tmp_path):
    problem = riccatigen.Problem("other", "mpc", 2, data={"A": 1, "B": 1, "Q": 1, "R": 1})
    clean, edited = (shutil.copytree(path, tmp_path / name) for name in ("clean", "edited"))
    riccatigen.generate(problem, clean)
    assert {file.name for file in clean.glob("*.[ch]")} == {"other.c", "other.h"}
    assert json.loads((clean / ".riccatigen.json").read_text())["format"] == 1
    (edited / "Makefile").write_text("mine")
    with pytest.raises(riccatigen.ProblemError, match="Makefile was edited after it was generated"):
        riccatigen.generate(problem, edited)
