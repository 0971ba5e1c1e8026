"""From a problem to a plan: the algorithm, the memory layout and the layers of the C library."""

from riccatigen._plan.planner import plan
from riccatigen._plan.result import Plan

__all__ = ["Plan", "plan"]
