"""SymPy expressions as a list of JSON nodes, each of which refers only to earlier ones.

    [["Symbol", "x"], ["Integer", 2], ["Pow", 0, 1], ["Float", "0x1.8p+0"], ["Mul", 3, 2]]

Constants are reduced to numbers when written, and nothing is evaluated when read. A table is
["Table", its number, the order of derivative in each argument…, the arguments…].
`inside` is ["Inside", the shape's name, the coordinates…]. The functionals are

    ["Integral" | "Maximum" | "Minimum", operand, "Site"s…]
    ["Site", the surface or "", whether it is an inner wall, its condition, (axis, value)…]
    ["ValueAt", operand, (axis, value)…]
    ["Along", operand, variable, low, high]

where all but names, and the flag, are positions.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import Boolean

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.geometry import Domain, Site
from pdespec_compiler.symbolic.functionals import (
    Along,
    Functional,
    Integral,
    Maximum,
    Minimum,
    OverSpace,
    ValueAt,
)
from pdespec_compiler.symbolic.imaginary import UNIT
from pdespec_compiler.symbolic.inside import Inside, indicator
from pdespec_compiler.symbolic.numeric import constant
from pdespec_compiler.symbolic.special import BESSEL, Floor
from pdespec_compiler.symbolic.splines import Lookup, Tabulated
from pdespec_compiler.symbolic.symbols import NET, Dependence, Jet, jet, variable

Node = tuple[str | int, ...]

_TRIGONOMETRIC = (
    arc + name + hyperbolic
    for arc in ("", "a")
    for name in ("sin", "cos", "tan", "sec", "csc", "cot")
    for hyperbolic in ("", "h")
)
_OPERATIONS = frozenset({
    "Add", "Mul", "Pow", "exp", "log", "erf", "erfc", "atan2", *_TRIGONOMETRIC, *BESSEL, "Floor",
    "Abs", "sign", "Min", "Max", "Heaviside", "DiracDelta", "re", "im", "arg", "conjugate",
    "Piecewise", "And", "Or", "Not", "ITE", "Equality", "Unequality",
    "LessThan", "StrictLessThan", "GreaterThan", "StrictGreaterThan",
})  # fmt: skip
_OVER_SPACE = {kind.__name__: kind for kind in (Integral, Maximum, Minimum)}
_ATOMS = {"Net": NET, "1j": UNIT, "Half": sympy.S.Half, "True": sympy.true, "False": sympy.false}
_ATOM_NAMES = {atom: name for name, atom in _ATOMS.items()}

_SIZE = 10_000_000
"""Of an expression written out as a tree."""
_DEPTH = 400
_INTEGER = 1000
_BESSEL_ORDER = 100
_DEGREE = 10**7
"""The product of nested whole exponents, which SymPy would multiply out exactly."""


class Encoder:
    """Called with an expression, it returns that expression's position in `nodes`."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.tables: dict[Lookup, int] = {}
        """The number of each table that a node refers to."""
        self._positions: dict[sympy.Basic | Site, int] = {}

    def __call__(self, expression: sympy.Basic | Site) -> int:
        if expression not in self._positions:
            self.nodes.append(self._node(expression))
            self._positions[expression] = len(self.nodes) - 1
        return self._positions[expression]

    def _named(self, pairs: Sequence[tuple[str, Any]]) -> list[str | int]:
        return [item for axis, value in pairs for item in (axis, self(value))]

    def _functional(self, node: Functional) -> Node:
        if isinstance(node, OverSpace):
            return (node.name, self(node.operand), *map(self, node.place))
        if isinstance(node, ValueAt):
            return (node.name, self(node.operand), *self._named(node.at))
        return (node.name, *map(self, (node.operand, node.variable, node.low, node.high)))

    def _node(self, expression: sympy.Basic | Site) -> Node:
        name = type(expression).__name__
        if isinstance(expression, Site):
            site = expression
            fixed = self._named([(axis, sympy.Float(value)) for axis, value in site.fixed])
            return (name, site.surface or "", int(site.inner), self(site.condition), *fixed)
        if isinstance(expression, Functional):
            return self._functional(expression)
        if isinstance(expression, Inside):
            return ("Inside", expression.shape_name, *map(self, expression.args))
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


