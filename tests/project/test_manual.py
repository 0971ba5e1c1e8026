"""Run the snippets of the README and of docs/, a page at a time, in a directory with the examples.

A block whose fence has title="NAME" is saved as that file. Python blocks share one namespace, and sh
blocks must succeed. A block marked `fragment` is left out.
"""

import os
import re
import shutil
import sysconfig
import tomllib

import pytest

from support import ROOT, run

PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SET_UP = re.compile(r"^.*(\bpip\b|\bgit\b|\bpytest\b|\bvenv\b|\btools[./]|\.ci/run).*$", re.MULTILINE)
EACH_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.slow
@EACH_PAGE
def test_snippets(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "generated_examples", tmp_path / "generated_examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    namespace = {}
    for language, fence, text in BLOCK.findall(page.read_text()):
        if "fragment" in fence.split():
            continue
        if title := re.search(r'title="(.+?)"', fence):
            (tmp_path / title[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title[1]).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            run("sh", "-ec", SET_UP.sub("", text))
        if language == "toml":
            tomllib.loads(text)


@EACH_PAGE
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", BLOCK.sub("", page.read_text()))
    assert not [link for link in links if not (page.parent / link).exists()]
