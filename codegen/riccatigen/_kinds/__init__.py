"""The kinds of problem, each lowered to the canonical QP."""
