"""Limits on what is read and generated: far above real use, and checked before any work is done."""

MAX_SIZE = 1_000
MAX_HORIZON = 2_000_000
MAX_STAGE_ENTRIES = 2_000_000_000
MAX_WORKERS = 1_024
MAX_NAME_LENGTH = 64
MAX_FILE_BYTES = 256 * 2**20
MAX_TOML_BYTES = 16 * 2**20
MAX_ARRAY_ENTRIES = 100_000_000
MAX_COLUMNS = 10_000
MAX_NESTING = 32
