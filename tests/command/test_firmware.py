"""--worst-case and --restore."""

import json
import re
import tomllib

import numpy as np
import pytest

import riccatigen
from support import command

CART = """
name = "cart"
horizon = 8
[data]
A = [[1, 0.1], [0, 1]]
B = [0.005, 0.1]
Q = 1
R = 0.1
u_min = -1
u_max = 1
[solver]
target = "ansi"
warm_start = true
"""
DOMAIN = "[domain]\nx0 = [[-2, -1], [2, 1]]\n"
LEVEL = """
kind = "mhe"
horizon = 3
[data]
A = 1
B = 0.1
C = 1
cov_w = 0.1
cov_v = 0.1
cov_prior = 1
"""


def written(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def row(text, label):
    return re.search(rf"^ +{re.escape(label)} +(.*)", text, re.M)[1]


def test_the_worst_case_needs_a_domain(tmp_path):
    done = command(written(tmp_path / "cart.toml", CART), "--worst-case")
    assert done.code == 2
    assert "x0 = [lower, upper]" in done.err


def test_the_printed_points_have_the_printed_work_and_no_point_of_a_grid_has_more(tmp_path):
    path = written(tmp_path / "cart.toml", CART + DOMAIN)
    done = command(path, "--worst-case", "--work-limit", 100)
    assert done.code == 0
    assert "no proof" in done.out
    cold, warm, before = (tomllib.loads(text)["x0"] for text in re.findall(r"(?:at|after) +(x0 = .*)", done.out))
    with riccatigen.build(path) as solver:

        def work(*points):
            solver.reset()
            return [solver.control(point).work for point in points][-1]

        assert row(done.out, "cold").startswith(f"work {work(cold)},")
        assert row(done.out, "warm").startswith(f"work {work(before, warm)},")
        assert work(cold) >= max(work([x, v]) for x in np.linspace(-2, 2, 9) for v in np.linspace(-1, 1, 5))


def test_a_snapshot_in_any_form_is_restored_and_its_sample_repeated(tmp_path):
    path = written(tmp_path / "cart.toml", CART)
    with riccatigen.build(path) as solver:
        solver.set("u_min", [-0.25])
        solver.control([1, 0])
        saved, wanted = solver.save(), solver.control([0.9, -0.1]).u[0]
    np.save(tmp_path / "saved.npy", saved)
    forms = {
        "lines": "".join(f"{value:.17g}\r\n" for value in saved),
        "list": json.dumps(saved.tolist()),
        "hex": ", ".join(value.hex() for value in saved),
        "doubles": saved.tobytes(),
        "floats": saved.astype("<f4").tobytes(),
    }
    for file in [tmp_path / "saved.npy", *(written(tmp_path / name, content) for name, content in forms.items())]:
        done = command(path, "--restore", file, "--sample", 0.9, -0.1)
        assert json.loads(row(done.out, "u[0]")) == pytest.approx(wanted) == [-0.25]
    assert command(path, "--restore", tmp_path / "lines", "--solve", tmp_path / "out.json").code == 0
    assert json.loads((tmp_path / "out.json").read_text())["x"][0] == [1, 0]

    refused = {
        "": "no snapshot",
        "step, x\n1, 2": "not a number",
        "\n".join(forms["lines"].split()[:-3]): "damaged",
        "2" + forms["lines"][1:]: "no snapshot of format 1",
    }
    for content, complaint in refused.items():
        done = command(path, "--restore", written(tmp_path / "bad.txt", content))
        assert (done.code, "bad.txt" in done.err, complaint in done.err) == (2, True, True)
    assert "Give the 2 of y" in command(path, "--restore", tmp_path / "lines", "--sample", 1).err
    assert "already an input" in command(path, "--restore", tmp_path / "lines", "--solve", tmp_path / "lines").err


@pytest.mark.slow
def test_an_estimator_goes_on_from_a_file_and_has_a_worst_case(tmp_path):
    path = written(tmp_path / "level.toml", LEVEL + "x_max = 1\n[domain]\ny = [-3, 3]\nu = [-1, 1]")
    with riccatigen.build(path) as solver:
        for y in range(6):
            solver.estimate([0.1 * y], [1])
        np.savetxt(tmp_path / "saved.txt", solver.save())
        wanted = solver.estimate([0.3], [-1]).x
    done = command(path, "--restore", tmp_path / "saved.txt", "--sample", 0.3, -1, "--worst-case")
    assert json.loads(row(done.out, "x")) == pytest.approx(wanted)
    assert int(re.match(r"work (\d+)", row(done.out, "warm"))[1]) > 0
