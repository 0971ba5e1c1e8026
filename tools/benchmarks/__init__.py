"""One module per benchmark: `python -m tools.benchmarks.NAME --help`."""
