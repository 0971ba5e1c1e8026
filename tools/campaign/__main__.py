"""Hold the inequality methods to "solved means solved", against independent solvers."""

import argparse
import sys
from pathlib import Path

from tools.campaign.product import FLAGS, QUICK_FLAGS
from tools.campaign.replay import replay
from tools.campaign.run import CHOICES, run_campaign
from tools.campaign.tally import table


def main() -> int:
    """Exit with 0 if the campaign passed."""
    parser = argparse.ArgumentParser(prog="python -m tools.campaign", description=__doc__)
    for key, choices in CHOICES.items():
        parser.add_argument(
            f"--{key}", nargs="+", choices=choices, default=choices, metavar="NAME", help=" ".join(choices)
        )
    parser.add_argument("--share", type=float, default=1, help="of each family's rounds; above 1 draws new ones")
    parser.add_argument("--seed", type=int, default=0, help="draws other problems, units and offsets")
    parser.add_argument("--flags", default=FLAGS, help="for the C compiler (default: %(default)s)")
    parser.add_argument("--quick", action="store_const", dest="flags", const=QUICK_FLAGS, help="do not optimise")
    parser.add_argument("--by", nargs="+", choices=CHOICES, default=["family", "method"], help="the tables to print")
    parser.add_argument("--show", type=int, default=3, help="bad solves to name, of each class in each family")
    parser.add_argument("--refusals", action="store_true", help="say why the generator refused a solver")
    parser.add_argument("--replay", metavar="SOLVE", help="repeat one solve that a campaign named, in detail")
    parser.add_argument("--write", type=Path, metavar="FILE.json", help="with --replay: write its problem file")
    arguments = parser.parse_args()
    if arguments.replay:
        return not replay(arguments.replay, arguments.flags, arguments.write)
    if arguments.seed < 0:
        parser.error("--seed must not be negative")
    chosen = {key: getattr(arguments, key) for key in CHOICES}
    report = run_campaign(arguments.share, arguments.flags, arguments.seed, **chosen)
    for lines in report.faults.values():
        for line in lines[:: -(-len(lines) // arguments.show)] if arguments.show else ():
            print(line)
    for name, reason in report.refusals.items() if arguments.refusals else ():
        print(f"{name}: refused: {reason}")
    for key in arguments.by:
        print("\n" + table(key.capitalize(), {**report.by[key], "all": report.total}))
    print("\nPassed." if report.total.passed else "\nNot passed. `--replay SOLVE` shows one of the solves named above.")
    return not report.total.passed


if __name__ == "__main__":
    sys.exit(main())
