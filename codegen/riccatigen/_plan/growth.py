"""How far a plant runs away without feedback."""

import numpy as np

from riccatigen._problem import Problem


def open_loop_growth(problem: Problem, stages: int) -> float | None:
    """By how much the fastest mode grows over so many stages, judged by a sample of them. None if A is unknown."""
    if "A" not in problem.data:
        return None
    A = problem.data["A"].reshape(-1, *problem.shape("A"))
    radii = np.abs(np.linalg.eigvals(A[:: 1 + len(A) // 16])).max(axis=1)
    with np.errstate(over="ignore"):
        return float(np.maximum(radii, 1).mean() ** stages)
