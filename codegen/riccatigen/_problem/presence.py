"""Which fields a problem has: those it names, those they imply, and those it must not lack."""

from collections.abc import Iterable, Mapping, Set

from riccatigen._errors import ProblemError
from riccatigen._problem.controller import MOVE_FIELDS
from riccatigen._problem.fields import ESTIMATORS, FIELDS, NONLINEAR, SIZES
from riccatigen._problem.groups import LAST_NODE, ROW_GROUPS
from riccatigen._values.messages import listed, shown, suggestion

_CONTROL_COST = "Q S R q r x_ref u_ref QN qN"
_FROM_SIZES = {
    "mpc": f"A B b {_CONTROL_COST} Bd disturbance Cy W y_ref",
    "mhe": "A B b C d G cov_w cov_v cov_prior DN dN",
    "nmpc": f"{_CONTROL_COST} W WN",
    "nmhe": "cov_w cov_v cov_prior",
}

# Each entry is a set of alternatives. Those after a | are other terms of the cost that make it optional.
_REQUIRED = {
    "mpc": ("A", "B", "Q QN | W WN R_du y_l1 u_l1 du_l1 y_min y_max", "R | R_du W u_l1 du_l1 y_l1"),
    "mhe": ("A", "C Q", "cov_w info_w", "cov_prior info_prior"),
    "nmpc": ("Q QN W WN | R_du u_l1 du_l1", "R W | R_du u_l1 du_l1"),
    "nmhe": ("cov_v info_v", "cov_w info_w", "cov_prior info_prior"),
}

# Any field on the left needs one of those on the right.
_NEEDS = {
    "mpc": {"W WN y_l1 y_ref y_op": "Cy", "yN_ref": "W WN y_l1", "disturbance": "Bd"},
    "mhe": {"u": "B D", "C": "cov_v info_v", "y d D cov_v info_v cov_wv mean_v gate huber": "C", "dN": "DN"},
    "nmpc": {"y_ref": "W", "yN_ref": "WN"},
    "nmhe": {"dN": "DN"},
}
_BRINGS = {
    "DN": "dN",
    "W": "y_ref",
    "y_l1": "y_ref",
    "Bd": "disturbance",
    "u_op": "u_prev",
    **dict.fromkeys(MOVE_FIELDS, "u_prev"),
}

# A size that a model has: the fields that it replaces, and those of which it needs one.
_MODEL_DEFINES = {
    "np": ("", "p"),
    "nw": ("G", ""),
    "ny": ("", "W"),
    "nyN": ("", "WN"),
    "nd": ("DN dN", ""),
}


