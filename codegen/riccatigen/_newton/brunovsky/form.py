"""Coordinates in which a plant is chains of delays (Brunovsky 1970)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riccatigen._newton.brunovsky.staircase import Staircase, staircase
from riccatigen._problem import Array


@dataclass(frozen=True)
class Form:
    """With s = T x, the plant is s+ = [v; s[sources]], where v = E s + J u feeds the heads of the chains.

    The heads come first, then each chain's second state, and so on. An uncontrollable state is a head that
    no input reaches: its row of J is zero. Where J is square and regular, the textbook's u = F x + G v has
    G = J^-1 and F = -G E T.
    """

    T: Array
    T_inverse: Array
    E: Array
    J: Array
    indices: tuple[int, ...]
    sources: tuple[int, ...]

    @property
    def heads(self) -> int:
        """How many states are not copies of an earlier one."""
        return len(self.E)

    @property
    def uncontrollable(self) -> int:
        """The dimension of the part that no input reaches."""
        return self.heads - len(self.indices)

    def runs(self) -> list[tuple[int, int, int]]:
        """The delays as block copies (to, source, length): s+[to:to + length] = s[source:source + length]."""
        sources = np.array(self.sources, dtype=int)
        blocks = np.split(np.arange(len(sources)), np.flatnonzero(np.diff(sources) != 1) + 1)
        return [(self.heads + int(b[0]), int(sources[b[0]]), len(b)) for b in blocks if len(b)]


def brunovsky_form(A: Array, B: Array, scale: Array, tolerance: float, spare: int = 0) -> Form:
    """The form whose chains are kept near orthogonal in the scaled states `scale * x`.

    Each `spare` chain starts in the direction that is hardest to reach, as if an input acted there. The form
    stays exact, since a head may be any function of s and u; it costs a little more and is far better
    conditioned.
    """
    A, B = scale[:, None] * A / scale, scale[:, None] * B
    stairs, inputs = staircase(A, B, tolerance), B
    for _ in range(spare):
        if len(stairs.levels) > 1:
            inputs = np.column_stack([inputs, _hardest_to_reach(A, stairs)])
            stairs = _within(stairs, A, inputs, tolerance)
    chains = _chains(A, stairs)
    indices = tuple(len(chain) for chain in chains)
    chains += [row[None] for row in stairs.rest]
    places = sorted((depth, i) for i, chain in enumerate(chains) for depth in range(len(chain)))
    position = {place: n for n, place in enumerate(places)}
    T = np.array([chains[i][depth] for depth, i in places])
    lengths = np.linalg.norm(T, axis=1)
    inverse = np.linalg.inv(T / lengths[:, None]) / lengths
    heads = T[: len(chains)]
    J = heads @ B
    J[len(indices) :] = 0.0
    sources = tuple(position[depth - 1, i] for depth, i in places if depth)
    return Form(T * scale, inverse / scale[:, None], heads @ A @ inverse, J, indices, sources)


def _within(known: Staircase, A: Array, B: Array, tolerance: float) -> Staircase:
    """The staircase of inputs that act within a known controllable part, so that rounding cannot enlarge that."""
    basis = np.vstack(known.levels)
    inner = staircase(basis @ A @ basis.T, basis @ B, tolerance)
    return Staircase(tuple(level @ basis for level in inner.levels), np.vstack([inner.rest @ basis, known.rest]))


def _hardest_to_reach(A: Array, stairs: Staircase) -> Array:
    """The controllable direction with the least singular value in [B, A B, A^2 B, ...]."""
    blocks = [stairs.levels[0].T]
    for _ in stairs.levels[1:]:
        block = A @ blocks[-1]
        blocks.append(block / np.linalg.norm(block))
    basis = np.vstack(stairs.levels)
    return np.asarray(np.linalg.svd(basis @ np.hstack(blocks), full_matrices=False)[0][:, -1] @ basis)


def _chains(A: Array, stairs: Staircase) -> list[Array]:
    """The rows of T chain by chain, longest first; each is [t A^(n-1); ...; t A; t] for an output t."""
    chains: list[Array] = []
    for length in range(len(stairs.levels), 0, -1):
        level = stairs.levels[length - 1]
        if len(level) == len(chains):
            continue
        taken = np.array([chain[length - 1] for chain in chains]).reshape(-1, len(A))
        outputs = np.linalg.qr(level @ taken.T, mode="complete")[0][:, len(chains) :].T @ level
        outputs = _decouple(_powers(outputs, A, length), chains)
        group = _powers(outputs, A, length)
        lengths = np.linalg.norm(group, axis=2)
        chains += list(group / np.sqrt(lengths[:, :1] * lengths[:, -1:])[:, :, None])
    return chains


def _powers(outputs: Array, A: Array, length: int) -> Array:
    """The chain of each output, indexed [chain, depth, state]."""
    rows = [outputs]
    for _ in range(length - 1):
        rows.append(rows[-1] @ A)
    return np.stack(rows[::-1], axis=1)


def _decouple(group: Array, longer: list[Array]) -> Array:
    """Outputs for a group of equally long chains, using the freedom that the form leaves.

    A chain may have any stretch of a longer one added, and chains of one length may be mixed. The first
    is spent on making them orthogonal to those stretches, the second on making them so to each other.
    """
    count, length, _ = group.shape
    weights = 1 / np.linalg.norm(group, axis=(0, 2))[:, None]
    flat = (group * weights).reshape(count, -1)
    stretches = [(c[i : i + length] * weights).ravel() for c in longer for i in range(len(c) - length + 1)]
    if stretches:
        basis = np.linalg.qr(np.transpose(stretches))[0]
        flat = flat - flat @ basis @ basis.T
    group = flat.reshape(group.shape)
    tails = np.linalg.qr(group[:, length // 2 :].reshape(count, -1).T).R
    whitened = np.linalg.solve(tails.T, flat)
    rotation = np.linalg.svd(whitened, full_matrices=False)[0]
    return np.asarray((rotation.T @ whitened).reshape(group.shape)[:, -1])
