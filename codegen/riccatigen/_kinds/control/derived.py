"""Matrices that follow from others: constant data where their sources are, and otherwise kept current in C."""

from collections.abc import Callable, Sequence

import numpy as np

from riccatigen._kernels import Matrix
from riccatigen._plan.frame import Frame
from riccatigen._plan.qp import Packed
from riccatigen._plan.storage import Array, Buffer, by_columns


def stages_if_any(frame: Frame, *sources: Buffer | None) -> int | None:
    """The copies of a buffer that is made from these: one for each stage if any of them has that."""
    return frame.stages if any(source and source.staged for source in sources) else None


def constant(frame: Frame, name: str, doc: str, values: Array, stride: int | None = None) -> Packed:
    """A matrix in constant memory, with a copy for each entry of a leading axis."""
    rows, cols = values.shape[-2:]
    stride, stack = stride or frame.isa.stride(rows), values.reshape(-1, rows, cols)
    padded = by_columns(np.pad(stack, ((0, 0), (0, stride - rows), (0, 0))))
    buffer = Buffer(name, stride * cols, doc, len(stack) if values.ndim == 3 else None, padded)
    return Packed(buffer, Matrix(name, rows, cols, stride, known=shared_entries(stack)))


def shared_entries(stack: Array) -> Array:
    """The entries that all matrices of a stack have in common, and NaN for the others."""
    return np.where((stack == stack[0]).all(axis=0), stack[0], np.nan)


def entries(frame: Frame, matrix: Packed) -> Array:
    """The constant or start values of a matrix, behind a stage axis if it has one."""
    buffer, operand = matrix.buffer, matrix.operand
    stack = buffer.start_values[: frame.horizon, : operand.cols * operand.stride]
    stack = stack.reshape(-1, operand.cols, operand.stride).transpose(0, 2, 1)[:, : operand.rows]
    return stack if buffer.staged else np.asarray(stack[0])


def known(matrix: Packed) -> Array:
    """The entries of a matrix that are fixed at generation, and NaN for the others."""
    operand = matrix.operand
    return np.full((operand.rows, operand.cols), np.nan) if operand.known is None else operand.known


def product(left: Array, right: Array) -> Array:
    """left @ right, where NaN is an unknown number, whose product with zero is zero."""
    unknown = (np.isnan(left) @ (right != 0)) | ((left != 0) @ np.isnan(right))
    return np.where(unknown, np.nan, np.nan_to_num(left) @ np.nan_to_num(right))


def derived(
    frame: Frame, name: str, doc: str, formula: Callable[..., Array], sources: Sequence[Packed], stride: int
) -> Packed:
    """The formula of the sources. If the result is not constant, the caller's C has to compute it."""

    def at_start() -> Packed:
        return constant(frame, name, doc, formula(*(entries(frame, source) for source in sources)), stride)

    if all(source.buffer.constant for source in sources):
        return at_start()
    pattern = formula(*map(known, sources))
    rows, cols = pattern.shape
    count = stages_if_any(frame, *(source.buffer for source in sources))
    buffer = Buffer(name, stride * cols, doc, count, start=lambda: at_start().buffer.start_values)
    return Packed(buffer, Matrix(name, rows, cols, stride, known=pattern))