def field_names(kind: str, where: str, names: object) -> frozenset[str]:
    """The names in `data`, `constant` or `varying`, each checked against the kind's table."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ProblemError(f'{where} must be a list of field names such as ["A", "B"], not {shown(names)}.')
    found = list(names)
    for name in found:
        if not isinstance(name, str) or name not in FIELDS[kind]:
            raise ProblemError(f"unknown field {shown(name)} in {where}. {_instead(kind, name)}")
    return frozenset(found)


def _instead(kind: str, name: object) -> str:
    if kind in NONLINEAR and name in ("A", "B", "b", "C", "d"):
        return f"In {kind} the [model] takes its place."
    others = [other for other, fields in FIELDS.items() if isinstance(name, str) and name in fields]
    if kind == "nmpc" and name in ("y_min", "y_max"):
        return "In nmpc, list the outputs in the model's constraints, and bound them with g_min and g_max."
    if others:
        return f"It belongs to kind {listed(others)}, not {kind}. Choose from {listed(FIELDS[kind], 'or')}."
    return suggestion(name, FIELDS[kind])


def from_sizes(kind: str, sizes: Mapping[str, int], named: Set[str]) -> frozenset[str]:
    """The fields of a problem that has sizes and no data."""
    table = FIELDS[kind]
    names = _FROM_SIZES[kind].split()
    for group in ROW_GROUPS[kind]:
        if group.title:
            names += group.bounds if kind in NONLINEAR else group.matrices + group.bounds
    sized = (name for name in names if all(sizes.get(size) for size in table[name].shape))
    return not_replaced(sized, named)


def not_replaced(names: Iterable[str], named: Set[str]) -> frozenset[str]:
    """The names, without a covariance whose inverse is named."""
    return frozenset(name for name in names if name.replace("cov_", "info_") not in named - {name})


def companions(kind: str, named: Set[str], sizes: Mapping[str, int]) -> set[str]:
    """Fields that are there whether named or not."""
    found = {"x_prior" if kind in ESTIMATORS else "x0"}
    if kind in ESTIMATORS:
        found |= {name for name, size in (("y", "ny"), ("u", "nu")) if sizes.get(size)}
    if sizes.get("np"):
        found.add("p")
    if sizes.get("delay"):
        found.add("u_prev")
    if "WN" in named:
        found.add("y_ref" if kind == "mpc" else "yN_ref")
    if not named.isdisjoint(("Q", "QN", "R")):
        found |= {f"{stem}_ref" for stem in "xu" if f"{stem}_op" in named}
    if {"u_l1", "u_op"} <= named:
        found.add("u_ref")
    return found | {other for name, other in _BRINGS.items() if name in named}


def check_model(kind: str, named: Set[str], model: Mapping[str, int], *, has_data: bool) -> None:
    """Refuse fields that clash with what a nonlinear model defines, and the lack of those that it needs."""
    groups = [group for group in ROW_GROUPS[kind] if group.function]
    rows = {group.size: (" ".join(group.matrices), " ".join(group.bounds)) for group in groups}
    for size, (replaced, needed) in (_MODEL_DEFINES | rows).items():
        if not model.get(size):
            continue
        for name in sorted(named & set(replaced.split())):
            raise ProblemError(f"the model has its own {SIZES[size]}, so {name} cannot be given. Remove one.")
        choices = [name for name in needed.split() if name in FIELDS[kind]]
        if has_data and choices and named.isdisjoint(choices):
            raise ProblemError(f"the model has {SIZES[size]}, so give {listed(choices, 'or')} in [data].")
    terminal = {name for group in groups if group.nodes == LAST_NODE for name in group.matrices}
    for name in sorted(named & terminal) if kind == "nmpc" and model.get("nd") else ():
        raise ProblemError(f"the model has terminal equalities, so {name} cannot be given. Move it into the model.")


def _row_needs(kind: str) -> dict[str, str]:
    """What the fields of the row groups need of each other. A model can stand in for a group's matrices."""
    needs = {}
    for group in ROW_GROUPS[kind]:
        bounds, matrices = " ".join(group.bounds), " ".join(group.matrices)
        if group.title:
            needs[matrices] = bounds
        if matrices and kind not in NONLINEAR:
            needs[bounds] = matrices
        needs[" ".join(group.weights)] = bounds
    return needs


def check_complete(kind: str, named: Set[str], *, has_cost: bool = False) -> None:
    """Refuse a set of fields that lacks one, or has two for the same thing. A model's cost needs no weights."""
    for entry in () if has_cost else _REQUIRED[kind]:
        alternatives, others = map(str.split, entry.partition("|")[::2])
        if named.isdisjoint(alternatives + others):
            no_prior = " For no prior, write info_prior = 0." if "info_prior" in alternatives else ""
            instead = f" It is not needed beside {listed(others, 'or')}." if others else ""
            raise ProblemError(
                f"{listed(alternatives, 'or')} is missing. Give it in [data], or name it in varying "
                f"and set it at run time.{no_prior}{instead}"
            )
    for fields, needed in (_row_needs(kind) | _NEEDS[kind]).items():
        given = [name for name in fields.split() if name in named]
        if given and named.isdisjoint(needed.split()):
            raise ProblemError(
                f"{given[0]} has no meaning without {listed(needed.split(), 'or')}. Add that or remove it."
            )
    for noise in ("w", "v", "prior"):
        if {f"cov_{noise}", f"info_{noise}"} <= named:
            raise ProblemError(f"cov_{noise} and info_{noise} are both given. Keep one.")
