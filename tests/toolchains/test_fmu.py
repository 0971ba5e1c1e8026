"""The co-simulation unit under FMPy, against the same loop in Python."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from riccatigen import Problem, build, generate
from riccatigen._kernels.isa import native_target
from support import STRICT, assert_close, require, require_module, run

from .plants import CART, FORCES, MEASUREMENTS, PENDULUM, PROBLEMS, STEERING, TIMES, commissioned, next_state

slow = pytest.mark.slow
needs_avx2 = pytest.mark.skipif(native_target() not in ("avx2", "avx512"), reason="this processor has no AVX2")
VECTORS = ["-mavx2", "-mfma"] if native_target() != "neon" else []
# A host that links units statically. It prints what they log, and whether each started.
HOST = r"""#include <stdio.h>
#include "fmi2TypesPlatform.h"
#include "fmi2FunctionTypes.h"
static void note(void *environment, fmi2String name, fmi2Status status, fmi2String category, fmi2String text, ...)
{
    puts(text);
}
#define START(prefix, guid) { \
    extern fmi2InstantiateTYPE prefix##fmi2Instantiate; \
    puts(prefix##fmi2Instantiate("unit", fmi2CoSimulation, guid, "", &host, 0, 0) ? "started" : "refused"); }
int main(void)
{
    const fmi2CallbackFunctions host = {note};
    STARTS
    return 0;
}
"""


class Unit:
    """One instance, with its variables by name."""

    def __init__(self, path, **parameters):
        fmpy = require_module("fmpy")
        assert require_module("fmpy.validation").validate_fmu(str(path)) == []
        description = fmpy.read_model_description(str(path))
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.log, self.time = [], 0.0
        folder = fmpy.extract(str(path), path.parent / f"unpacked{id(self)}")
        self.instance = fmpy.instantiate_fmu(str(folder), description, logger=self._note)
        self.instance.setupExperiment(startTime=0)
        self.set(parameters)
        self.instance.enterInitializationMode()
        self.instance.exitInitializationMode()

    def _note(self, environment, name, status, category, message):
        self.log.append(message.decode())

    def names(self, causality):
        return [name for name, variable in self.variables.items() if variable.causality == causality]

    def set(self, values):
        self.instance.setReal([self.variables[name].valueReference for name in values], list(values.values()))

    def get(self, name):
        variable = self.variables[name]
        read = self.instance.getReal if variable.type == "Real" else self.instance.getInteger
        return read([variable.valueReference])[0]

    def step(self, inputs, length=0.1):
        """The real outputs."""
        self.set(inputs)
        self.instance.doStep(self.time, length)
        self.time += length
        return np.array([self.get(name) for name in self.names("output")[:-2]])


def packed(problem, directory, **options):
    return generate(problem, directory, interface="fmu", **options) / f"{problem.name}.fmu"


@pytest.fixture(scope="module")
def cart(tmp_path_factory):
    return packed(PROBLEMS["mpc"](), tmp_path_factory.mktemp("cart"))


def test_signals_have_the_users_names_and_weights_and_limits_are_tunable(cart):
    unit = Unit(cart)
    assert unit.names("input") == ["position", "speed", "x_ref[1]", "x_ref[2]"]
    assert unit.names("output") == ["force", "status", "iterations"]
    tunable = {name: float(v.start) for name, v in unit.variables.items() if v.variability == "tunable"}
    assert {"Q[1,1]": 10, "Q[1,2]": 0.5, "R[1,1]": 0.1, "u_min[1]": -1, "u_max[1]": 1}.items() <= tunable.items()
    assert "Q[2,1]" not in tunable


@pytest.mark.parametrize("kind", ["mpc", pytest.param("nmpc", marks=slow)])
def test_a_closed_loop_that_is_tuned_on_the_way_follows_python(kind, cart, tmp_path):
    unit = Unit(cart if kind == "mpc" else packed(PROBLEMS[kind](), tmp_path), **{"R[1,1]": 0.2})
    solver, x = build(PROBLEMS[kind]()), np.array([0.8, 0])
    solver.set("R", 0.2)
    for k in range(30):
        if k == 10:
            unit.set({"Q[1,2]": -1, "u_max[1]": 0.3, "x_ref[1]": 1.5})
            for field, value in {"Q": [[10, -1], [-1, 1]], "u_max": 0.3, "x_ref": [1.5, 0]}.items():
                solver.set(field, value)
        u, wanted = unit.step(dict(zip(unit.names("input"), x, strict=False))), solver.control(x)
        assert_close(u, wanted.u[0], 1e-12)
        assert (unit.get("status"), unit.get("iterations")) == (0, wanted.iterations)
        x = next_state(x, u)
    assert u == pytest.approx(0.3)
    assert not unit.log


@slow
def test_an_observer_with_dead_time_takes_the_outputs_and_leaves_no_offset(tmp_path):
    unit, solver = Unit(packed(PROBLEMS["observer"](), tmp_path)), build(PROBLEMS["observer"]())
    assert unit.names("input") == ["it's 5\" <level>", "y_ref[1]"]
    level, sent = 0, [0, 0]
    for _ in range(200):
        sent += [*unit.step({unit.names("input")[0]: 2 * level})]
        assert_close(sent[-1], solver.control(2 * level).u[0, 0], 1e-12)
        level = 0.9 * level + 0.35 * sent[-3]
    assert 2 * level == pytest.approx(1, abs=1e-4)


@slow
def test_an_operator_hands_over_to_a_scheduled_controller(tmp_path):
    unit = Unit(packed(PROBLEMS["scheduled"](), tmp_path, target="ansi"), take_over=1, **{"manual_u[1]": 0.3})
    assert {"offset", "continuous_A[1,2]"} <= set(unit.names("input")) and "drift" not in unit.variables
    samples = [
        {"offset": y, "manual": k < 3, "continuous_A[1,2]": k if k >= 3 else 1} for k, y in enumerate(MEASUREMENTS)
    ]
    assert_close([unit.step(sample)[0] for sample in samples], commissioned())
    assert not unit.log


@slow
@pytest.mark.parametrize("kind", ["mhe", "nmhe"])
def test_an_estimator_follows_python_through_a_missing_measurement(kind, tmp_path):
    unit, solver = Unit(packed(PROBLEMS[kind](), tmp_path)), build(PROBLEMS[kind]())
    for k, (y, u) in enumerate(zip(MEASUREMENTS, FORCES, strict=True)):
        sample = [np.nan if k == 6 else y, u]
        assert_close(unit.step(dict(zip(unit.names("input"), sample, strict=True))), solver.estimate(*sample).x, 1e-12)


@slow
def test_irregular_samples_take_their_time_from_the_host_and_their_noise_from_an_input(tmp_path):
    unit, solver = Unit(packed(PROBLEMS["irregular"](), tmp_path)), build(PROBLEMS["irregular"]())
    assert unit.names("input") == ["y[1]", "torque", "cov_v[1,1]"]
    lengths = np.diff(TIMES, prepend=0)
    for k, (y, u) in enumerate(zip(MEASUREMENTS, FORCES, strict=True)):
        noise = 0.1 * (1 + k % 3)
        found = unit.step({"y[1]": y, "torque": u, "cov_v[1,1]": noise}, lengths[k])
        assert_close(found, solver.estimate(y, u, dt=lengths[k - 1], cov_v=noise).x, 1e-10)


@slow
def test_previews_are_inputs_and_a_models_parameters_have_their_names(tmp_path):
    model = PENDULUM | {"parameters": ["gravity"], "ode": ["rate", "torque - gravity * sin(angle)"]}
    path = np.linspace([0, 0], [0.3, 0], 4)
    problem = Problem("cart", "nmpc", 3, data=STEERING | {"p": 1, "x_ref": path}, model=model)
    unit, solver = Unit(packed(problem, tmp_path, target="ansi"), gravity=2), build(problem, target="ansi")
    assert len(unit.names("input")) == 2 + path.size
    solver.set("p", 2)
    solver.set("x_ref", [0.5, 0], 2)
    assert_close(unit.step({"angle": 0.2, "x_ref[3,1]": 0.5}), solver.control([0.2, 0]).u[0], 1e-12)


def test_short_steps_hold_the_output_and_long_ones_are_warned_of(cart):
    unit = Unit(cart)
    outputs = [unit.step({"position": 0.001 * k}, 0.1 / 3)[0] for k in range(300)]
    assert [k for k in range(1, 300) if outputs[k] != outputs[k - 1]][:30] == list(range(3, 93, 3))
    assert not unit.log
    for _ in range(2):
        unit.step({}, 0.2)
    assert unit.log == ["The step is longer than sample_time, so samples are lost."]


def test_a_failed_sample_shows_in_the_status_and_the_unit_recovers(cart):
    other, unit = Unit(cart), Unit(cart)  # FMPy sends all messages to the newest
    first = unit.step({"position": 0.05})
    assert unit.step({"position": np.nan}) == first
    assert unit.get("status") != 0
    assert unit.log == ["The solver's status is now non_finite."]
    assert_close(unit.step({"position": -0.02}), other.step({"position": -0.02}))
    assert unit.get("status") == 0
    with pytest.raises(Exception, match="fmi2SetReal"):
        unit.instance.setReal([10**6], [1])
    unit.set({"R[1,1]": 50})
    unit.instance.reset()
    assert unit.step({"position": 0.05}) == first


@pytest.mark.parametrize("kind", [kind if kind == "mpc" else pytest.param(kind, marks=slow) for kind in PROBLEMS])
def test_a_state_that_is_set_again_or_sent_to_another_instance_repeats_the_steps(kind, cart, tmp_path):
    path = cart if kind == "mpc" else packed(PROBLEMS[kind](), tmp_path)
    first, second = Unit(path), Unit(path)
    measured = first.names("input")[0]

    def steps(unit, time, values):
        unit.time = time
        return [unit.step({measured: 0.1 * y}, 0.05) for y in values]

    steps(first, 0, MEASUREMENTS[:5])
    tuned = next(name for name in ("R[1,1]", "W[1,1]", "cov_w[1,1]", "x_ref[1]") if name in first.variables)
    first.set({tuned: 0.3})
    state, time = first.instance.getFMUstate(), first.time
    wanted = steps(first, time, MEASUREMENTS)
    first.set({tuned: 100})
    steps(first, first.time, FORCES)
    first.instance.setFMUstate(state)
    assert_close(steps(first, time, MEASUREMENTS), wanted, 1e-12)

    content = first.instance.serializeFMUstate(state)
    first.instance.freeFMUstate(state)
    second.instance.setFMUstate(second.instance.deSerializeFMUstate(content))
    assert_close(steps(second, time, MEASUREMENTS), wanted, 1e-12)
    for damaged in (content[:-1], content[:-20] + bytes([content[-20] ^ 1]) + content[-19:]):
        with pytest.raises(Exception, match="fmi2DeSerializeFMUstate"):
            second.instance.deSerializeFMUstate(damaged)


def test_fmpys_own_master_runs_it(cart):
    signal = np.array([(0, 0.05), (1, 0.05)], dtype=[("time", float), ("position", float)])
    result = require_module("fmpy").simulate_fmu(str(cart), stop_time=1, input=signal)
    assert_close(result["force"][-1], build(PROBLEMS["mpc"]()).control([0.05, 0]).u[0, 0], 1e-7)
    assert not result["status"].any()


@slow
def test_the_sources_alone_make_the_binary_for_another_target_too(tmp_path):
    path = packed(PROBLEMS["mpc"](), tmp_path, target="neon")
    with_binary = Unit(path).step({"position": 0.05})
    folder = Path(require_module("fmpy").extract(str(path), tmp_path / "sources only"))
    shutil.rmtree(folder / "binaries")
    require("cmake")
    require_module("fmpy.build").build_platform_binary(folder)
    rebuilt = Path(shutil.make_archive(tmp_path / "rebuilt", "zip", folder)).rename(tmp_path / "rebuilt.fmu")
    assert_close(Unit(rebuilt).step({"position": 0.05}), with_binary)


@slow
@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_unit_is_strict_c_and_agrees_with_the_standards_header(kind, tmp_path):
    with zipfile.ZipFile(packed(PROBLEMS[kind](), tmp_path)) as archive:
        source = archive.extract("sources/cart_fmu.c", tmp_path)
        archive.extractall(tmp_path)
    standard = Path(require_module("fmpy").__file__).with_name("c-code") / "fmi2Functions.h"
    prefixed = ["x86_64-w64-mingw32-gcc", "-DFMI2_FUNCTION_PREFIX=other_", *VECTORS]
    for compiler in (["gcc", STRICT[0], *VECTORS], ["clang", "-xc++", *VECTORS], ["tcc"], prefixed):
        for header in ([], ["-include", standard]):
            run(require(compiler[0]), *compiler[1:], *STRICT[1:], *header, "-c", source, cwd=tmp_path)


@slow
def test_the_same_problem_gives_the_same_bytes_and_only_the_standards_symbols(tmp_path, monkeypatch):
    problem = Problem("cart", "mpc", 2, data=CART | {"Q": 1, "R": 1})
    first = packed(problem, tmp_path / "first", target="ansi")
    monkeypatch.setenv("RICCATIGEN_CACHE", str(tmp_path / "cache"))
    assert packed(problem, tmp_path / "second", target="ansi").read_bytes() == first.read_bytes()
    with zipfile.ZipFile(first) as archive:
        binary = archive.extract("binaries/linux64/cart.so", tmp_path)
    symbols = run(require("nm"), "-D", "--defined-only", "-j", binary).split()
    assert len(symbols) == 34
    assert all(symbol.startswith("fmi2") for symbol in symbols)


def host_for(units, scratch, *arguments):
    """A program that starts each of the units, given by the prefix of its functions."""
    fmpy = require_module("fmpy")
    starts = [f'START({prefix}, "{fmpy.read_model_description(str(path)).guid}")' for prefix, path in units.items()]
    (scratch / "host.c").write_text(HOST.replace("STARTS", " ".join(starts)))
    headers = shutil.ignore_patterns("fmi2Functions.h")
    shutil.copytree(Path(fmpy.__file__).with_name("c-code"), scratch, ignore=headers, dirs_exist_ok=True)
    run(require("gcc"), "host.c", *arguments, "-lm", "-o", "host", cwd=scratch)
    return scratch / "host"


def small(name="cart"):
    return Problem(name, "mpc", 2, data=CART | {"Q": 1, "R": 1})


@slow
def test_the_sources_of_two_units_link_statically_under_their_own_prefixes(tmp_path):
    units = {f"{name}_": packed(small(name), tmp_path / name, target="ansi") for name in ("left", "right")}
    for prefix, path in units.items():
        shutil.unpack_archive(path, tmp_path / prefix, "zip")
    assert run(host_for(units, tmp_path, *tmp_path.glob("*_/sources/*.c"))).split() == ["started", "started"]


@slow
@needs_avx2
@pytest.mark.parametrize("compiler", ["gcc", "clang", "zig"])
def test_a_processor_without_the_instructions_gets_a_message(compiler, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        if compiler == "zig":
            require_module("ziglang")
            patch.delenv("CC", raising=False)
            patch.setenv("PATH", str(tmp_path))
        else:
            patch.setenv("CC", require(compiler))
        path = packed(small(), tmp_path / "unit")
    shutil.unpack_archive(path, tmp_path, "zip")
    host = host_for({"": path}, tmp_path, tmp_path / "binaries/linux64/cart.so", f"-Wl,-rpath,{tmp_path}")
    (tmp_path / "output.so").symlink_to(tmp_path / "binaries/linux64/cart.so")  # Zig records the name that it wrote.
    assert run(host) == "started\n"
    for older in ("Nehalem", "SandyBridge", "Haswell")[: 3 if native_target() == "avx512" else 2]:
        message, outcome = run(require("qemu-x86_64"), "-cpu", older, host).splitlines()
        assert f"lacks the instructions of the target {native_target()}" in message
        assert outcome == "refused"


@slow
@pytest.mark.parametrize(
    ("compiler", "binary", "start"),
    [("x86_64-w64-mingw32-gcc", "win64/cart.dll", b"MZ"), ("aarch64-linux-gnu-gcc", "linux64/cart.so", b"\x7fELF")],
)
def test_a_cross_compilers_binary_is_filed_by_what_it_is(compiler, binary, start, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", require(compiler))
    with zipfile.ZipFile(packed(small(), tmp_path)) as archive:
        assert [name for name in archive.namelist() if name.startswith("binaries")] == [f"binaries/{binary}"]
        library = Path(archive.extract(f"binaries/{binary}", tmp_path))
    assert library.read_bytes().startswith(start)
    assert " fmi2DoStep" in run(compiler.replace("gcc", "objdump"), "-p" if start == b"MZ" else "-T", library)
