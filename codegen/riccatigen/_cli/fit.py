"""--fit: fit fields to the log, print them, and go on with them."""

import numpy as np

from riccatigen._cli.report import print_rows
from riccatigen._problem import Problem
from riccatigen._runtime.solution import Array
from riccatigen._studies.fit import diagonal, fit


def fitted(problem: Problem, fields: str) -> Problem:
    """The problem with the fitted values."""
    result = fit(problem, fields)
    given, found = (one.record or one for one in (problem, result.problem))
    print(f"fit, to {found.horizon + 1:,} samples")
    print_rows([("log-likelihood", f"{result.log_likelihood:.8g}")])
    for name, errors in result.standard_errors.items():
        labels = found.names["np"] if name == "p" else [f"{name}[{i}]" for i in range(len(errors))]
        for label, value, error in zip(labels, diagonal(name, found.data[name]), errors, strict=True):
            spread = ", which the log does not determine" if np.isnan(error) else f" +- {error:.2g}"
            print_rows([(label, f"{value:.5g}{spread}")] if error != 0 else [])
    print("to keep this, write in [data]:")
    for name in result.standard_errors:
        print(_line(name, given.data[name], found.data[name]))
    return result.problem


def _line(name: str, before: Array, value: Array) -> str:
    if value.ndim == 3:
        old, new = diagonal(name, before), diagonal(name, value)
        return f"# multiply the variances in each sample's {name} by {_numbers(new / np.where(old > 0, old, 1))}"
    is_diagonal = name != "p" and np.array_equal(value, np.diag(np.diag(value)))
    return (
        f"{name} = {_numbers(np.diag(value) if is_diagonal else value, 17 if name != 'p' and not is_diagonal else 6)}"
    )


def _numbers(values: Array, digits: int = 6) -> str:
    return f"[{', '.join(_numbers(v, digits) if np.ndim(v) else repr(float(f'{v:.{digits}g}')) for v in values)}]"
