"""SymPy expressions as a list of JSON nodes, each of which refers only to earlier ones.

    [["Symbol", "x"], ["Integer", 2], ["Pow", 0, 1], ["Float", "0x1.8p+0"], ["Mul", 3, 2]]

Constants are reduced to numbers when written, and nothing is evaluated when read. A table is
["Table", its number, the order of derivative in each argument…, the arguments…].
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.symbolic.numeric import constant
from pdespec_compiler.symbolic.splines import Lookup, Tabulated
from pdespec_compiler.symbolic.symbols import NET, Jet, jet, variable

Node = tuple[str | int, ...]

_TRIGONOMETRIC = (
    arc + name + hyperbolic
    for arc in ("", "a")
    for name in ("sin", "cos", "tan", "sec", "csc", "cot")
    for hyperbolic in ("", "h")
)
_OPERATIONS = frozenset({
    "Add", "Mul", "Pow", "exp", "log", "erf", "erfc", "atan2", *_TRIGONOMETRIC,
    "Abs", "sign", "Min", "Max", "Heaviside", "DiracDelta", "re", "im", "arg", "conjugate",
    "Piecewise", "And", "Or", "Not", "ITE", "Equality", "Unequality",
    "LessThan", "StrictLessThan", "GreaterThan", "StrictGreaterThan",
})  # fmt: skip
_ATOMS = {"Net": NET, "Half": sympy.S.Half, "True": sympy.true, "False": sympy.false}
_ATOM_NAMES = {atom: name for name, atom in _ATOMS.items()}

_SIZE = 10_000_000
"""Of an expression written out as a tree."""
_DEPTH = 400
_INTEGER = 1000
_DEGREE = 10**7
"""The product of nested whole exponents, which SymPy would multiply out exactly."""


class Encoder:
    """Called with an expression, it returns that expression's position in `nodes`."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.tables: dict[Lookup, int] = {}
        """The number of each table that a node refers to."""
        self._positions: dict[sympy.Basic, int] = {}

    def __call__(self, expression: sympy.Basic) -> int:
        if expression not in self._positions:
            self.nodes.append(self._node(expression))
            self._positions[expression] = len(self.nodes) - 1
        return self._positions[expression]

    def _node(self, expression: sympy.Basic) -> Node:
        name = type(expression).__name__
        if expression in _ATOM_NAMES:
            return (_ATOM_NAMES[expression],)
        if isinstance(expression, Jet):
            return ("Jet", expression.field, *expression.index)
        if expression.is_Symbol:
            return ("Symbol", expression.name)
        if expression.is_Integer and abs(expression) <= _INTEGER:
            return ("Integer", int(expression))
        if expression.is_number:
            return ("Float", constant(expression).hex())
        if isinstance(expression, Tabulated):
            number = self.tables.setdefault(expression.lookup, len(self.tables))
            return ("Table", number, *expression.orders, *map(self, expression.args))
        if isinstance(expression, ExprCondPair):
            name = "Case"
        elif name not in _OPERATIONS:
            raise NotImplementedError(f"cannot store {name}")
        return (name, *map(self, expression.args))


class _Built(NamedTuple):
    expression: sympy.Basic
    size: int = 1
    depth: int = 1
    degree: int = 1


def decode(nodes: Sequence[Node], tables: Sequence[Lookup] = ()) -> list[sympy.Basic]:
    """The expression at each position. Raises `ValueError` for what `Encoder` never writes."""
    built: list[_Built] = []
    for kind, *rest in nodes:
        if kind in _OPERATIONS or kind == "Case":
            if not rest or not all(isinstance(i, int) and 0 <= i < len(built) for i in rest):
                raise ValueError(f"node {len(built)} does not refer to earlier nodes")
            built.append(_operation(str(kind), [built[int(i)] for i in rest]))
        elif kind == "Table":
            built.append(_Built(_table(rest, tables, built)))
        else:
            built.append(_Built(_leaf((kind, *rest))))
    return [each.expression for each in built]


def _table(
    node: Sequence[str | int], tables: Sequence[Lookup], built: Sequence[_Built]
) -> sympy.Basic:
    numbers = [n for n in node if isinstance(n, int) and n >= 0]
    if numbers and len(numbers) == len(node) and numbers[0] < len(tables):
        table = tables[numbers[0]]
        orders, positions = numbers[1 : 1 + len(table.axes)], numbers[1 + len(table.axes) :]
        if len(positions) == len(table.axes) and all(
            i < len(built) and built[i].size == 1 for i in positions
        ):
            return table.function(tuple(orders))(*(built[i].expression for i in positions))
    raise ValueError(f"node {len(built)} is not a table at coordinates or numbers")


def _leaf(node: Node) -> sympy.Basic:
    match node:
        case (str(name),) if name in _ATOMS:
            return _ATOMS[name]
        case ("Symbol", str(name)):
            return variable(name)
        case ("Jet", str(field), *index) if len(index) <= limits.DERIVATIVE_ORDER:
            return jet(field, map(str, index))
        case ("Integer", int(value)) if abs(value) <= _INTEGER:
            return sympy.Integer(value)
        case ("Float", str(digits)):
            return sympy.Float(float.fromhex(digits))
    raise ValueError(f"{node} is not a node of an expression")


def _operation(kind: str, operands: Sequence[_Built]) -> _Built:
    arguments, sizes, depths, degrees = zip(*operands, strict=True)
    size, depth, degree = 1 + sum(sizes), 1 + max(depths), max(degrees)
    if kind == "Pow" and arguments[-1].is_Integer:
        degree *= max(abs(int(arguments[-1])), 1)
    if size > _SIZE or depth > _DEPTH or degree > _DEGREE:
        raise ValueError("an expression is too large")
    if kind == "Case":
        return _Built(ExprCondPair(*arguments), size, depth, degree)
    if all(argument.is_Number for argument in arguments):
        raise ValueError(f"{kind} is applied to numbers alone")
    return _Built(getattr(sympy, kind)(*arguments, evaluate=False), size, depth, degree)
