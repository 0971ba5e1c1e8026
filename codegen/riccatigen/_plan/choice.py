"""Which algorithm and which method a problem gets."""

from dataclasses import dataclass

from riccatigen._problem import Problem


@dataclass(frozen=True)
class Choice:
    algorithm: str
    method: str
    reasons: tuple[str, ...]


def choose(problem: Problem) -> Choice:
    """Settle `auto`. A forced algorithm or method that does not fit refuses when its layers are planned."""
    options = problem.options
    algorithm = options.algorithm
    if algorithm == "auto":
        algorithm = "tree" if (options.threads or 1) > 1 or options.parallel == "mpi" else "riccati"
    if any(field.role in ("lower", "upper") for field in problem.fields.values()):
        method = "interior-point" if options.method == "auto" else options.method
    else:
        method = "equalities" if "DN" in problem.fields else "direct"
    return Choice(algorithm, method, ())
