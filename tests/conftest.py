"""Settings for every test."""

import os

import pytest

pytest.register_assert_rewrite("support")


def pytest_configure(config):
    """Keep the tests' builds out of the user's cache, and their plots off the screen."""
    os.environ.setdefault("RICCATIGEN_CACHE", str(config.rootpath / ".pytest_cache" / "solvers"))
    os.environ.setdefault("MPLBACKEND", "Agg")
