"""The built-in functions and operators, applied to their arguments."""

from collections.abc import Callable

import sympy
from sympy.core.relational import Relational

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.load.files import Table
from pdespec_compiler.parse import coordinates, deltas, elsewhere, hints, jumps, scalars, tensors
from pdespec_compiler.parse.reading import Reading, check_order
from pdespec_compiler.parse.report import Refusal, Reported, attempt, every, survivors
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.parse.tensors import Tensor, each, tensor
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.special import BESSEL

_OF_SCALARS = {*scalars.UNARY, *scalars.BINARY, *scalars.EXTREMA}
_OF_TENSORS: dict[str, Callable[..., Tensor]] = {**tensors.UNARY, **tensors.BINARY}
_MANY = 100
_INDEX = 10**6
_COUNTS = {1: "one argument", 2: "two arguments", 3: "three arguments", 4: "four arguments"}
FUNCTIONS = {
    **dict.fromkeys((*scalars.UNARY, *tensors.UNARY, *tensors.OPERATORS), (1, 1)),
    **dict.fromkeys((*scalars.BINARY, *tensors.BINARY), (2, 2)),
    **dict.fromkeys((*scalars.EXTREMA, "diff"), (2, _MANY)),
    **dict.fromkeys(("minimum", "maximum"), (1, _MANY)),
    **dict.fromkeys(("inside", "jump", "average", *deltas.NAMES), (1, 1)),
    "sum": (4, 4),
    **dict.fromkeys(("integral", "mean"), (1, 4)),
    "where": (3, 3),
    "identity": (0, 1),
}
"""The least and the most arguments of each."""


_USAGE = {
    "max": "the greatest value over space is maximum(e)",
    "min": "the least value over space is minimum(e)",
    "sum": "write sum(e, n, 1, 50); over space, write integral(e)",
    **{name: f"write {name}(n, x), with the order first" for name in BESSEL},
}


def call(reader: Reading, node: Node) -> Tensor:
    head, *arguments = node.children
    name = head.text
    if elsewhere.is_value_at(reader, node):
        return elsewhere.value_at(reader, node)
    if (table := _table_of_field(reader, head)) and len(arguments) == 1:
        return tensor(table(reader.real(arguments[0])))
    with reader.at(head):
        _check_function(reader, name, arguments)
    least, most = FUNCTIONS[name]
    if not least <= len(arguments) <= most:
        wanted = f"{least} to {most} arguments" if least < most else _COUNTS[most]
        raise Refusal(
            "invalid-argument", f"{name} takes {wanted}, not {len(arguments)}", _USAGE.get(name, "")
        )
    if elsewhere.is_extremum(reader, node):
        return elsewhere.extremum(reader, node)
    if name in _OF_SCALARS:
        return tensor(scalars.apply(name, *every(reader.scalar, arguments)))
    if name in deltas.NAMES:
        return tensor(deltas.delta(reader.scope, reader.real(arguments[0])))
    if name in tensors.OPERATORS:
        return _operator(reader, node, name, reader.value(arguments[0]))
    match name:
        case "diff":
            return _diff(reader, node, arguments)
        case "integral" | "mean":
            return elsewhere.integral(reader, node)
        case "jump" | "average":
            return elsewhere.across(reader, node)
        case "inside":
            hint = "write where(inside(shape), a, b)"
            raise Refusal("misplaced-condition", "a value is needed here, not a condition", hint)
        case "sum":
            return _sum(reader, *arguments)
        case "where":
            return _where(reader, *arguments)
        case "identity" if arguments:
            return tensors.identity(reader.integer(arguments[0], 1, limits.COORDINATES))
        case "identity":
            return tensors.identity(reader.calculus(node).size)
    values = reader.values(arguments)
    if name == "dot":
        _check_convection(reader, arguments, values)
    return _OF_TENSORS[name](*values)


def _check_function(reader: Reading, name: str, arguments: list[Node]) -> None:
    declared = reader.scope.names.get(name)
    if declared and declared.kind != "output":
        hint = f"write {name} alone, or {name}*(…) for a product"
        if declared.kind == "field":
            named = ", ".join(f"{axis} = …" for axis in reader.scope.names.axes[:4])
            hint = f"write {name} alone; for another place, name what differs: {name}({named})"
        raise Refusal(
            "not-a-function", f"{name!r} is this spec's {declared.kind}, not a function", hint
        )
    if name not in FUNCTIONS:
        survivors(reader.value, [node for node in arguments if node.kind != "comparison"])
        hint = hints.for_function(name, FUNCTIONS)
        raise Refusal("unknown-function", f"there is no function {name!r}", hint)


def _table_of_field(reader: Reading, head: Node) -> Callable[[sympy.Expr], sympy.Expr] | None:
    """A table of one field, as a function that can be taken at any value: `k(300)`."""
    declared = reader.scope.names.get(head.text)
    if not declared or not isinstance(declared.formula, Table):
        return None
    value = reader.scalar(head)
    found = symbols.jets(value)
    return (lambda at: value.xreplace({found[0]: at})) if len(found) == 1 else None


