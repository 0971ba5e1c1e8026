"""What ACADO's interface needs of a problem: everything in its `variables` can be set, mostly per stage."""

from typing import NamedTuple

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem import FIELDS, Array, Problem
from riccatigen._problem.noise import root

LINEAR_TERMS = frozenset(("q", "r", "qN"))


class Weights(NamedTuple):
    """The fields behind W and WN, and ACADO's WEIGHTING_MATRICES_TYPE: fixed, one W, or one per stage."""

    stage: tuple[str, ...]
    terminal: str
    type: int


def weights_of(problem: Problem) -> Weights:
    """Without outputs of its own, a controller's h is [x; u] and its hN is x."""
    stage: tuple[str, ...]
    if problem.kind == "nmhe":
        stage, terminal = ("info_v", "info_w"), "info_v"
    else:
        stage, terminal = (("W",) if problem.sizes["ny"] else ("Q", "S", "R"), "WN" if problem.sizes["nyN"] else "QN")
    if problem.constant & {*stage, terminal}:
        return Weights(stage, terminal, 0)
    # An estimator's info_v is per stage in any case, to hold WN.
    return Weights(stage, terminal, 2 if problem.varying & ({*stage} - {"info_v"}) else 1)


def linear_stages(problem: Problem) -> int:
    """For how many stages a controller's program gives Wlx and Wlu: for none if they are fixed, for one, or for all."""
    given = LINEAR_TERMS & problem.fields.keys()
    if problem.kind == "nmhe" or not given or given & problem.constant:
        return 0
    return problem.horizon if weights_of(problem).type == 2 or given & problem.varying else 1


def bound_fields(problem: Problem) -> list[str]:
    """The bounds that the program can change; none if all that the problem has are constant."""
    given = {name for name, field in problem.fields.items() if field.role in ("lower", "upper")}
    if given <= problem.constant:
        return []
    stems = {name.rpartition("_")[0] for name in given} | ({"u"} if problem.kind == "nmpc" else {"w", "x"})
    return [f"{stem}_{side}" for stem in sorted(stems) for side in ("min", "max")]


def adapt(problem: Problem) -> Problem:
    """The problem itself, or with the further run-time fields of ACADO's interface."""
    if problem.options.interface != "acado":
        return problem
    _check(problem)
    problem = _with_blanks(problem)
    problem = _with_information(problem) if problem.kind == "nmhe" else problem
    weights, sizes = weights_of(problem), problem.sizes
    if problem.kind == "nmhe":
        moving, once = ["y", "mean_w", *(["u"] if sizes["nu"] else [])], ["x_prior", "info_prior"]
        moving += ["info_v"] if weights.type else []
    else:
        moving, once = ["y_ref"] if sizes["ny"] else ["x_ref", "u_ref"], ["x0"]
        (once if sizes["nyN"] else moving).append("yN_ref" if sizes["nyN"] else "x_ref")
    moving += [*bound_fields(problem), *(["p"] if sizes["np"] else []), *(weights.stage if weights.type == 2 else ())]
    if stages := linear_stages(problem):
        (moving if stages > 1 else once).extend(LINEAR_TERMS)
    named = {*moving, *once, *([*weights.stage, weights.terminal] if weights.type else [])}
    return problem.replace(
        horizon=problem.horizon,
        data={name: problem.value(name) for name in named if name not in problem.fields} | dict(problem.data),
        constant=problem.constant - named,
        varying=problem.varying | {name for name in moving if FIELDS[problem.kind][name].stages},
    )


def _check(problem: Problem) -> None:
    if problem.options.parallel != "none":
        raise ProblemError("interface: ACADO's has no call that stops workers. Remove threads and parallel.")
    prefix = (problem.options.acado_prefix or "acado").lower()
    if problem.name.lower() in (prefix, f"{prefix}_common", f"{prefix}_auxiliary_functions"):
        raise ProblemError("acado_prefix: it must differ from the solver's name, whose symbols or files it would take.")
    controller = problem.controller
    if controller.delay or controller.free_start or controller.remembers_input(problem.fields):
        raise ProblemError(
            "interface: ACADO's has no variables for moves, blocks, a delay or a free start. "
            "Remove them, or use the solver's own interface."
        )
    if problem.kind == "nmhe" and problem.model._equations.reads("outputs", "u"):
        raise ProblemError("model.outputs: in ACADO's interface they cannot read inputs. Make those parameters.")
    if "cov_wv" in problem.fields:
        raise ProblemError("cov_wv: ACADO's interface here has no weight between outputs and noise. Remove it.")


def _with_blanks(problem: Problem) -> Problem:
    """A problem given by sizes alone with its fields named, so that they stay once it has start values."""
    if problem.data:
        return problem
    staged = {name for name in problem.fields if problem.stages(name)}
    data = {name: problem.value(name) for name in problem.fields.keys() - staged}
    data |= {"cov_prior": np.eye(problem.sizes["nx"])} if "cov_prior" in data else {}
    return problem.replace(horizon=problem.horizon, data=data, varying=staged)


def _with_information(problem: Problem) -> Problem:
    """ACADO's weights are the inverses of covariances."""

    def renamed(name: str) -> str:
        return name.replace("cov_", "info_")

    def inverted(name: str, value: Array) -> Array:
        if name == "cov_w" and not root(value).any(axis=-2).all():
            raise ProblemError("cov_w: ACADO's weights are its inverse. Give each noise a variance.")
        return np.asarray(np.linalg.inv(value)) if name.startswith("cov_") else value

    data = {renamed(name): inverted(name, value) for name, value in problem.data.items()}
    varying = {renamed(name) for name in problem.varying}
    varying |= {"info_w"} if "info_v" in varying else set()
    constant = {renamed(name) for name in problem.constant}
    return problem.replace(horizon=problem.horizon, data=data, constant=constant, varying=varying - constant)
