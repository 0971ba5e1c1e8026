"""The condensed and the explicit form break only those required rules of MISRA C:2012 that the manual records."""

import re

import pytest

import riccatigen
from support import ROOT, require, run
from tools.harness.few_moves import LOOPS

from .test_explicit import heater

ADVISORY = """
    1.2 2.3 2.4 2.5 2.6 2.7 4.2 5.9 8.7 8.9 8.11 8.13 10.5 11.4 11.5 12.1 12.3 12.4 13.3 13.4 15.1 15.4 15.5 17.5 17.8
    18.4 18.5 19.2 20.1 20.5 20.10 21.12
"""


def crane(**keys):
    return riccatigen.load_problem(ROOT / "generated_examples/crane/problem.toml", **keys)


PROBLEMS = {
    "crane": crane,
    "sealed crane": lambda: crane(settable=["y_ref"]),
    "blocks and a metric": LOOPS["crane in blocks"],
    "explicit": lambda: heater(delay=1, observer="input-disturbance", solver={"method": "explicit"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_each_broken_rule_is_a_recorded_deviation(name, tmp_path):
    problem = PROBLEMS[name]()
    source = riccatigen.generate(problem, tmp_path, target="ansi", precision="single") / f"{problem.name}.c"
    flags = ["--addon=misra", "--std=c89", "--platform=unix32", "--max-configs=1", "--template={line} {id}"]
    run(require("cppcheck"), "-q", *flags, f"--output-file={tmp_path / 'findings'}", source)
    findings = re.findall(r"(\d+) misra-c2012-(\S+)", (tmp_path / "findings").read_text())
    recorded = re.findall(r"^\| Rule (\S+) \|", (ROOT / "docs/c-api.md").read_text(), re.MULTILINE)
    lines = source.read_text().splitlines()
    assert findings and len(recorded) <= 4
    assert not [(rule, lines[int(line) - 1]) for line, rule in findings if rule not in (*ADVISORY.split(), *recorded)]