def decode(
    nodes: Sequence[Node],
    tables: Sequence[Lookup] = (),
    domain: Domain | None = None,
    depends_on: Dependence | None = None,
) -> list[sympy.Basic]:
    """The expression at each position. Raises `ValueError` for what `Encoder` never writes.

    Functionals and `inside` need the `domain`, with its shapes, and each field's axes.
    """
    built: list[_Built] = []
    shapes = domain.region.shapes if domain and domain.region else {}
    indicators = {name: indicator(name, shape) for name, shape in shapes.items()}
    for kind, *rest in nodes:
        if kind in _OPERATIONS or kind == "Case":
            if not rest or not all(isinstance(i, int) and 0 <= i < len(built) for i in rest):
                raise ValueError(f"node {len(built)} does not refer to earlier nodes")
            built.append(_operation(str(kind), [built[int(i)] for i in rest]))
        elif kind == "Table":
            built.append(_table(rest, tables, built))
        elif domain and kind in (*_OVER_SPACE, "ValueAt", "Along", "Site", "Inside"):
            built.append(_nonlocal((kind, *rest), built, domain, depends_on or {}, indicators))
        else:
            built.append(_Built(_leaf((kind, *rest))))
    return [each.expression for each in built]


def _nonlocal(
    node: Node,
    built: Sequence[_Built],
    domain: Domain,
    depends_on: Dependence,
    indicators: Mapping[str, type[Inside]],
) -> _Built:
    parts: list[_Built] = []
    result: Any

    def part(position: str | int, kind: type = sympy.Expr) -> Any:
        is_earlier = isinstance(position, int) and 0 <= position < len(built)
        if not is_earlier or not isinstance(built[int(position)].expression, kind):
            raise ValueError(f"node {len(built)} does not refer to earlier nodes")
        parts.append(built[int(position)])
        return parts[-1].expression

    def named(items: Sequence[str | int]) -> dict[str, Any]:
        if not set(items[::2]) <= set(domain.axes):
            raise ValueError(f"node {len(built)} names an axis that the domain lacks")
        return {str(x): part(value) for x, value in zip(items[::2], items[1::2], strict=True)}

    try:
        match node:
            case ("Inside", str(name), *at) if len(at) == len(domain.space):
                result = indicators[name](*map(part, at))
            case ("Site", str(surface), 0 | 1 as inner, condition, *rest) if surface in (
                "",
                "boundary",
                "box",
                *indicators,
            ):
                fixed = tuple((x, float(value)) for x, value in named(rest).items())
                result = Site(fixed, surface or None, part(condition, Boolean), bool(inner))
            case ("ValueAt", operand, *rest):
                result = ValueAt.of(part(operand), named(rest), depends_on)
            case ("Along", operand, over, low, high):
                limits = part(low), part(high)
                result = Along.of(part(operand), part(over, sympy.Symbol), limits, depends_on)
            case (str(kind), operand, *sites) if kind in _OVER_SPACE and sites:
                place = tuple(part(site, Site) for site in sites)
                result = _OVER_SPACE[kind].of(part(operand), place, domain.space, depends_on)
            case _:
                raise ValueError(f"{node} is not a node of an expression")
    except (KeyError, TypeError) as error:
        raise ValueError(f"node {len(built)} does not fit the problem: {error}") from None
    return _Built(result, *_measured(parts))


def _measured(operands: Sequence[_Built], power: int = 1) -> tuple[int, int, int]:
    _, sizes, depths, degrees = zip(*operands, strict=True)
    size, depth, degree = 1 + sum(sizes), 1 + max(depths), power * max(degrees)
    if size > _SIZE or depth > _DEPTH or degree > _DEGREE:
        raise ValueError("an expression is too large")
    return size, depth, degree


def _table(node: Sequence[str | int], tables: Sequence[Lookup], built: Sequence[_Built]) -> _Built:
    numbers = [n for n in node if isinstance(n, int) and n >= 0]
    if numbers and len(numbers) == len(node) and numbers[0] < len(tables):
        table = tables[numbers[0]]
        orders, positions = numbers[1 : 1 + len(table.axes)], numbers[1 + len(table.axes) :]
        operands = [built[i] for i in positions if i < len(built)]
        arguments = [o.expression for o in operands if isinstance(o.expression, sympy.Expr)]
        if len(arguments) == len(positions) == len(table.axes):
            return _Built(table.function(tuple(orders))(*arguments), *_measured(operands))
    raise ValueError(f"node {len(built)} is not a table at earlier nodes")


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
    arguments = [operand.expression for operand in operands]
    if any(isinstance(argument, Site) for argument in arguments):
        raise ValueError(f"{kind} is applied to a place")
    is_power = kind == "Pow" and arguments[-1].is_Integer
    size, depth, degree = _measured(operands, max(abs(int(arguments[-1])), 1) if is_power else 1)
    if kind == "Case":
        return _Built(ExprCondPair(*arguments), size, depth, degree)
    if all(argument.is_Number for argument in arguments):
        raise ValueError(f"{kind} is applied to numbers alone")
    if kind in BESSEL and not (arguments[0].is_Number and abs(arguments[0]) <= _BESSEL_ORDER):
        raise ValueError(f"{kind} has no such order")
    function = Floor if kind == "Floor" else getattr(sympy, kind)
    return _Built(function(*arguments, evaluate=False), size, depth, degree)
