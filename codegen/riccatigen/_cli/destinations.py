"""Where results go, checked before any work so that no input is overwritten and no long run is wasted."""

import os
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from riccatigen._drivers.figure import check_plot
from riccatigen._drivers.run import is_run_file
from riccatigen._errors import ProblemError
from riccatigen._problem import Problem


@dataclass(frozen=True)
class Destinations:
    """The files of --solve, --simulate and --plot; None for what was not asked for."""

    solution: Path | None
    run: Path | None
    plot: Path | None

    @classmethod
    def checked(cls, arguments: Namespace, problem: Problem) -> "Destinations":
        """The files that the flags name or imply."""
        run = arguments.csv
        if run is None and arguments.simulate is not None:
            run = (arguments.output or Path()) / f"{problem.name}_simulation.csv"
            if os.path.lexists(run) and not is_run_file(run):
                raise ProblemError(f"{run} is not an earlier simulation; move it, or name another with --csv")
        if arguments.plot:
            check_plot(arguments.plot)
        destinations = cls(arguments.solve, run, arguments.plot)
        for path in destinations.paths:
            if os.path.isdir(path):
                raise ProblemError(f"{path} is a directory; name a file for the result")
        destinations.check_apart_from(problem.files)
        return destinations

    @property
    def paths(self) -> list[Path]:
        """All that will be written."""
        return [path for path in (self.solution, self.run, self.plot) if path]

    def check_apart_from(self, others: Iterable[Path]) -> None:
        """Refuse to write a result over one of these files, or over another result."""
        taken = set(map(os.path.realpath, others))
        for path in self.paths:
            if os.path.realpath(path) in taken:
                raise ProblemError(f"{path} is already an input or output of this command; name another file")
            taken.add(os.path.realpath(path))
