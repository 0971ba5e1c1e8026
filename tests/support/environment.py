"""Optional tools: a test that lacks one is skipped, but in CI it fails."""

import importlib
import os
import shutil
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def _missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def require(*tools):
    """Return the path of the first of these programs, all of which the test needs."""
    paths = [shutil.which(tool) or shutil.which(tool, path=sysconfig.get_path("scripts")) for tool in tools]
    for tool, path in zip(tools, paths, strict=True):
        if path is None:
            _missing(tool)
    return paths[0]


def require_module(name):
    """Import and return a module that the test needs."""
    try:
        return importlib.import_module(name)
    except ImportError:
        return _missing(f"the Python package {name}")
