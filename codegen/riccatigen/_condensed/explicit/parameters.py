"""The signals that an explicit law depends on, and the box that they stay in."""

import numpy as np

from riccatigen._condensed.design import Design
from riccatigen._condensed.signals import ESTIMATE
from riccatigen._errors import ProblemError
from riccatigen._problem import Array, Problem, at_stage
from riccatigen._problem.design.observer import sensors
from riccatigen._problem.design.operating_point import dynamics_offset
from riccatigen._problem.fields import NO_BOUND
from riccatigen._values.messages import listed


def adapt(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem with constants for all that [domain] does not name, and a note that says so."""
    if problem.kind != "mpc" or not problem.bounded:
        raise ProblemError("method: explicit is for the kind mpc with inequalities. Leave the method to auto.")
    if "x0" not in problem.domain:
        raise ProblemError("method: an explicit law covers [domain]. Add that table, with x0 = [lower, upper].")
    for name in sorted(problem.varying & (problem.fields.keys() - problem.constant)):
        raise ProblemError(f"method: an explicit law has no signal that differs by stage. Make {name} the same at all.")
    limits = {name for name in problem.domain if problem.fields[name].role in ("lower", "upper", "soft")}
    for name in sorted(limits | (problem.domain.keys() & {"cov_w", "cov_v", "gate"})):
        raise ProblemError(
            f"[domain]: in an explicit law, {name} is constant. Remove it here, or choose another method."
        )
    fixed = [name for name in problem.data if name not in {*problem.constant, *problem.domain, "x0", "u_prev"}]
    if not fixed:
        return problem, []
    notes = [f"{listed(fixed)} cannot be set, as an explicit law follows only the fields of [domain]"]
    return problem.replace(settable=list(problem.domain)), notes


def signal_box(design: Design) -> tuple[Array, Array]:
    """The centre and the half width of each signal of the condensed form."""
    problem, signals = design.problem, design.signals
    centre, half = np.ones(signals.count), np.zeros(signals.count)
    for signal in signals.fields:
        first = signals.start + signal.first
        centre[first : first + signal.size], half[first : first + signal.size] = _range(problem, signal.name)
    x, nx = _range(problem, "x0"), problem.sizes["nx"]
    if "u_prev" in problem.fields:
        sent = np.array(_range(problem, "u_prev")).reshape(2, -1, problem.sizes["nu"])
        for u in sent.swapaxes(0, 1)[: problem.controller.delay]:
            x = _advanced(problem, x, (u[0], u[1]))
        centre[nx : signals.start], half[nx : signals.start] = sent[:, -1, : signals.start - nx]
    elif signals.start > nx:
        centre[nx : signals.start] = 0
    centre[:nx], half[:nx] = x
    return centre, half


def _range(problem: Problem, name: str) -> tuple[Array, Array]:
    """The last inputs stay within their limits. An estimated disturbance is as large as the inputs or the outputs."""
    if name == ESTIMATE:
        on_inputs = problem.controller.observer == "input-disturbance"
        half = _input_range(problem)[1] if on_inputs else np.abs(problem.value("Cy")) @ _range(problem, "x0")[1]
        half = half if on_inputs else half[sensors(problem)]
        return 0 * half, half
    if name in problem.domain:
        lower, upper = problem.domain[name]
        return (lower + upper) / 2, (upper - lower) / 2
    if name == "u_prev" and name not in problem.constant:
        centre, half = (np.broadcast_to(part, problem.shape(name)) for part in _input_range(problem))
        return centre, half
    return at_stage(problem, name), 0 * at_stage(problem, name)


def _input_range(problem: Problem) -> tuple[Array, Array]:
    lower, upper = at_stage(problem, "u_min"), at_stage(problem, "u_max")
    if not (np.abs([lower, upper]) < NO_BOUND).all():
        if "u_prev" not in problem.domain:
            raise ProblemError("[domain]: an explicit law needs the range of the inputs. Give u_prev = [lower, upper].")
        lower, upper = (corner.reshape(-1, len(lower))[-1] for corner in problem.domain["u_prev"])
    return (lower + upper) / 2, (upper - lower) / 2


def _advanced(problem: Problem, x: tuple[Array, Array], u: tuple[Array, Array]) -> tuple[Array, Array]:
    """A box around the states that one step of the dead time leads to."""
    A, B, Bd = (at_stage(problem, name) for name in ("A", "B", "Bd"))
    terms = [(A, x), (B, u), (Bd, _range(problem, "disturbance")), (np.eye(len(A)), _range(problem, "b"))]
    terms += [(B, _range(problem, ESTIMATE))] if problem.controller.observer == "input-disturbance" else []
    centre = sum((matrix @ box[0] for matrix, box in terms), dynamics_offset(problem).reshape(-1, len(A))[0])
    return centre, sum((np.abs(matrix) @ box[1] for matrix, box in terms), np.zeros(len(A)))
