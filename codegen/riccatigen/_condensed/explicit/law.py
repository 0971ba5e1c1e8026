"""From a controller to its search tree, within the limits on regions, time and flash."""

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from riccatigen._condensed.design import Design
from riccatigen._condensed.explicit.parameters import signal_box
from riccatigen._condensed.explicit.regions import Parametric, regions_of
from riccatigen._condensed.explicit.tree import Tree, search_tree
from riccatigen._condensed.tables import condense, without_dust
from riccatigen._errors import ProblemError
from riccatigen._problem import Array

MOST_REGIONS, MOST_SECONDS, MOST_BYTES = 3000, 120, 256 * 1024
_ADVICE = (
    "Use fewer moves (control_horizon or blocks), fewer limits or a smaller [domain], "
    "or leave the method to auto and set a limit on work."
)


@dataclass(frozen=True, eq=False)
class Law:
    """The tree is over p = (t - centre) / half, for those signals t whose range is more than a point."""

    centre: Array
    half: Array
    tree: Tree
    regions: int


def law_of(design: Design) -> Law:
    """The exact law over the domain."""
    rows, (centre, half) = design.rows, signal_box(design)
    if not half.any():
        raise ProblemError("[domain]: an explicit law needs a range of x0 that is more than a point. Widen it.")
    tables = condense(design.problem, rows, design.signals)
    M, limits = without_dust(tables.M, rows, 1e-14), rows.limits[rows.limit]
    D = np.column_stack([(tables.D * half)[:, half > 0], tables.D @ centre])
    nu = design.problem.sizes["nu"]
    kept = M.any(axis=1) | np.isinf(limits[:, 2])
    problem = Parametric(D[kept], M[kept], limits[kept], nu)
    return Law(centre, half, *_tree(pickle.dumps(problem), design.isa.real_bytes))


@lru_cache(maxsize=2)
def _tree(pickled: bytes, real_bytes: int) -> tuple[Tree, int]:
    """The problem comes as bytes, by which the result is kept, since a command plans one solver several times."""
    problem: Parametric = pickle.loads(pickled)
    deadline = time.monotonic() + MOST_SECONDS
    with _counted("regions", MOST_REGIONS, f"it has more than {MOST_REGIONS:,} regions", deadline) as count:
        regions = regions_of(problem, count)
    if not regions:
        raise ProblemError("[domain]: the problem is infeasible all over it. Move the domain, or soften the limits.")
    too_large = f"its tables would take more than {MOST_BYTES // 1024} KB"
    with _counted("nodes", MOST_BYTES // 6, too_large, deadline) as count:
        tree = search_tree(regions, count)
    planes = len({plane for plane, _, _ in tree.nodes})
    if (planes * problem.D.shape[1] + tree.laws.size) * real_bytes + 6 * len(tree.nodes) > MOST_BYTES:
        raise _refusal(too_large)
    return tree, len(regions)


def _refusal(reason: str) -> ProblemError:
    return ProblemError(f"method: the explicit law is out of reach, as {reason}. {_ADVICE}")


@contextmanager
def _counted(unit: str, most: int, reason: str, deadline: float) -> Iterator[Callable[[], None]]:
    """A function that counts on a progress bar, and that refuses past the limits."""
    from tqdm import tqdm

    total = 0

    def count() -> None:
        nonlocal total
        total += 1
        bar.update()
        if total > most:
            raise _refusal(reason)
        if time.monotonic() > deadline:
            raise _refusal(f"finding it takes more than {MOST_SECONDS} s")

    with tqdm(desc="explicit law", unit=f" {unit}", delay=1, disable=None, leave=False) as bar:
        yield count
