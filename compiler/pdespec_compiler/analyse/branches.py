"""Where each part of an expression counts: `where` and `heaviside` switch parts off."""

from collections.abc import Iterator

import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.symbolic.symbols import jets


def active_parts(
    expression: sympy.Basic, condition: Boolean = sympy.true
) -> Iterator[tuple[sympy.Basic, Boolean]]:
    """Every node, with the condition under which its value is used."""
    yield expression, condition
    if isinstance(expression, sympy.Piecewise):
        for piece, test in expression.args:
            yield from active_parts(test, condition)
            yield from active_parts(piece, condition & test)
            condition &= ~test
        return
    steps = [a for a in expression.args if expression.is_Mul and isinstance(a, sympy.Heaviside)]
    on = sympy.And(condition, *(step.args[0] > 0 for step in steps))
    for argument in expression.args:
        yield from active_parts(argument, condition if argument in steps else on)


def restricted_argument(node: sympy.Basic) -> sympy.Expr | None:
    """What has to stay positive, if the node is a logarithm or a fractional power of a field."""
    is_root = node.is_Pow and not (node.exp.is_integer or _is_whole(node.exp))
    if (is_root or isinstance(node, sympy.log)) and jets(node.args[0]):
        return node.args[0]
    return None


def restrictions(expression: sympy.Expr) -> list[sympy.Expr]:
    """What must not be negative: each restricted argument where it is used, and zero elsewhere."""
    if all(restricted_argument(node) is None for node in expression.atoms(sympy.Pow, sympy.log)):
        return []
    found = {
        sympy.Piecewise((argument, condition), (0, True))
        for node, condition in active_parts(expression)
        if (argument := restricted_argument(node)) is not None
    }
    return sorted(found, key=str)


def _is_whole(exponent: sympy.Expr) -> bool:
    return bool(exponent.is_Float) and float(exponent).is_integer()
