"""The unit's shared library, and the platform that it is filed under."""

import re
from collections.abc import Mapping

from riccatigen._errors import BuildError
from riccatigen._planner import Plan
from riccatigen._runtime.compiler import compile_with
from riccatigen._runtime.programs import find_compiler, machine_of, with_flags

# The library exports the standard's plain names and no others, which those of another unit could be mistaken for.
_EXPORTS = ("-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-fvisibility=hidden")
# A host has none of MinGW's own libraries, and a date in the file would change its bytes.
_MINGW = ("-static", "-Wl,--no-insert-timestamp")


def binary_file(plan: Plan, sources: Mapping[str, str]) -> dict[str, bytes]:
    """The library, by its path. It is plain C unless both this machine and the compiler have the target."""
    compiler = find_compiler()
    machine = machine_of(compiler)
    vectors = plan.isa.runs_here and re.match(r"x86|amd64|i.86|$", machine)
    flags = [flag for flag in plan.flags if vectors or flag not in plan.isa.flags]
    flags += [*_EXPORTS, *(_MINGW if "mingw" in machine else ())]
    content = compile_with(with_flags(compiler, flags), sources, plan.libraries, shared=True).read_bytes()
    folder, suffix = _platform(content)
    return {f"binaries/{folder}/{plan.problem.name}.{suffix}": content}


def _platform(library: bytes) -> tuple[str, str]:
    """The standard's folder and suffix, from the header of an ELF, a PE or a Mach-O file."""
    if library.startswith(b"\x7fELF"):
        return "linux64" if library[4] == 2 else "linux32", "so"
    if library.startswith(b"MZ"):
        optional_header = int.from_bytes(library[60:64], "little") + 24
        return "win64" if library.startswith(b"\x0b\x02", optional_header) else "win32", "dll"
    if library.startswith((b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")):
        return "darwin64", "dylib"
    raise BuildError("the compiler made a library for none of FMI's platforms: Linux, Windows and macOS. Set CC")
