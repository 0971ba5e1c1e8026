"""Generate size-specialised C solvers for predictive control and estimation."""
