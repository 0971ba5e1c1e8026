"""Run the code blocks of a page of the manual, in the working directory.

A block whose fence has title="NAME" is saved as that file. Python blocks share one namespace, and sh
blocks must succeed, with the program that needs="PROGRAM" names. Each line of a block marked `output` must be
among those that the last sh block printed. A block marked `fragment` is left out, and one with
imports="MODULE" needs that module.
"""

import os
import re
import sysconfig
import tomllib
from pathlib import Path

from .environment import require, require_module
from .programs import run

BLOCK = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SET_UP = re.compile(r"^.*(\bpip\b|\bgit\b|\bpytest\b|\bvenv\b|\btools[./]|\.ci/run).*$", re.MULTILINE)


def run_snippets(page, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    namespace, printed = {}, ""
    for language, fence, text in BLOCK.findall(page.read_text()):
        if "fragment" in fence.split():
            continue
        if needed := re.search(r'needs="(.+?)"', fence):
            require(needed[1])
        if needed := re.search(r'imports="(.+?)"', fence):
            require_module(needed[1])
        if title := re.search(r'title="(.+?)"', fence):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            printed = run("sh", "-ec", SET_UP.sub("", text))
        elif "output" in fence.split():
            assert set(text.splitlines()) <= set(printed.splitlines()), printed
        if language == "toml":
            tomllib.loads(text)
