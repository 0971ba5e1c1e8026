"""Regenerate the C of those examples that have theirs beside their problem file."""

import argparse
from pathlib import Path

import riccatigen

EXAMPLES = Path(__file__).resolve().parents[1] / "generated_examples"
WITH_C = [EXAMPLES / name / "problem.toml" for name in ("cart", "crane", "tram")]


def problems() -> list[Path]:
    """The problem file of every example."""
    return sorted(EXAMPLES.glob("*/problem.toml"))


def generate(path: Path, directory: Path) -> Path:
    """Generate an example, with ansi for native and riccati for auto, so that no machine shows in the output."""
    problem = riccatigen.load_problem(path)
    target, algorithm = problem.options.target, problem.options.algorithm
    return riccatigen.generate(
        problem, directory, target=target.replace("native", "ansi"), algorithm=algorithm.replace("auto", "riccati")
    )


def main() -> None:
    """Bring the examples' C up to date."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    for path in WITH_C:
        print(generate(path, path.parent))


if __name__ == "__main__":
    main()
