"""The tables in docs/problem-files.md are made from the code. Set RICCATIGEN_UPDATE=1 to rewrite them."""

import os
import re
from pathlib import Path

from riccatigen._problem import FIELDS, OPTIONS
from riccatigen._values import limits

PAGE = Path(__file__).parents[2] / "docs" / "problem-files.md"
LIMITS = [
    ("Each size (`nx`, `nu`, ...)", limits.MAX_SIZE),
    ("`horizon`, and the samples of a log", limits.MAX_HORIZON),
    ("N m (m + ny + ng), where m = nx + nu + nw", limits.MAX_STAGE_ENTRIES),
    ("Characters in `name`", limits.MAX_NAME_LENGTH),
    ("MiB in a TOML file", limits.MAX_TOML_BYTES // 2**20),
    ("MiB in any other file", limits.MAX_FILE_BYTES // 2**20),
    ("Nesting of lists and tables", limits.MAX_NESTING),
    ("Entries of an array", limits.MAX_ARRAY_ENTRIES),
    ("Lines of a text table", limits.MAX_LINES),
    ("Cells of a text table", limits.MAX_CELLS),
    ("Characters in a line of a text table", limits.MAX_LINE_LENGTH),
]


def markdown(head, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])


def field_table(kind, without=()):
    fields = [field for field in FIELDS[kind].values() if field not in without]
    rows = [(f"`{f.name}`", " by ".join(f.shape), f.stages or "", f.doc) for f in fields]
    return markdown(["Field", "Shape", "Stages", "Meaning"], rows)


def option_values(option):
    least = "above 0" if option.bounds[0] else "from 0"
    words = {int: "{:,} to {:,}".format(*option.bounds), float: least, bool: "`true`, `false`", str: "a name"}
    choices = [f"`{word}`" + " (default)" * (word == option.default) for word in option.choices]
    return ", ".join(choices) or words[option.type]


def test_the_tables_are_current():
    options = [(f"`{name}`", option_values(o), o.help[0].upper() + o.help[1:]) for name, o in OPTIONS.items()]
    tables = {
        "fields of mpc": field_table("mpc"),
        "fields of mhe": field_table("mhe"),
        "fields of nmpc": field_table("nmpc", without=FIELDS["mpc"].values()),
        "options": markdown(["Key", "Values", "Meaning"], options),
        "limits": markdown(["What", "At most"], [(what, f"{most:,}") for what, most in LIMITS]),
    }
    text = PAGE.read_text(encoding="utf-8")
    current = re.sub(r"(?s)(<!-- ([a-z ]+) -->\n).*?(<!-- end -->)", lambda m: m[1] + tables.pop(m[2]) + m[3], text)
    assert not tables
    if os.environ.get("RICCATIGEN_UPDATE"):
        PAGE.write_text(current, encoding="utf-8")
    assert PAGE.read_text(encoding="utf-8") == current, "run with RICCATIGEN_UPDATE=1"
