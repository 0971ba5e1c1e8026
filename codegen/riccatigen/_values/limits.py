"""Limits on what is read and generated: far above real use, and checked before any work is done."""

MAX_SIZE = 1_000
MAX_PARAMETERS = 100_000
MAX_HORIZON = 2_000_000
MAX_STAGE_ENTRIES = 2_000_000_000
MAX_STEPS = 10_000_000
MAX_WORKERS = 16_384
MAX_NAME_LENGTH = 64
MAX_FILE_BYTES = 256 * 2**20
MAX_TOML_BYTES = 16 * 2**20
MAX_ARRAY_ENTRIES = 100_000_000
MAX_LINES = 2 * MAX_HORIZON + 1_000
MAX_CELLS = 20_000_000
MAX_LINE_LENGTH = 100_000
MAX_NESTING = 32


def largest_size(size: str) -> int:
    """The limit on a size such as nx. Parameters enter no matrix of the solver, and may be far more."""
    return MAX_PARAMETERS if size == "np" else MAX_SIZE
