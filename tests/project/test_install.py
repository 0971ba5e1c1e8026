"""An installed copy does the main job far from the checkout."""

import json
import os
import shutil
import sys

import pytest

import riccatigen
from support import ROOT, assert_close, kkt_reference, require, run

CART = ROOT / "generated_examples/cart/problem.toml"
PACKAGED = ["codegen", "templates", "pyproject.toml", "README.md", "LICENSE"]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def copy_of_the_source(source):
    source.mkdir()
    for name in PACKAGED:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, source)
    return source


def wheel(source):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", source / "dist", source)
    return next((source / "dist").glob("*.whl"))


def repository(source):
    git = [require("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Source"]):
        run(*git, *arguments)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("package", [wheel, repository])
def test_install(package, tmp_path):
    site, source = tmp_path / "site", copy_of_the_source(tmp_path / "source")
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, package(source))
    shutil.rmtree(source)
    for ours, installed in (("codegen/riccatigen", "riccatigen"), ("templates", "riccatigen_templates")):
        files = [path for path in (ROOT / ours).rglob("*.*") if path.suffix != ".pyc"]
        assert not [path for path in files if not (site / installed / path.relative_to(ROOT / ours)).exists()]

    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "import riccatigen as a, riccatigen_templates as b; print(a.__file__); print(b.__file__)"
    assert all(line.startswith(str(site)) for line in run(sys.executable, "-c", where, **elsewhere).splitlines())
    run(site / "bin/generate-solver", CART, "-o", "cart", "--solve", "answer.json", **elsewhere)
    answer = json.loads((tmp_path / "answer.json").read_text())
    assert_close(answer["u"], kkt_reference(riccatigen.load_problem(CART)).u)
