"""Counting outcomes."""

from collections import Counter
from dataclasses import dataclass, field

from tools.campaign.trials import FAILED, WRONG_INFEASIBLE, WRONG_SOLVED, Outcome, Trial

FAILURES_ALLOWED = 1 / 2000  # of the solves that are restated or in single precision
HEADINGS = (
    *("Solves", "Wrong `solved`", "Wrong `infeasible`", "Failed, plain double", "Failed, the rest"),
    *("Mean iterations", "Most", "Unfinished runaways", "Not judged"),
)


@dataclass
class Tally:
    """Counts over some trials. Solves of problems that the judge is unsure of are counted apart."""

    counts: Counter[str] = field(default_factory=Counter)
    most_iterations: int = 0

    def add(self, trial: Trial, outcome: Outcome) -> None:
        """Count one trial."""
        group = "plain" if (trial.restatement, trial.build.precision) == ("plain", "double") else "rest"
        iterations = outcome.results.iterations[outcome.judged]
        self.counts.update({group: iterations.size, "iterations": int(iterations.sum())})
        self.counts.update(unjudged=int((~outcome.judged).sum()), unfinished=int(outcome.unfinished.sum()))
        self.counts.update(f"{kind} {group}" if kind == FAILED else kind for kind, _ in outcome.faults.values())
        self.most_iterations = max(self.most_iterations, int(iterations.max(initial=0)))

    @property
    def solves(self) -> int:
        """How many solves were judged."""
        return self.counts["plain"] + self.counts["rest"]

    @property
    def passed(self) -> bool:
        """No wrong verdict, no failure on a well-scaled problem in double precision, and few on the rest."""
        *never, rest = self._faults()
        return self.solves > 0 and not any(never) and rest <= FAILURES_ALLOWED * self.counts["rest"]

    def cells(self) -> list[str]:
        """The figures under HEADINGS."""
        mean = f"{self.counts['iterations'] / max(self.solves, 1):.1f}"
        counts = [f"{count:,}" for count in (self.solves, *self._faults())]
        apart = [f"{self.counts[key]:,}" for key in ("unfinished", "unjudged")]
        return [*counts, mean, str(self.most_iterations), *apart]

    def _faults(self) -> list[int]:
        return [self.counts[key] for key in (WRONG_SOLVED, WRONG_INFEASIBLE, f"{FAILED} plain", f"{FAILED} rest")]


def table(title: str, tallies: dict[str, Tally]) -> str:
    """The tallies as a Markdown table."""
    rows = [[title, *HEADINGS], *([name, *tally.cells()] for name, tally in tallies.items())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)
