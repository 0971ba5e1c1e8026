"""Finding the programs that build and launch a solver."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sysconfig
from collections.abc import Iterator, Sequence

from riccatigen._errors import BuildError

_INSTALL_MPI = "install MPI (`pip install mpich` will do)"
# Zig would build for every feature of this processor, whatever the solver's target. Releases 0.13 to 0.15 have 512-bit
# registers only if the processor that is named has them, whatever the flags ask for.
_ZIG_ANY, _ZIG_AVX512 = "-mcpu=baseline", "-mcpu=x86_64_v4"


def find_program(name: str) -> str | None:
    """Look on PATH, then beside this Python, where pip puts programs even if PATH does not lead there."""
    path = shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))
    return path and os.path.abspath(path)


def find_compiler(mpi: bool = False) -> list[str]:
    """The command in CC (MPICC for MPI), else the first of the usual compilers that is installed, else Zig's."""
    if chosen := _command_in("MPICC" if mpi else "CC"):
        if _is_for_msvc(chosen):
            raise BuildError(
                f"{chosen[0]}, named by CC, builds for MSVC, whose libraries export no functions. "
                "Unset CC and `pip install ziglang`, or name MinGW's compiler"
            )
        return chosen
    for name in ("mpicc",) if mpi else ("cc", "gcc", "clang"):
        if (path := find_program(name)) and not _is_for_msvc([path]):
            return [path]
    if mpi:
        raise BuildError(f"mpicc was not found; {_INSTALL_MPI} or set MPICC")
    if zig := _find_zig():
        return [zig, "cc", _ZIG_ANY]
    raise BuildError(
        "no C compiler was found (tried cc, gcc and clang, but no clang for MSVC); "
        "`pip install ziglang` brings one, or set CC. Writing the C files needs none"
    )


def with_flags(compiler: Sequence[str], flags: Sequence[str]) -> list[str]:
    """The command that makes a compiler follow these flags."""
    wide = "-mavx512f" in flags
    return [*(_ZIG_AVX512 if wide and word == _ZIG_ANY else word for word in compiler), *flags]


def machine_of(compiler: Sequence[str]) -> str:
    """What a compiler builds for, such as x86_64-w64-mingw32. Empty if it does not say."""
    try:
        done = subprocess.run([*compiler, "-dumpmachine"], capture_output=True, text=True, errors="replace")
    except OSError:
        return ""
    return done.stdout.strip() if done.returncode == 0 else ""


def _is_for_msvc(compiler: Sequence[str]) -> bool:
    """LLVM's own Clang for Windows is. It takes neither -fPIC nor -lm."""
    return "clang" in os.path.basename(compiler[0]).lower() and "-msvc" in machine_of(compiler)


def find_launcher() -> list[str]:
    """The command in MPIEXEC, else the mpiexec that belongs to mpicc.

    Of MPICH's launchers, that for one machine is preferred, as it opens no port.
    """
    if chosen := _command_in("MPIEXEC"):
        return chosen
    folder, compiler = os.path.split(find_compiler(mpi=True)[0])
    beside = [os.path.join(folder, compiler.replace("mpicc", "mpiexec"))] if "mpicc" in compiler else []
    for name in (*beside, "mpiexec"):
        if path := find_program(name):
            return [find_program(f"{path}.gforker") or path]
    raise BuildError(f"mpiexec was not found; {_INSTALL_MPI} or set MPIEXEC")


def _find_zig() -> str | None:
    """The program in the package ziglang."""
    package = importlib.util.find_spec("ziglang")
    return shutil.which("zig", path=os.path.dirname(package.origin)) if package and package.origin else None


def _command_in(variable: str) -> list[str]:
    """The program, with its full path, and the arguments in an environment variable. Empty if that is not set."""
    text = os.environ.get(variable, "").strip()
    if not text:
        return []
    readings = list(_readings(text))
    if not readings:
        raise BuildError(f"cannot read the environment variable {variable}: a quotation is not closed")
    for name, *arguments in readings:
        if path := find_program(name):
            return [path, *arguments]
    name = readings[-1][0]
    raise BuildError(f"the program '{name}', named by {variable}, was not found; correct or unset it")


def _readings(text: str) -> Iterator[list[str]]:
    """The words of a command as a POSIX shell reads them, and as they are written on Windows.

    There a backslash separates folders, and a path such as C:\\Program Files\\... often comes without quotes.
    """
    if os.name != "nt" and (words := _words(text, escape="\\")):
        yield words
    words = _words(text, escape="")
    for count in range(len(words), 0, -1):
        yield [" ".join(words[:count]), *words[count:]]


def _words(text: str, escape: str) -> list[str]:
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", escape
    try:
        return list(lexer)
    except ValueError:
        return []
