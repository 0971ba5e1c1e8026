"""The library's sketch, built by Arduino's builder for a Mega and run on a simulated ATmega2560."""

import itertools
import json
import re
import subprocess

import numpy as np
import pytest

from riccatigen import ProblemError, build, generate
from support import assert_close, require

from .plants import MEASUREMENTS, PROBLEMS, commissioned

SAMPLES = 4


def built(sketch, libraries, scratch):
    """The program for the board. Debian's core needs DECIMAL_DIG, which its avr-gcc lacks in C++."""
    (scratch / "build").mkdir()
    hardware = ["-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"]
    board = ["-fqbn", "arduino:avr:mega:cpu=atmega2560", "-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=9"]
    places = ["-tools", "/usr/share/arduino-builder", "-libraries", libraries, "-build-path", scratch / "build"]
    command = [require("arduino-builder"), "-compile", "-warnings", "all", *hardware, *board, *places, sketch]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not re.findall(rf"{re.escape(str(scratch))}.*warning.*", done.stderr)
    return scratch / "build" / f"{sketch.name}.elf"


def serial_lines(program, count):
    """The first lines that the board sends. The simulator prints them in colour, with dots for line ends."""
    command = ["timeout", "60", require("simavr"), "-m", "atmega2560", "-f", "16000000", program]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as board:
        lines = (re.sub(r"\x1b\[\d+m", "", line).rstrip(".\n") for line in board.stderr)
        found = list(itertools.islice((line for line in lines if line and "sample was lost" not in line), count))
        board.terminate()
    return found


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["mpc", "observer", "tables", "mhe", "nmpc", "irregular"])
def test_the_sketch_gives_pythons_results_on_the_board(kind, tmp_path):
    problem = PROBLEMS[kind]().replace(horizon=3)
    library = generate(problem, tmp_path / "libraries/cart", interface="arduino")
    sketch = library / "examples/cart_loop/cart_loop.ino"
    text = sketch.read_text().replace("y[0] = 0.0f;", "y[0] = 0.25f;").replace("x[0] = 0.8f;", "x[0] = 0.05f;")
    sketch.write_text(text.replace("elapsed / 1e+06f", "0.15f"))
    lines = serial_lines(built(sketch, library.parent, tmp_path), SAMPLES)

    solver = build(problem, target="ansi")
    more = {"dt": 0.15} if kind == "irregular" else {}
    measured = [0.25] if kind == "observer" else [0.05, 0]
    for _, line in zip(range(SAMPLES), lines, strict=True):
        wanted = solver.control(measured).u[0] if "mpc" in problem.kind else solver.estimate(0.25, 0, **more).x
        assert_close(np.array(re.findall(r":(\S+)", line), float), wanted, 1e-3, what=line)


@pytest.mark.slow
def test_the_sketch_takes_over_tracks_an_operator_and_schedules_its_plant(tmp_path):
    library = generate(PROBLEMS["scheduled"](), tmp_path / "libraries/cart", interface="arduino")
    sketch = library / "examples/cart_loop/cart_loop.ino"
    text = sketch.read_text().replace("(void)u;\n    return false;", "u[0] = 0.3f;\n    return k < 3;")
    text = text.replace("y[0] = 0.2f;", "y[0] = 0.3f * cos(0.3f * k);").replace("0.0f, 1.0f,", "0, k < 3 ? 1.0f : k,")
    text = text.replace("static unsigned long last_sample;", "static unsigned long last_sample, k;")
    sketch.write_text(text.replace("write_u(u);", "write_u(u); ++k;"))
    lines = serial_lines(built(sketch, library.parent, tmp_path), len(MEASUREMENTS))
    assert_close([float(line.partition(":")[2]) for line in lines], commissioned(), 1e-3)


@pytest.mark.slow
def test_a_plain_directory_that_is_copied_into_a_sketch_does_not_replace_its_main(tmp_path):
    libraries, sketch = tmp_path / "libraries", tmp_path / "mine/mine.ino"
    generate(PROBLEMS["mhe"](), sketch.parent / "src/cart", target="ansi", precision="single")
    libraries.mkdir()
    sketch.write_text('void setup() { Serial.begin(115200); }\nvoid loop() { Serial.println("mine"); }\n')
    assert serial_lines(built(sketch, libraries, tmp_path), 1) == ["mine"]


def test_the_layout_is_a_librarys_and_the_defaults_suit_a_microcontroller(tmp_path):
    generate(PROBLEMS["mpc"](), tmp_path)
    generate(PROBLEMS["mpc"](), tmp_path, interface="arduino")
    names = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("[!.]*") if path.is_file()}
    around = {"library.properties", "library.json", "README.md", "examples/cart_loop/cart_loop.ino"}
    assert names == {"src/cart.c", "src/cart.h", *around}
    assert json.loads((tmp_path / "library.json").read_text())["name"] == "cart"
    assert "| ansi, single precision |" in (tmp_path / "README.md").read_text()
    assert "sample_time = 100000UL" in (tmp_path / "examples/cart_loop/cart_loop.ino").read_text()
    generate(PROBLEMS["mpc"](), tmp_path, interface="arduino", precision="double", target="neon")
    assert "| neon, double precision |" in (tmp_path / "README.md").read_text()


@pytest.mark.parametrize("interface", ["arduino", "fmu"])
def test_a_solver_that_cannot_take_samples_is_refused(interface, tmp_path):
    with pytest.raises(ProblemError, match=f"interface {interface} works sample by sample.*constant x0"):
        generate(PROBLEMS["mpc"]().replace(constant=["x0"]), tmp_path / "out", interface=interface)
    assert not (tmp_path / "out").exists()
