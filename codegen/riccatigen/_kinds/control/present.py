"""Where scalar C finds the present value of a field, which is that of stage 0, whatever solves the problem."""

from dataclasses import dataclass

from riccatigen._kinds.store import Block, FieldStore
from riccatigen._plan.storage import Array, Buffer
from riccatigen._problem.problem import at_stage


@dataclass(frozen=True, eq=False)
class Entries:
    """Entry (i, j) is buffer[i * down + j * across]. Calling it with C indices gives that entry."""

    buffer: Buffer
    down: int = 1
    across: int = 1

    def __call__(self, *indices: str | int) -> str:
        steps = zip(indices, (self.down, self.across), strict=False)
        terms = [str(index) if step == 1 else f"({index} * {step})" for index, step in steps if index != 0]
        terms += [str(self.buffer.offset)] * bool(self.buffer.offset)
        return f"{self.buffer.view(-self.buffer.offset)(0)}[{' + '.join(terms) or 0}]"


def table(name: str, doc: str, values: Array, *, in_flash: bool = True) -> Entries:
    """A vector or a matrix in constant memory, column by column and without padding."""
    buffer = Buffer(name, values.size, doc, values=values.T.reshape(1, -1), in_flash=in_flash)
    return Entries(buffer, 1, len(values))


def present(store: FieldStore, name: str, user: str = "present") -> Entries | None:
    """A field that the problem has: a table if it is constant, and else its place in the store, made if need be.

    The table is named after its `user`, who has to list it.
    """
    problem = store.problem
    if not store.has(name):
        return None
    if name in problem.constant:
        return table(f"{user}_{name}", f"{name} at stage 0", at_stage(problem, name))
    if name not in store.slots:
        rows, cols = (*problem.shape(name), 1)[:2]
        store.matrix(f"present_{name}", name, rows, cols, [Block(name)])
    target = store.slots[name].targets[0]
    return Entries(target.buffer, target.down, target.across)


def tables(*entries: Entries | None) -> list[Buffer]:
    """The constant data among these, which the layer that uses them has to list."""
    return [one.buffer for one in entries if one and one.buffer.constant]
