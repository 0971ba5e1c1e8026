"""The command's flags, and the problem that they describe."""

import os
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path

from riccatigen._problem import KINDS, MODEL_SIZES, OPTIONS, SIZES, Problem, load_problem, suggestion
from riccatigen._values.limits import MAX_STEPS
from riccatigen._version import VERSION

_SIZE_FLAGS = [size for size in SIZES if size not in MODEL_SIZES]
_USAGE = """%(prog)s PROBLEM -o DIR [flags]
       %(prog)s --kind mpc --name demo --nx 12 --nu 4 --horizon 20 -o DIR [flags]"""
_EXIT_CODES = "exit codes: 0 done; 1 a solve or the check failed; 2 the request was refused"


def parse(argv: Sequence[str] | None) -> Namespace:
    """Read the flags, or exit with code 2."""
    parser = make_parser()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        flags = [flag for action in parser._actions for flag in action.option_strings]
        near = suggestion(unknown[0].partition("=")[0], flags)
        parser.error(f"unknown argument {unknown[0]!r}. {near if near.endswith('?') else 'See --help.'}")
    if arguments.problem is None and arguments.nx is None:
        parser.error("give a problem file, or the sizes (--nx, --nu, --horizon). See --help.")
    if arguments.csv and arguments.simulate is None:
        parser.error("--csv names the output of --simulate; add that")
    if arguments.sample and not arguments.restore:
        parser.error("--sample is taken by the solver of --restore; add that")
    if arguments.restore and (arguments.simulate is not None or arguments.plot):
        parser.error("--restore repeats one sample, and goes with neither --simulate nor --plot")
    wanted = (arguments.output, arguments.check, arguments.solve, arguments.plot, arguments.tune, arguments.fit)
    if not any((*wanted, arguments.trace, arguments.worst_case, arguments.restore)) and arguments.simulate is None:
        parser.error("say where the solver goes with -o DIR, or give --check, --solve or --simulate")
    return arguments


def problem_from(arguments: Namespace) -> Problem:
    """The problem in the file, if one is named, with every flag winning over it."""
    given = vars(arguments)
    keys = {key: given[key] for key in ("name", "kind", "horizon", *_SIZE_FLAGS) if given[key] is not None}
    problem = load_problem(arguments.problem, **keys) if arguments.problem else Problem(**keys)
    return problem.with_options(**{name: given[name] for name in OPTIONS})


def make_parser() -> ArgumentParser:
    """Every flag. Those of the solver come from the table of options."""
    parser = ArgumentParser(
        prog="generate-solver",
        usage=_USAGE,
        description="Write a C solver for one predictive control or estimation problem.",
        epilog=_EXIT_CODES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("problem", nargs="?", type=_path, metavar="PROBLEM", help="a TOML or JSON problem file")
    parser.add_argument("-o", "--output", type=_path, metavar="DIR", help="where to write the C library")
    parser.add_argument("--verbose", action="store_true", help="also print what `auto` estimates for each algorithm")
    parser.add_argument("--version", action="version", version=f"riccatigen {VERSION}")
    _add_actions(parser)
    _add_problem_keys(parser)
    _add_options(parser)
    return parser


def _add_actions(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("building and running it here (needs a C compiler)").add_argument
    add("--check", action="store_true", help="solve, and print the KKT residuals and the time")
    add("--trace", action="store_true", help="solve with the file's data, and print each iteration")
    add("--solve", type=_path, metavar="FILE", help="solve with the file's data and write JSON, or a .csv table")
    add(
        "--simulate",
        type=_steps,
        nargs="?",
        const=0,
        metavar="STEPS",
        help="run the closed loop, or replay an estimator's log (all of it without STEPS), and write CSV",
    )
    add("--csv", type=_path, metavar="FILE", help="where --simulate writes (default DIR/NAME_simulation.csv)")
    add("--plot", type=_path, metavar="FILE", help="draw the simulation, or else the solution (png, pdf, svg)")
    add("--fit", metavar="FIELD,...", help="fit an estimator's cov_w, cov_v or p to its log, and go on with them")
    add("--worst-case", action="store_true", help="search [domain] for the step with the most work")
    add("--restore", type=_path, metavar="FILE", help="restore the snapshot in this file, and solve")
    add("--sample", type=float, nargs="+", metavar="X", help="after --restore, take a sample with this y (and u)")
    add("--tune", action="store_true", help="time the valid algorithms on this machine and take the fastest")


def _add_problem_keys(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the problem (a flag wins over the file)").add_argument
    add("--name", help="the C identifier that prefixes every file and symbol")
    add("--kind", metavar="|".join(KINDS), help="the kind of problem")
    add("--horizon", type=int, metavar="N", help="number of steps")
    for size in _SIZE_FLAGS:
        add(f"--{size}", type=int, metavar="N", help=f"number of {SIZES[size]}")


def _add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the solver (the keys of [solver]; a flag wins)").add_argument
    for option in OPTIONS.values():
        text = option.help + (f" (default {option.default})" if option.default else "")
        if option.type is bool:
            add(option.flag, action=BooleanOptionalAction, help=text)
        else:
            values = "|".join(option.choices) or {int: "N", float: "X", str: "NAME"}[option.type]
            add(option.flag, type=option.type, metavar=values, help=text)


def _path(text: str) -> Path:
    if not text:
        raise ArgumentTypeError("the name is empty")
    return Path(os.path.expanduser(text))  # a shell leaves the ~ in --output=~/solver


def _steps(text: str) -> int:
    if not (text.isdecimal() and len(text) < 20 and 1 <= int(text) <= MAX_STEPS):
        raise ArgumentTypeError(f"STEPS must be a whole number from 1 to {MAX_STEPS:,}, not {text!r}")
    return int(text)
