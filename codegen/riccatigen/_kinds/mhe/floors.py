"""The thresholds that keep an estimator's information finite and its factors well conditioned."""

from dataclasses import dataclass

from riccatigen._kernels import Isa
from riccatigen._kinds.mhe.quiet import Quiet


@dataclass(frozen=True)
class Floors:
    """Most are least standard deviations, as powers of the machine's epsilon so that they suit both precisions."""

    lift: float
    """The relative rounding error of a Hessian's diagonal, which is added before it is factored."""
    weak: float
    """A squared pivot below this share of its diagonal entry may mark a direction with no information."""
    unseen: float
    """Information along a direction is none up to this share of what the diagonal alone would give."""
    cancelled: float
    """A sum that is this small beside its terms is zero."""
    dependent: float
    """A noise depends on the others if they leave it this share of its variance."""
    slack: float
    """How far below zero that share may be. It admits a singular matrix that was rounded to single precision."""
    no_variance: float
    """Stands in for a variance of 0."""
    absolute: float
    """The standard deviation of a state whose mean is zero. Its inverse square is far from overflow."""
    of_mean: float
    """Relative to the mean, which is itself rounded."""
    of_noise_free_mean: float
    """The same for a state that no noise reaches, whose variance would otherwise decay to zero."""
    of_deviation: float
    """Relative to a standard deviation, for a noise-free direction that has no mean to go by."""
    of_row: float
    """The least pivot of the covariance's square root, relative to its row, that the QP can tell from zero."""
    of_gradient: float
    """The rounding error of a gradient, over the share of a standard deviation by which it may move the estimate."""
    tied: float
    """States count as tied if their combination is this many times as certain as they are apart."""


def floors(isa: Isa, size: int, quiet: Quiet) -> Floors:
    """For stage vectors of this size."""
    epsilon = isa.epsilon
    # Double precision has digits to spare for higher floors, in case a plant set later has noise-free directions.
    raised = quiet.unknown and not isa.single
    return Floors(
        lift=(2 + 2 * size**0.5) * epsilon,
        weak=epsilon**0.5,
        unseen=4 * size * epsilon,
        cancelled=epsilon**0.75,
        dependent=epsilon**0.5 / 4,
        slack=max(epsilon**0.5, 1e-6),
        no_variance=1e-18 if isa.single else 1e-40,
        absolute=1e-9 if isa.single else 1e-30,
        of_mean=epsilon**0.75 if raised else epsilon,
        of_noise_free_mean=epsilon**0.375,
        of_gradient=epsilon / 0.1,
        tied=8,
        of_deviation=epsilon**0.25,
        of_row=8 * epsilon**0.375 if raised else 4 * epsilon**0.5,
    )
