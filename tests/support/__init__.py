"""Helpers that all tests share."""

from .cases import assert_case, assert_close, case, cases, expected
from .environment import ROOT, require, require_module
from .problems import random_data, random_problem
from .programs import SANITIZE, STRICT, command, compile_c, run, run_c
from .reference import assert_optimal, kkt_reference

__all__ = [
    "ROOT",
    "SANITIZE",
    "STRICT",
    "assert_case",
    "assert_close",
    "assert_optimal",
    "case",
    "cases",
    "command",
    "compile_c",
    "expected",
    "kkt_reference",
    "random_data",
    "random_problem",
    "require",
    "require_module",
    "run",
    "run_c",
]
