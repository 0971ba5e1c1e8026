"""The statuses of the generated C. The numbers are public: add at the end only."""

STATUSES = {
    "solved": "the solution meets the tolerances",
    "infeasible": "no point meets the constraints",
    "max_iterations": "the iteration limit came first",
    "not_positive_definite": "the problem has no unique minimum, or a covariance is not positive definite",
    "non_finite": "the data holds NaN or infinity, or a number overflowed",
    "bad_stage": "the field or result has no such stage",
    "invalid_argument": "a pointer is null or a setting is out of range",
    "crossed_bounds": "a lower bound lies above its upper bound",
    "inaccurate": "rounding errors keep the solution from the tolerances",
    "worker_failed": "a thread could not be started, or the ranks do not match",
    "integrator_failed": "the implicit integrator did not converge",
    "line_search_failed": "no step reduces the merit function",
    "not_prepared": "the feedback step needs a preparation step before it",
    "not_initialised": "the solver has not been through its init function",
    "unobserved": "the input is optimal for an estimate that the channels still there do not determine",
    "outside_domain": "a signal lies outside the domain of the explicit law",
}
