"""Where results go, checked before any work so that no input is overwritten and no long run is wasted."""

import os
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from riccatigen._errors import ProblemError
from riccatigen._problem import Problem
from riccatigen._runtime.staging import check_writable
from riccatigen._runtime.write import MANIFEST, check_directory
from riccatigen._studies.plot.figure import check_plot
from riccatigen._studies.run import is_run_file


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
            if os.path.exists(path) and not os.access(path, os.W_OK):
                raise ProblemError(f"{path} is read-only; name another file for the result")
            check_writable(path)
        if arguments.sample and arguments.solve and problem.kind.endswith("mhe"):
            raise ProblemError(
                "an estimator's --sample prints its estimate, and has no result for --solve; remove that"
            )
        destinations.check_apart_from([*problem.files, *filter(None, [arguments.restore])])
        if arguments.output:
            check_directory(arguments.output)
            destinations.check_apart_from([arguments.output / MANIFEST])
        return destinations

    @property
    def paths(self) -> list[Path]:
        """All that will be written."""
        return [path for path in (self.solution, self.run, self.plot) if path]

    def check_apart_from(self, others: Iterable[Path]) -> None:
        """Refuse to write a result over one of these files or another result, or where one needs a directory."""
        taken = [Path(os.path.realpath(other)) for other in others]
        for path in self.paths:
            real = Path(os.path.realpath(path))
            if real in taken:
                raise ProblemError(f"{path} is already an input or output of this command; name another file")
            for outer in (min(real, other) for other in taken if real in other.parents or other in real.parents):
                raise ProblemError(f"{outer} would be both a file and a directory; name another file than {path}")
            taken.append(real)
