"""What the dual active-set method keeps for a problem: the sizes of its working set and of its factor."""

import math
from dataclasses import dataclass

from riccatigen._methods.rows import RowLayout

# The factor of the working set is about as large as this many Riccati factorisations, so memory stays linear in N.
_FACTOR_SHARE = 2
_LEAST_CAPACITY = 64


def capacity_limit(horizon: int, nx: int, nu: int) -> int:
    """The most rows that a working set has room for."""
    return max(_LEAST_CAPACITY, int((nx + nu) * math.sqrt(2 * _FACTOR_SHARE * horizon)))


@dataclass(frozen=True, eq=False)
class Design:
    rows: RowLayout

    @property
    def block(self) -> int:
        """How many rows a product takes at once."""
        return max(4, self.rows.frame.isa.width)

    @property
    def margin(self) -> int:
        """The zeros after a row of the factor, into which a vector may read."""
        width = self.rows.frame.isa.width
        return width if width > 1 else 0

    @property
    def most_rows(self) -> int:
        """In any working set: as many hard rows as there are decisions, and every soft one."""
        qp, groups = self.rows.qp, [group.rows for group in self.rows.groups]
        decisions = self.rows.frame.horizon * qp.layout.nu + (0 if qp.x0 else qp.layout.nx)
        soft = sum(one.count * len(one.nodes) for one in groups if one.l1)
        return min(decisions + soft, sum(one.count * len(one.nodes) for one in groups))

    @property
    def capacity(self) -> int:
        layout = self.rows.qp.layout
        return min(self.most_rows, capacity_limit(self.rows.frame.horizon, layout.nx, layout.nu))

    @property
    def additions(self) -> int:
        """The rows that an iteration may add. Some are dropped again, so this is more than can stay."""
        return 2 * self.capacity

    @property
    def slots(self) -> int:
        """The length of a vector over the working set, with the row that is on its way in."""
        return (self.capacity // self.block + 1) * self.block

    @property
    def factor_size(self) -> int:
        """Rows are read in whole blocks, but the one on its way in is not."""
        rows = max(self.capacity + 1, -(-self.capacity // self.block) * self.block)
        return sum((i // self.block + 1) * self.block + self.margin for i in range(rows))
