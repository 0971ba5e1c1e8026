"""The examples' C must be what the generator writes today; python -m tools.update_examples renews it."""

import json
import re

import numpy as np
import pytest

from riccatigen._runtime.write import MANIFEST
from support import command, require, run
from tools.update_examples import WITH_C, generate, problems

NUMBER = re.compile(r"(-?\b\d+\.\d*(?:e[-+]?\d+)?|-?\b\d+e[-+]?\d+)")


@pytest.mark.parametrize("path", WITH_C, ids=lambda path: path.parent.name)
def test_it_is_current(path, tmp_path):
    generate(path, tmp_path)
    names = [json.loads((place / MANIFEST).read_text())["files"].keys() for place in (tmp_path, path.parent)]
    assert names[0] == names[1], __doc__
    for name in names[0]:
        # Numbers computed at generation differ in their last digits from one BLAS to another.
        new, old = (NUMBER.split((place / name).read_text()) for place in (tmp_path, path.parent))
        assert new[::2] == old[::2], f"{name}: {__doc__}"
        assert np.allclose(np.array(new[1::2], float), np.array(old[1::2], float), 1e-7, 1e-12), name


@pytest.mark.slow
@pytest.mark.parametrize("path", problems(), ids=lambda path: path.parent.name)
def test_it_passes_its_check_and_its_program_runs(path, tmp_path):
    result = command(path, "--check")
    assert result.code == 0, result.out + result.err
    assert "status: solved" in run(require("make"), "-C", generate(path, tmp_path), "run", "CFLAGS=-O0")
