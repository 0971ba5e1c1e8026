"""Regenerate the C beside each generated_examples/*/problem.toml."""

import argparse
from pathlib import Path

import riccatigen

EXAMPLES = Path(__file__).resolve().parents[1] / "generated_examples"


def problems() -> list[Path]:
    """The problem file of every example."""
    return sorted(EXAMPLES.glob("*/problem.toml"))


def main() -> None:
    """Bring every example up to date."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    for path in problems():
        print(riccatigen.generate(path, path.parent))


if __name__ == "__main__":
    main()
