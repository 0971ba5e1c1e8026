"""Replaces the nodes of an MX function that CasADi cannot expand, such as the linear solve with a mass matrix."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from riccatigen._model.graph import ExpressionError

#: The name of a function that is one B-spline node.
SPLINE = "riccatigen_bspline"
#: What stands before the name of a table's derivative, in the name of a function that calls it.
DERIVATIVE = "riccatigen_derivative_"


def nodes_of(function: Any) -> list[Any]:
    """The nodes of an MX function, in order. Any other function has none."""
    return [function.instruction_MX(k) for k in range(function.n_instructions())] if function.is_a("MXFunction") else []


def expandable(casadi: Any, function: Any, is_derivative: Callable[[str], bool]) -> Any:
    """The function with calls in place of such nodes. The derivatives of known tables stay calls too."""
    nodes = [] if function.name() == SPLINE or function.name().startswith(DERIVATIVE) else nodes_of(function)
    if tuple(map(int, casadi.__version__.split(".")[:2])) < (3, 7):
        _refuse_solves(casadi, nodes)
        return function
    replacements = [_replacement(casadi, node, is_derivative) for node in nodes]
    if all(replacement is None for replacement in replacements):
        return function
    work: dict[int, Any] = {}
    pieces: list[list[Any]] = [[] for _ in range(function.n_out())]  # an output can be stored in several
    for k, (node, replacement) in enumerate(zip(nodes, replacements, strict=True)):
        if node.is_op(casadi.OP_OUTPUT):
            pieces[node.info()["ind"]].append(work[function.instruction_input(k)[0]].nz[:])
            continue
        if node.is_op(casadi.OP_INPUT):
            values = [function.mx_in(node.info()["ind"]).primitives()[node.info()["segment"]]]
        else:
            operands = [work[i] if i >= 0 else node.dep(j) for j, i in enumerate(function.instruction_input(k))]
            values = node.eval_mx(operands) if replacement is None else replacement.call(operands)
        work.update(zip(function.instruction_output(k), values, strict=True))
    results = [casadi.sparsity_cast(casadi.veccat(*parts), function.sparsity_out(i)) for i, parts in enumerate(pieces)]
    return casadi.Function(function.name(), function.mx_in(), results)


def _refuse_solves(casadi: Any, nodes: list[Any]) -> None:
    """Before 3.7, replacing a node crashes the interpreter, and a linear solve cannot be expanded as it stands."""
    for node in nodes:
        if node.is_op(casadi.OP_SOLVE):
            raise ExpressionError(
                f"solve or inv of an MX matrix needs CasADi 3.7 or later, and this is {casadi.__version__}; "
                "upgrade it, or write the model in SX"
            )
        if node.is_call():
            _refuse_solves(casadi, nodes_of(node.which_function()))


def _replacement(casadi: Any, node: Any, is_derivative: Callable[[str], bool]) -> Any:
    """The function to call for such a node, or for the call of a function that has one inside. Otherwise None."""
    if node.is_op(casadi.OP_BSPLINE):
        operands = [casadi.MX.sym("operand", node.dep(i).sparsity()) for i in range(node.n_dep())]
        return casadi.Function(SPLINE, operands, node.eval_mx(operands), {"never_inline": True})
    if node.op() in (casadi.OP_SOLVE, casadi.OP_LOGSUMEXP):
        operands = [casadi.SX.sym("operand", node.dep(i).sparsity()) for i in range(node.n_dep())]
        return casadi.Function("scalars", operands, [casadi.project(_scalars(casadi, node, operands), node.sparsity())])
    if node.is_call():
        called = node.which_function()
        if is_derivative(called.name()):
            operands = [casadi.MX.sym("operand", called.sparsity_in(i)) for i in range(called.n_in())]
            return casadi.Function(DERIVATIVE + called.name(), operands, called.call(operands), {"never_inline": True})
        return None if (inner := expandable(casadi, called, is_derivative)) is called else inner
    return None


def _scalars(casadi: Any, node: Any, operands: list[Any]) -> Any:
    if node.is_op(casadi.OP_SOLVE):
        b, A = operands
        return casadi.solve(A.T if node.info()["tr"] else A, b)
    return casadi.logsumexp(operands[0])
