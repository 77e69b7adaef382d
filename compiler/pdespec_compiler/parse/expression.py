"""From the tree of one expression to its value."""

import functools
from collections.abc import Sequence

import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.parse import calls, elsewhere, hints, scalars, syntax, tensors
from pdespec_compiler.parse.names import Declaration
from pdespec_compiler.parse.reading import Reading, check_order
from pdespec_compiler.parse.report import Refusal, every
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.parse.tensors import Tensor, each, tensor
from pdespec_compiler.symbolic import symbols

_CONNECTIVES = {"conjunction": sympy.And, "disjunction": sympy.Or, "complement": sympy.Not}
_CONSTANTS = ("pi", "π", "normal", "identity")


class Reader(Reading):
    """The meaning of each rule of the grammar."""

    def truth(self, node: Node) -> Boolean:
        with self.at(node):
            if node.kind in _CONNECTIVES:
                return _CONNECTIVES[node.kind](*every(self.truth, node.children))
            if elsewhere.is_inside(self, node):
                return elsewhere.inside(self, node)
            if node.kind != "comparison":
                raise Refusal("not-a-condition", "a condition is needed here, such as x < 1")
            sides = every(self.real, node.children[::2])
            links = zip(node.children[1::2], sides, sides[1:], strict=False)
            return sympy.And(*(scalars.RELATIONS[sign.text](a, b) for sign, a, b in links))

    def compute(self, node: Node) -> Tensor:
        parts = node.children
        match node.kind:
            case "NUMBER":
                self.scope.has_unit |= node.text.endswith("j")
                return tensor(scalars.number(node.text))
            case "NAME":
                return self.name(node)
            case "call":
                return calls.call(self, node)
            case "list":
                return tensors.stack(self.values(parts))
            case "index":
                return self._index(parts[0], parts[1:])
            case "signed":
                return _signed(parts[0], self.value(parts[1]))
            case "power":
                return tensor(scalars.power(*every(self.scalar, parts)))
            case "sum":
                first, *rest = tensors.alike(self.values(parts[::2]))
                return each(sympy.Add, first, *map(_signed, parts[1::2], rest))
            case "product":
                return tensors.multiply(
                    every(lambda i: self._factor(parts, i), range(0, len(parts), 2))
                )
        hint = "where(condition, a, b) chooses between two values"
        raise Refusal(
            "misplaced-condition", "a value is needed here, not a condition or an equation", hint
        )

    def _factor(self, chain: Sequence[Node], index: int) -> Tensor:
        if index == 0 or chain[index - 1].text == "*":
            return self.value(chain[index])
        with self.at(chain[index]):
            return tensor(scalars.power(self.scalar(chain[index]), sympy.S.NegativeOne))

    def _index(self, whole: Node, indices: Sequence[Node]) -> Tensor:
        if whole.kind == "NUMBER":
            raise Refusal("units", "this looks like a number with a unit", hints.UNITS)
        value = self.value(whole)
        for index in indices:
            if value.ndim == 0:
                raise tensors.mismatch("a scalar has no components")
            value = tensor(value[self.integer(index, 0, len(value) - 1)])
        return value

    def name(self, node: Node) -> Tensor:
        """A declared name, else a built-in one, else a derivative, else an output."""
        name, names = node.text, self.scope.names
        if syntax.canonical(name) in self.bound:
            return tensor(self.bound[syntax.canonical(name)])
        declared = names.get(name)
        if declared and declared.kind != "output":
            return self._declared(declared)
        if name in ("pi", "π"):
            return tensor(sympy.pi)
        if name == "normal":
            return self.calculus(node).normal
        if name == "identity":
            return tensors.identity(self.calculus(node).size)
        if name == "net" and self.path[::2] == ("fields", "form"):
            return tensor(symbols.NET)
        if derivative := names.derivative(name):
            base, axes = derivative
            check_order(len(axes))
            return functools.reduce(
                functools.partial(self.derive, node), axes, self._declared(base)
            )
        if declared:
            return self._declared(declared)
        if name in calls.FUNCTIONS:
            raise Refusal("invalid-argument", f"{name!r} is a function", f"write {name}(…)")
        known = [*names.spellings(), *_CONSTANTS]
        hint = names.derivative_hint(name) or hints.for_name(name, known, self._is_value)
        raise Refusal("unknown-name", f"{name!r} is not declared", hint)

    def _is_value(self, name: str) -> bool:
        return name in _CONSTANTS or self.scope.names.is_value(name)

    def advise(self, text: str, start: int, end: int) -> str:
        return hints.for_missing_operator(text, start, end, self._is_value, calls.FUNCTIONS)

    def _declared(self, declared: Declaration) -> Tensor:
        self.scope.used.add(declared.name)
        meaning = self.scope.meaning(declared, self.held)
        self.hazards |= dict.fromkeys(meaning.hazards)
        return meaning.value


def _signed(sign: Node, value: Tensor) -> Tensor:
    return tensor(-value) if sign.text == "-" else value
