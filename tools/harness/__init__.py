"""What the benchmarks share: timing in C, the peer, test plants, tables and plots."""

from tools.harness.hpipm import Hpipm
from tools.harness.native import load_c
from tools.harness.plants import chain_data, dense_data, per_stage, spring_mass_chain
from tools.harness.report import Benchmark, Table, sizes_of
from tools.harness.timing import Call, Contender, calls, race, require_agreement, sample

__all__ = [
    "Benchmark",
    "Call",
    "Contender",
    "Hpipm",
    "Table",
    "calls",
    "chain_data",
    "dense_data",
    "load_c",
    "per_stage",
    "race",
    "require_agreement",
    "sample",
    "sizes_of",
    "spring_mass_chain",
]
