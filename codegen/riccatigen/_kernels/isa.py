"""The instruction sets that kernels are rendered for."""

import importlib
import platform
import re
from dataclasses import dataclass
from functools import cache

import numpy as np

_AVX2 = ("-mavx2", "-mfma")
_AVX512 = (*_AVX2, "-mavx512f", "-mavx512vl")

# Below this many 512-bit vectors per state, padding costs more than the wider registers gain. They gain
# little on a processor that runs them as two halves.
_WIDE_FROM_VECTORS = 4
_WIDE_FROM_VECTORS_IF_HALVED = 16


@dataclass(frozen=True)
class _Family:
    template: str
    vector_bytes: int
    tile_vectors: int
    registers: int
    flags: tuple[str, ...]


_FAMILIES = {
    "ansi": _Family("ansi", 0, 4, 16, ()),
    "avx2": _Family("avx2", 32, 3, 16, _AVX2),
    "avx512": _Family("avx512", 64, 4, 32, _AVX512),
    "neon": _Family("neon", 16, 4, 32, ()),
}
# AVX-512 on small problems: 256-bit vectors, but 32 registers for taller tiles.
_NARROW_AVX512 = _Family("avx2", 32, 5, 32, _AVX512)


@dataclass(frozen=True)
class Isa:
    """One instruction set at one precision."""

    name: str
    precision: str
    template: str
    width: int
    """Numbers in a vector."""
    tile_vectors: int
    """The vectors in one column of a register tile that has four columns."""
    registers: int
    flags: tuple[str, ...]

    @property
    def single(self) -> bool:
        return self.precision == "single"

    @property
    def accumulators(self) -> int:
        """The most sums that a register tile holds."""
        return 4 * self.tile_vectors

    @property
    def real(self) -> str:
        return "float" if self.single else "double"

    @property
    def real_bytes(self) -> int:
        return 4 if self.single else 8

    @property
    def epsilon(self) -> float:
        return float(np.finfo(np.float32 if self.single else np.float64).eps)

    @property
    def runs_here(self) -> bool:
        """Whether this machine can run code built with `flags`."""
        native = native_target()
        return self.name in ("ansi", native) or (self.name, native) == ("avx2", "avx512")

    def vectors(self, n: int) -> int:
        """How many vectors hold n numbers."""
        return -(-n // self.width)

    def pad(self, n: int) -> int:
        """n rounded up to whole vectors."""
        return self.vectors(n) * self.width

    def stride(self, rows: int) -> int:
        """A column stride for this many rows that does not map all columns to a few cache sets."""
        padded = self.pad(rows)
        clashes = self.width > 1 and padded > 0 and padded * self.real_bytes % 512 == 0
        return padded + self.width if clashes else padded


def select_isa(target: str, precision: str, nx: int) -> Isa:
    """The instruction set for a target, with the vector width that suits nx states."""
    name = native_target() if target == "native" else target
    real_bytes = 4 if precision == "single" else 8
    family = _FAMILIES[name]
    if name == "avx512":
        halved = target == "native" and _runs_avx512_in_halves()
        least = _WIDE_FROM_VECTORS_IF_HALVED if halved else _WIDE_FROM_VECTORS
        family = family if nx * real_bytes >= least * family.vector_bytes else _NARROW_AVX512
    width = max(1, family.vector_bytes // real_bytes)
    return Isa(name, precision, family.template, width, family.tile_vectors, family.registers, family.flags)


def native_target() -> str:
    """The best target that this machine can run."""
    if platform.machine().lower() in ("aarch64", "arm64"):
        return "neon"
    features = _cpu_features()
    if not (features.get("AVX2") and features.get("FMA3")):
        return "ansi"
    return "avx512" if features.get("AVX512F") and features.get("AVX512VL") else "avx2"


@cache
def _runs_avx512_in_halves() -> bool:
    """Whether this is AMD's family 25 (Zen 4), as far as Linux tells."""
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as info:
            return re.search(r"AuthenticAMD\s+cpu family\s*: 25\b", info.read(512)) is not None
    except OSError:
        return False


def _cpu_features() -> dict[str, bool]:
    """What NumPy detected of the processor and the operating system; empty if it does not say."""
    for module in ("numpy._core._multiarray_umath", "numpy.core._multiarray_umath"):
        try:
            return dict(importlib.import_module(module).__cpu_features__)
        except (ImportError, AttributeError):
            continue
    return {}