def _sum(reader: Reading, term: Node, index: Node, *ends: Node) -> Tensor:
    first, last = every(lambda end: reader.integer(end, -_INDEX, _INDEX), ends)
    repeats, count = reader.repeats, max(last - first + 1, 0)
    if repeats * count > limits.TERMS:
        raise Refusal("too-large", f"a sum may have {limits.TERMS:,} terms at most")
    reader.repeats, terms = repeats * count, [tensor(sympy.S.Zero)]
    try:
        for value in range(first, last + 1):
            with elsewhere.binding(reader, index, sympy.Integer(value)):
                terms.append(reader.value(term))
    finally:
        reader.repeats = repeats
    return each(sympy.Add, *tensors.alike(terms))


def _operator(reader: Reading, node: Node, name: str, value: Tensor) -> Tensor:
    calculus = reader.calculus(node)
    coordinates.doubt_operator(reader, node, value)
    if name != "dn":
        _check_flat(reader, value)
    return getattr(calculus, name)(value)


def _check_flat(reader: Reading, value: Tensor) -> None:
    """The normal is held constant under a derivative: true on flat faces, and along itself."""
    normals = [symbols.normal(name) for name in reader.scope.space]
    if reader.scope.spec.geometry and any(item.has(*normals) for item in value.flat):
        hint = "differentiate first, then multiply by the normal"
        raise Refusal("misplaced-normal", "the normal of a shape cannot be differentiated", hint)


def _diff(reader: Reading, node: Node, arguments: list[Node]) -> Tensor:
    """diff(f, x, y) and diff(f, x, 2, y): an order repeats the coordinate before it."""
    axes: list[str] = []
    counted = True
    for argument in arguments[1:]:
        declared = reader.scope.names.get(argument.text)
        with reader.at(argument):
            if argument.kind == "NAME" and (counted or not declared or declared.formula is None):
                axes.append(reader.scope.names.axis(argument.text))
                counted = False
            elif counted:
                raise Refusal(
                    "invalid-argument", "a coordinate is needed here", "write diff(u, x, 2)"
                )
            else:
                if (order := reader.scalar(argument)).is_Integer:
                    check_order(int(order))
                axes[-1:] *= reader.integer(argument, 0, limits.DERIVATIVE_ORDER)
                counted = True
    check_order(len(axes))
    value = reader.value(arguments[0])
    if set(axes) & set(reader.scope.space):
        _check_flat(reader, value)
    for axis in axes:
        value = reader.derive(node, value, axis)
    return value


def _where(reader: Reading, test: Node, *branches: Node) -> Tensor:
    condition = attempt(reader.truth, test)
    chosen, otherwise = tensors.alike(reader.values(branches))
    if condition is None:
        raise Reported
    condition = condition.xreplace({test: _by_cases(test) for test in condition.atoms(Relational)})
    for pair in zip(chosen.flat, otherwise.flat, strict=True):
        for equality in jumps.spikes(condition, *pair):
            reader.hazards[jumps.Spike(equality, reader.span(test))] = None
    return each(lambda a, b: sympy.Piecewise((a, condition), (b, True)), chosen, otherwise)


def _by_cases(test: sympy.Basic) -> sympy.Basic:
    """A comparison of piecewise values, as comparisons of their branches.

    `sympy.Piecewise` would do this itself, but through `simplify`, which can take minutes.
    """
    choices = sorted(test.atoms(sympy.Piecewise), key=sympy.default_sort_key)
    if len(choices) > limits.NESTED_CHOICES:
        message = f"a comparison may hold {limits.NESTED_CHOICES} piecewise values at most"
        raise Refusal("too-large", message, "join simple comparisons with 'and' and 'or'")
    if not choices:
        return test
    if any(side.has(sympy.Piecewise) for side in test.atoms(symbols.Sided)):
        message = "the jump or the average of a piecewise value cannot be compared"
        raise Refusal("misplaced-jump", message, "compare those of the fields themselves")
    result = sympy.false
    for value, holds in reversed(choices[-1].args):
        branch = _by_cases(test.xreplace({choices[-1]: value}))
        result = (holds & branch) | (~holds & result)
    return result


def _check_convection(reader: Reading, arguments: list[Node], values: list[Tensor]) -> None:
    """Books write v·∇v for what is dot(grad(v), v) here; taken literally it is ∇|v|²/2."""
    left, right = arguments
    gradient = right.kind == "call" and right.children[0].text == "grad"
    if gradient and (values[0].ndim, values[1].ndim) == (1, 2):
        a, grad = (reader.text[node.start : node.end] for node in (left, right))
        hint = (
            f"write dot({grad}, {a}) for the derivative along {a}, or dot(transpose({grad}), {a})"
        )
        raise Refusal("ambiguous-product", "books give this product two meanings", hint)
