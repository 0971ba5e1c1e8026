"""Lets an iteration above the method work in the method's memory, so that a solver holds only the larger of the two."""

from collections.abc import Sequence

from riccatigen._kernels import Isa
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Loan
from riccatigen._plan.storage import Buffer, Member

_SETTINGS = ("tolerance", "max_iterations", "warm_start")


def lending_layer(isa: Isa, loan: Loan, lenders: Sequence[Layer]) -> Layer:
    """It follows the `lenders`, so that its own buffer continues theirs in the workspace."""
    held = [item for layer in lenders for item in layer.storage]
    buffers = [item for item in held if isinstance(item, Buffer) and not item.constant]
    members = [item for item in held if isinstance(item, Member)]
    lacking = loan.size - sum(isa.pad(buffer.size) * (buffer.count or 1) for buffer in buffers)
    spare = [Buffer("spare", lacking, "what the borrower of the buffers above needs beyond them")] * (lacking > 0)
    context = {
        "first": (buffers + spare)[0].member,
        "size": loan.size + max(-lacking, 0),
        "data": loan.data,
        "lenders": lenders,
        "members": members,
        "settings": [member for member in members if member.name in _SETTINGS],
    }
    return Layer("Lent memory", source="core/lending.c.j2", context=context, storage=spare)
