"""The keys of [solver]. The same table makes the command's flags."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import NONLINEAR
from riccatigen._values import scalars
from riccatigen._values.limits import MAX_HORIZON, MAX_NAME_LENGTH, MAX_WORKERS
from riccatigen._values.messages import shown, suggestion

_METHODS = "auto interior-point active-set dual-active-set condensed explicit"
_INTERFACES = ("none", "acado", "arduino", "fmu", "mex")
_FOR_A_MICROCONTROLLER = {"target": "ansi", "precision": "single"}


@dataclass(frozen=True)
class Option:
    """One key of [solver]. `type` is str, int, float or bool; `bounds` limits an int; from 0, a float may be 0."""

    name: str
    default: object
    type: type
    help: str
    choices: tuple[str, ...] = ()
    bounds: tuple[int, int] = (1, MAX_HORIZON)

    @property
    def flag(self) -> str:
        """The option on the command line."""
        return "--" + self.name.replace("_", "-")

    def checked(self, value: object) -> object:
        """The value in its normal form."""
        if self.choices:
            return scalars.choice(self.name, value, self.choices)
        if self.type is int:
            return scalars.count(self.name, value, *self.bounds)
        if self.type is float:
            is_zero = self.bounds[0] == 0 and value == 0 and not isinstance(value, bool)
            return 0.0 if is_zero else scalars.positive(self.name, value)
        if self.type is bool:
            return scalars.switch(self.name, value)
        if not isinstance(value, str) or not re.fullmatch(rf"[A-Za-z]\w{{,{MAX_NAME_LENGTH}}}", value, re.A):
            raise ProblemError(f"{self.name} must be a C identifier, not {shown(value)}.")
        return value


def _option(kind: type, text: str, **more: object) -> Any:
    return field(default=None, metadata={"type": kind, "help": text, **more})


def _one_of(choices: str, text: str) -> Any:
    """An option whose default is its first choice."""
    words = tuple(choices.split())
    return field(default=words[0], metadata={"type": str, "help": text, "choices": words})


@dataclass(frozen=True)
class Options:
    """How the solver is to be generated. None leaves the choice to the generator."""

    algorithm: str = _one_of("auto riccati information-filter tree brunovsky", "the Newton step's algorithm")
    method: str = _one_of(_METHODS, "the method for inequalities")
    target: str = _one_of("native ansi avx2 avx512 neon", "the instruction set")
    precision: str = _one_of("double single", "the floating-point type")
    parallel: str = _one_of("none pthreads mpi hooks", "how the workers run")
    threads: int | None = _option(int, "workers or ranks; alone it implies pthreads", bounds=(1, MAX_WORKERS))
    batch_length: int | None = _option(int, "stages in each batch of the tree")
    tree_depth: int | None = _option(int, "levels of reduction in the tree", bounds=(0, 64))
    reduction: str = _one_of("riccati parametric", "how the tree reduces a batch")
    interface: str | None = _option(str, "the toolchain or interface to generate for", choices=_INTERFACES)
    acado_prefix: str | None = _option(str, "the prefix of the ACADO interface's symbols")
    tolerance: float | None = _option(float, "start value of the convergence tolerance")
    max_iterations: int | None = _option(int, "start value of the iteration limit", bounds=(1, 1_000_000))
    work_limit: int | None = _option(int, "start value of the limit on a solve's work; 0 is none", bounds=(0, 10**18))
    warm_start: bool | None = _option(bool, "start each solve from the previous solution")
    self_test: bool | None = _option(bool, "add NAME_self_test to the C; generating then needs a C compiler")
    hessian: str = _one_of("auto gauss-newton exact", "the Hessian of a nonlinear problem")
    sqp_tolerance: float | None = _option(float, "tolerance of a nonlinear solve to convergence")
    sqp_iterations: int | None = _option(int, "iteration limit of a nonlinear solve", bounds=(1, 1_000_000))
    levenberg_marquardt: float | None = _option(float, "weight on a controller's real-time step", bounds=(0, 0))


OPTIONS = {entry.name: Option(entry.name, entry.default, **entry.metadata) for entry in fields(Options)}


def checked_settings(settings: Mapping[str, object]) -> dict[str, Any]:
    """The settings that are not None, under their normal keys and in their normal form."""
    checked = {}
    for key, value in settings.items():
        name = str(key).replace("-", "_")
        if name not in OPTIONS:
            raise ProblemError(f"unknown solver option {shown(key)}. {suggestion(name, OPTIONS)}")
        if name in checked:
            raise ProblemError(f"the solver option {name} is given twice. Remove one.")
        if value is not None:
            checked[name] = OPTIONS[name].checked(value)
    return checked


def options_from(settings: Mapping[str, Any], kind: str) -> Options:
    """The options that checked settings amount to."""
    values = dict(settings)
    if "threads" in values and values.setdefault("parallel", "pthreads") == "none":
        del values["threads"]
    if values.get("interface") == "none":
        del values["interface"]
    interface = values.get("interface")
    if interface == "arduino":
        values = _FOR_A_MICROCONTROLLER | values
    if interface == "acado" and kind not in NONLINEAR:
        raise ProblemError(f"interface is acado, which is for the kinds nmpc and nmhe, not {kind}. Remove it.")
    if interface not in (None, "acado") and values.get("parallel") == "mpi":
        raise ProblemError(f"interface {interface} runs in one process, so parallel cannot be mpi. Remove one.")
    for name in ("hessian", "sqp_tolerance", "sqp_iterations"):
        if name in values and kind not in NONLINEAR:
            raise ProblemError(f"{name} is for the kinds nmpc and nmhe, not {kind}. Remove it.")
    if "levenberg_marquardt" in values and kind != "nmpc":
        raise ProblemError(f"levenberg_marquardt is for the kind nmpc, not {kind}. Remove it.")
    return Options(**values)
