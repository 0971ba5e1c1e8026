"""Checks of the numbers, arrays and words that a user gives, their limits, and the wording of refusals."""
