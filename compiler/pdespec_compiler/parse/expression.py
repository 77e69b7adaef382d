"""From the tree of one expression to its value."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.diagnostics import Span, suggest
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.parse import calls, jumps, scalars, syntax, tensors
from pdespec_compiler.parse.names import Declaration
from pdespec_compiler.parse.report import Refusal, every
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.parse.tensors import Tensor, each, tensor
from pdespec_compiler.symbolic import symbols

if TYPE_CHECKING:
    from pdespec_compiler.parse.scope import Scope

_CONNECTIVES = {"conjunction": sympy.And, "disjunction": sympy.Or, "complement": sympy.Not}
_CONSTANTS = ("pi", "π", "normal", "identity")
_HINTS = {
    **dict.fromkeys(("e", "E"), "write exp(x) for a power of e, or declare it"),
    **dict.fromkeys(("i", "I", "j"), "write a complex field as two real ones, or declare it"),
    **dict.fromkeys(("n", "nx", "ny", "n_x", "n_y"), "the outward normal is normal[0], normal[1]…"),
    **dict.fromkeys(("inf", "oo", "infinity"), "every number must be finite"),
    "net": "only a field's form can use the network's output",
}


class Reader:
    """Evaluates parts of the text at `path`, and reports each mistake at its own characters."""

    def __init__(self, scope: "Scope", path: KeyPath, text: str) -> None:
        self.scope, self.path, self.text = scope, path, text
        self.hazards: dict[jumps.Hazard, None] = {}
        """What would make this unfit for an equation, in a definition that it uses too."""

    def tree(self, rule: str = "expression") -> Node:
        try:
            return syntax.read(self.text, rule)
        except syntax.Unreadable as error:
            with self.at(error.node):
                raise

    def span(self, node: Node | None) -> Span:
        start, end = (node.start, node.end) if node else (0, len(self.text))
        return self.scope.source.inside(self.path, self.text, start, end)

    @contextlib.contextmanager
    def at(self, node: Node | None) -> Iterator[None]:
        """Report a refusal at `node`, or at the whole text."""
        report = self.scope.report
        try:
            yield
        except Refusal as refusal:
            raise report.error(
                refusal.code, refusal.message, self.span(node), refusal.hint
            ) from None
        except (TypeError, ValueError, ArithmeticError, NotImplementedError) as error:
            # SymPy's ways of saying that a value is complex, as when it is compared.
            message = f"this has no real value: {str(error).strip()[:100]}"
            raise report.error("not-real", message, self.span(node)) from error

    def value(self, node: Node) -> Tensor:
        self.scope.report.check_patience()
        with self.at(node):
            return each(scalars.checked, self._compute(node))

    def values(self, nodes: Sequence[Node]) -> list[Tensor]:
        return every(self.value, nodes)

    def scalar(self, node: Node) -> sympy.Expr:
        with self.at(node):
            return tensors.scalar(self.value(node))

    def integer(self, node: Node, least: int, most: int) -> int:
        with self.at(node):
            value = self.scalar(node)
            if not value.is_Integer or not least <= value <= most:
                raise Refusal(
                    "invalid-argument", f"this must be a whole number from {least} to {most}"
                )
            return int(value)

    def truth(self, node: Node) -> Boolean:
        with self.at(node):
            if node.kind in _CONNECTIVES:
                return _CONNECTIVES[node.kind](*every(self.truth, node.children))
            if node.kind != "comparison":
                raise Refusal("not-a-condition", "a condition is needed here, such as x < 1")
            sides = every(self.scalar, node.children[::2])
            links = zip(node.children[1::2], sides, sides[1:], strict=False)
            return sympy.And(*(scalars.RELATIONS[sign.text](a, b) for sign, a, b in links))

    def derive(self, node: Node | None, value: Tensor, axis: str) -> Tensor:
        """The derivative that `node` asks for, away from any jump. Jumps are noted as hazards."""

        def one(expression: sympy.Expr) -> sympy.Expr:
            if jumps.switches(expression):
                self.hazards[jumps.Jump(expression, axis, self.span(node))] = None
            result = scalars.checked(symbols.differentiate(expression, axis, self.scope.depends_on))
            calls.check_order(max((len(jet.index) for jet in symbols.jets(result)), default=0))
            return result.xreplace(dict.fromkeys(result.atoms(sympy.DiracDelta), sympy.S.Zero))

        return each(one, value)

    def calculus(self, node: Node) -> tensors.Calculus:
        if not self.scope.space:
            raise tensors.mismatch("this needs a space coordinate, and the domain has only time")
        return tensors.Calculus(self.scope.space, functools.partial(self.derive, node))

    def _compute(self, node: Node) -> Tensor:
        parts = node.children
        match node.kind:
            case "NUMBER":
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
        value = self.value(whole)
        for index in indices:
            if value.ndim == 0:
                raise tensors.mismatch("a scalar has no components")
            value = tensor(value[self.integer(index, 0, len(value) - 1)])
        return value

    def name(self, node: Node) -> Tensor:
        """A declared name, else a built-in one, else a derivative, else an output."""
        name, names = node.text, self.scope.names
        declared = names.get(name)
        if declared and declared.kind != "output":
            return self._declared(declared)
        if name in ("pi", "π"):
            return tensor(sympy.pi)
        if name == "normal":
            return self.calculus(node).normal
        if name == "identity":
            return tensors.identity(len(self.calculus(node).space))
        if name == "net" and self.path[::2] == ("fields", "form"):
            return tensor(symbols.NET)
        if derivative := names.derivative(name):
            base, axes = derivative
            calls.check_order(len(axes))
            return functools.reduce(
                functools.partial(self.derive, node), axes, self._declared(base)
            )
        if declared:
            return self._declared(declared)
        if name in calls.FUNCTIONS:
            raise Refusal("invalid-argument", f"{name!r} is a function", f"write {name}(…)")
        hint = names.derivative_hint(name) or suggest(name, [*names.spellings(), *_CONSTANTS])
        raise Refusal("unknown-name", f"{name!r} is not declared", hint or _HINTS.get(name, ""))

    def _declared(self, declared: Declaration) -> Tensor:
        self.scope.used.add(declared.name)
        meaning = self.scope.meaning(declared)
        self.hazards |= dict.fromkeys(meaning.hazards)
        return meaning.value


def _signed(sign: Node, value: Tensor) -> Tensor:
    return tensor(-value) if sign.text == "-" else value
