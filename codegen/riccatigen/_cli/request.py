"""The steps of one command: load, plan, write, check and study."""

import warnings
from argparse import Namespace

from riccatigen._api import with_self_test
from riccatigen._cli import actions, firmware, report
from riccatigen._cli.arguments import problem_from
from riccatigen._cli.check import check
from riccatigen._cli.destinations import Destinations
from riccatigen._cli.fit import fitted
from riccatigen._cli.machine import check_runs_here
from riccatigen._cli.streams import tell
from riccatigen._cli.tune import tune
from riccatigen._files.account import DataWarning
from riccatigen._interfaces import directory_files
from riccatigen._planner import plan
from riccatigen._runtime.estimator import FitWarning
from riccatigen._runtime.write import write
from riccatigen._studies.worst_case import check_domain
from riccatigen._values.messages import about


def run(arguments: Namespace) -> bool:
    """Do all that the flags ask for, and return whether every solve and check succeeded."""
    with warnings.catch_warnings():
        for category in (DataWarning, FitWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = lambda message, *_, **__: tell("warning", str(message))
        return _run(arguments)


def _run(arguments: Namespace) -> bool:
    problem = problem_from(arguments)
    report.print_reads(problem)
    steps = arguments.simulate or None
    destinations = Destinations.checked(arguments, problem)
    if arguments.fit is not None:
        problem = fitted(problem, arguments.fit)
    with about(problem.source):
        if not arguments.restore:
            actions.check_request(problem, destinations, steps)
        if arguments.worst_case:
            check_domain(problem)
        if arguments.tune:
            check_runs_here(plan(problem, hosted=True))
            problem = tune(problem)
        chosen = plan(problem, hosted=True)
    if arguments.check or arguments.trace or arguments.worst_case or arguments.restore or destinations.paths:
        check_runs_here(chosen)
    standalone = plan(problem) if arguments.output and chosen.deferred else chosen
    standalone = with_self_test(standalone) if arguments.output else standalone
    report.print_plan(standalone, verbose=arguments.verbose)
    if arguments.output:
        files = directory_files(standalone)
        destinations.check_apart_from(arguments.output / name for name in files)
        report.print_written(arguments.output, files, write(files, arguments.output))

    outcomes = [check(chosen)] if arguments.check else []
    if arguments.trace:
        outcomes.append(actions.trace(chosen))
    if arguments.worst_case:
        firmware.print_worst_case(chosen)
    if arguments.restore:
        return all([*outcomes, firmware.repeat(chosen, arguments.restore, arguments.sample, destinations.solution)])
    return all([*outcomes, *actions.carry_out(chosen, destinations, steps)])
