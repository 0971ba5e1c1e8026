"""The time-invariant reference cases through the command: forced, and under auto with A and B constant."""

import json

import pytest

from support import assert_case, cases, command

TOO_ILL_CONDITIONED = {"b767_flutter", "j100_jet_engine"}
TIME_VARYING = {"more_inputs_than_states", "time_varying"}
EACH_CASE = pytest.mark.parametrize("path", cases("unconstrained", "constrained"))


def assert_answered(result, answer, path):
    found = json.loads(answer.read_text())
    assert_case(found, path)
    assert result.code == (found["status"] != "solved")
    return found


@EACH_CASE
def test_forced(path, tmp_path):
    answer = tmp_path / "answer.json"
    result = command(path, "--algorithm", "brunovsky", "--solve", answer)
    if path.stem in TOO_ILL_CONDITIONED | TIME_VARYING:
        assert result.code == 2
        assert ("time-invariant" if path.stem in TIME_VARYING else "cond(T) is") in result.err
        assert not answer.exists()
    else:
        assert assert_answered(result, answer, path)["algorithm"] == "brunovsky"


@EACH_CASE
def test_auto(path, tmp_path):
    problem, answer = tmp_path / "problem.json", tmp_path / "answer.json"
    problem.write_text(json.dumps(json.loads(path.read_text()) | {"constant": ["A", "B"]}))
    assert_answered(command(problem, "--solve", answer), answer, path)
