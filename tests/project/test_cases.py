"""The reference cases without inequalities, through the command."""

import json

import pytest

from support import assert_case, cases, command


@pytest.mark.parametrize("target", ["native", "ansi"])
@pytest.mark.parametrize("path", cases("unconstrained"))
def test_case(path, target, tmp_path):
    result = command(path, "--target", target, "--solve", tmp_path / "answer.json", "--check")
    assert result.code == 0, result.out + result.err
    assert_case(json.loads((tmp_path / "answer.json").read_text()), path)
