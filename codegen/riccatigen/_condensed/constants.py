"""The constants of the condensed form, each with its reason."""

from riccatigen._kernels import Isa

SMALL_PIVOT = {"single": 1e-3, "double": 1e-8}
ACCURACY = {"single": 5e-4, "double": 1e-6}


def constants(isa: Isa, changes_per_iteration: int) -> dict[str, tuple[float | str, str]]:
    """By the names of their macros."""
    single, epsilon = isa.single, isa.epsilon
    return {
        "ROUNDING": (2 * epsilon, "Rounding errors may be this share of the terms of a sum."),
        "FLOOR": (1e-9 if single else 1e-14, "No bound is held more tightly than this."),
        "TOLERANCE_SHARE": (1 / 16, "Rows are met more tightly than asked, as errors in v are larger than theirs."),
        "CANCELLED": (1e-2 if single else 1e-6, "A projection that leaves less of a row's square is repeated."),
        "CONFLICT_ROUNDINGS": (8.0, "A conflict has to exceed this many rounding errors to count."),
        "ACCURACY": (ACCURACY[isa.precision], "Rounding errors may move a solution by this share."),
        "BLUR": (
            ACCURACY[isa.precision] / 100,
            "Rounding errors of this share of an input's limits call for refinement.",
        ),
        "DETOUR": (16.0, "Steps this much larger than the multipliers leave too large rounding errors in v."),
        "FOLDED_SHARE": (0.01, "Rows are folded whose violation is at least this share of the largest."),
        "MOST_REFINEMENTS": ("6", "More steps would not close gaps that these have left."),
        "CHANGES_PER_ITERATION": (f"{changes_per_iteration}L", "So many rows may enter in one iteration."),
        "MOST_CHANGES": (f"{4 * changes_per_iteration}L", "A solve in which more rows enter is cycling."),
        "ZERO_PIVOT": (8 * epsilon, "A pivot below this share of its terms is zero."),
        "RAISED_PIVOT": (1e-3 if single else 1e-8, "It is then raised to this share."),
        "SMALL_PIVOT": (2 * SMALL_PIVOT[isa.precision], "Below this share, a pivot has lost too many digits."),
    }
