"""Whether a problem can be solved in Brunovsky coordinates, and in which."""

from weakref import WeakKeyDictionary

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._newton.brunovsky.accuracy import Measured, Trial, best_form
from riccatigen._plan.qp import Packed, Qp
from riccatigen._plan.riccati import unpadded
from riccatigen._problem import NO_BOUND, Array, Problem
from riccatigen._problem.extended import pins_blocks

# The largest measured error with which a solver is generated at all.
ERROR_LIMIT = {"double": 1e-7, "single": 3e-3}

STATE_WEIGHTS = frozenset(("Q", "W", "R_du"))
"""The fields with stages that enter the weight on the QP's state."""

_PLANT = ("A", "B")
_TRIAL_STAGES = 30
_measurements: WeakKeyDictionary[Problem, Measured] = WeakKeyDictionary()


def obstacle(problem: Problem) -> str | None:
    """What rules the algorithm out even if A and B are fixed at their start values."""
    if problem.kind != "mpc":
        return f"it is for the kind mpc, not {problem.kind}"
    if problem.options.parallel == "mpi":
        return "its recursion cannot be split over MPI ranks"
    if problem.controller.free_start:
        return "it needs a time-invariant plant, and free_start makes stage 0 differ"
    if problem.controller.block_starts and not pins_blocks(problem):
        return "it cannot remove the held inputs, and would have to pin them"
    for name in _PLANT:
        if name not in problem.data:
            return f"it needs the value of {name} at generation, and [data] has none"
        values = _stages(problem, name)
        if (values != values[0]).any():
            return f"it needs a time-invariant plant, and {name} differs from stage to stage"
        if name in problem.varying and problem.data[name].ndim == 2:
            return f"it needs a time-invariant plant, and {name} is listed in `varying`"
    return None


def adapt(problem: Problem) -> Problem:
    """The problem with A and B stored once and constant."""
    if reason := obstacle(problem):
        raise ProblemError(f"algorithm: brunovsky does not apply: {reason}. Use --algorithm auto.")
    if all(name in problem.constant and name not in problem.varying for name in _PLANT):
        return problem
    data = {**problem.data, **{name: _stages(problem, name)[0] for name in _PLANT}}
    return problem.replace(data=data, constant=problem.constant | set(_PLANT), varying=problem.varying - set(_PLANT))


def measure(problem: Problem, qp: Qp) -> Measured:
    """The best form of the plant, with its error on the problem's own weights, or on unit ones without any."""
    if problem not in _measurements:
        dtype = "float32" if problem.options.precision == "single" else "float64"
        try:
            _measurements[problem] = best_form(_trial(problem, qp, own_weights=True), dtype)
        except np.linalg.LinAlgError:
            _measurements[problem] = best_form(_trial(problem, qp, own_weights=False), dtype)
    return _measurements[problem]


def usable_form(problem: Problem, qp: Qp) -> Measured:
    """The best form, or a refusal that says how bad it is."""
    reason = shortfall(problem, qp, ERROR_LIMIT[problem.options.precision])
    if reason:
        raise ProblemError(f"algorithm: brunovsky is refused, as {reason}. Use --algorithm auto or riccati.")
    return measure(problem, qp)


def shortfall(problem: Problem, qp: Qp, limit: float) -> str | None:
    """The figures, if the measured error is above the limit."""
    try:
        measured = measure(problem, qp)
    except np.linalg.LinAlgError:
        return "the plant is too ill-conditioned: cond(T) is infinite, or its cost-to-go overflows"
    if measured.error <= limit:
        return None
    error = f"{measured.error:.1e}" if np.isfinite(measured.error) else "above 1: the recursion breaks down"
    return (
        f"the plant is too ill-conditioned: cond(T) is {measured.condition:.1e} and the relative error "
        f"against the Riccati recursion is {error} (limit {limit:.0e})"
    )


def describe(measured: Measured) -> list[str]:
    """Notes for the user."""
    form = measured.form
    lengths = ", ".join(f"{form.indices.count(n)} of length {n}" for n in dict.fromkeys(form.indices))
    spare = f" ({measured.spare} added for conditioning)" if measured.spare else ""
    rest = f"; {form.uncontrollable} uncontrollable states" if form.uncontrollable else ""
    return [
        f"Brunovsky form: chains {lengths or 'none'}{spare}{rest}",
        f"cond(T) {measured.condition:.1e}; relative error {measured.error:.1e} against the Riccati recursion",
    ]


def bounded_states(problem: Problem) -> list[int]:
    """The indices of the states that start with a bound; all of them if the bounds come at run time."""
    nx = problem.sizes["nx"]
    bounded = np.zeros(nx, bool)
    for name in {"x_min", "x_max"} & set(problem.fields):
        finite = np.abs(problem.value(name)).reshape(-1, nx) < NO_BOUND
        bounded |= finite.any(axis=0) | (name not in problem.data)
    return [i for i in range(nx) if bounded[i]]


def _stages(problem: Problem, name: str) -> Array:
    """A matrix's start value, always behind a stage axis."""
    value = problem.value(name)
    return value if value.ndim == 3 else value[None]


def _trial(problem: Problem, qp: Qp, own_weights: bool) -> Trial:
    def mean(matrix: Packed) -> Array:
        return np.asarray(np.mean([matrix.at(k) for k in range(problem.horizon if matrix.buffer.staged else 1)], 0))

    nx, nu, kept = qp.layout.nx, qp.layout.nu, unpadded(qp)
    H, QN, states = mean(qp.H)[np.ix_(kept, kept)], qp.HN.at(0), np.eye(nu + nx)[nu:]
    if not (own_weights and (H[nu:, nu:].any() or QN.any())):
        H, QN = np.eye(nu + nx), np.eye(nx)
    rows = [states[bounded_states(problem)]]
    for group in qp.rows.values():
        if group.matrix:
            rows.append(mean(group.matrix).T @ states if group.on_states else mean(group.matrix)[kept].T)
    stages, plant = min(problem.horizon, _TRIAL_STAGES, max(8, 6000 // nx)), qp.Z.at(0)[kept].T
    return Trial(plant[:, nu:], plant[:, :nu], H, QN, stages, "u" in qp.rows, np.vstack(rows))
