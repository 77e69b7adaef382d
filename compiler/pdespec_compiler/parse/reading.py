"""The reading of one expression: where its mistakes are reported, and how it is differentiated."""

import abc
import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.diagnostics import Span, limits
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.parse import curvilinear, jumps, scalars, syntax, tensors
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.report import Refusal, Reported, every
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.parse.tensors import Tensor, each
from pdespec_compiler.symbolic import functionals, imaginary, symbols


def check_order(order: int) -> None:
    if order > limits.DERIVATIVE_ORDER:
        raise Refusal("too-large", f"a derivative may have order {limits.DERIVATIVE_ORDER} at most")


class Reading(abc.ABC):
    """Evaluates parts of the text at `path`, and reports each mistake at its own characters."""

    def __init__(self, scope: Context, path: KeyPath, text: str, held: bool = False) -> None:
        self.scope, self.path, self.text = scope, path, text
        self.held = held
        """Whether derivatives in space are kept as written, as `Partial`s."""
        self.hazards: dict[jumps.Hazard, None] = {}
        """What would make this unfit for an equation, in a definition that it uses too."""
        self.bound: dict[str, sympy.Expr] = {}
        """The variables of the sums and integrals that are being read."""
        self.repeats = 1
        """The number of times that the sums around it have the part at hand read."""

    @abc.abstractmethod
    def compute(self, node: Node) -> Tensor:
        """A node's value, unchecked."""

    @abc.abstractmethod
    def truth(self, node: Node) -> Boolean:
        """A node that must be a condition."""

    @abc.abstractmethod
    def name(self, node: Node) -> Tensor:
        """What a name stands for."""

    @abc.abstractmethod
    def advise(self, text: str, start: int, end: int) -> str:
        """The hint for a token before which an operator is missing."""

    def tree(self, rule: str = "expression") -> Node:
        try:
            return syntax.read(self.text, rule, self.advise)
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
            hint, frame = refusal.hint, self.scope.frame
            if frame and not hint and refusal.code == "shape-mismatch":
                hint = f"a vector has all three {frame.kind} components, as in [u, 0, w]"
            raise report.error(refusal.code, refusal.message, self.span(node), hint) from None
        except (TypeError, ValueError, ArithmeticError, NotImplementedError) as error:
            # SymPy's ways of saying that a value is complex, as when it is compared.
            message = f"this has no real value: {str(error).strip()[:100]}"
            raise report.error("not-real", message, self.span(node)) from error

    def value(self, node: Node) -> Tensor:
        self.scope.report.check_patience()
        with self.at(node):
            value = self.compute(node)
            if self.scope.has_unit:
                value = each(lambda item: imaginary.join(*imaginary.split(item)), value)
            return each(scalars.checked, value)

    def real(self, node: Node) -> sympy.Expr:
        with self.at(node):
            return scalars.real(self.scalar(node))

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

    @contextlib.contextmanager
    def expanding(self) -> Iterator[None]:
        """Carry out every derivative for a while."""
        held, self.held = self.held, False
        try:
            yield
        finally:
            self.held = held

    def derive(self, node: Node | None, value: Tensor, axis: str) -> Tensor:
        """The derivative that `node` asks for, away from any jump. Jumps are noted as hazards."""
        return self.linearly(lambda item: self._derive(item, axis, node), value)

    def linearly(self, operation: Callable[[sympy.Expr], sympy.Expr], value: Tensor) -> Tensor:
        """A real, linear operation on each component, and on each part of a complex one."""
        if self.scope.has_unit:
            return each(functools.partial(imaginary.linearly, operation), value)
        return each(operation, value)

    def _derive(self, expression: sympy.Expr, axis: str, node: Node | None) -> sympy.Expr:
        scope = self.scope
        if axis in scope.space and expression.has(symbols.Sided):
            hint = "differentiate first, as in jump(dn(T))"
            raise Refusal("misplaced-jump", "a jump or an average has no derivative in space", hint)
        if axis in scope.space and expression.has(sympy.DiracDelta):
            hint = (
                "give each jump there as a condition: a couple on a beam is jump(EI*w_xx) = M, and"
                f" no jump in w, w_x or the shear. Or {jumps.GAUSSIAN}"
            )
            raise Refusal("point-source", "delta cannot be differentiated", hint)
        if self.held and axis in scope.space and _is_flux(expression):
            return self._hold(expression, axis, node)
        if jumps.switches(expression):
            whole = symbols.expanded(expression, scope.depends_on)
            self.hazards[jumps.Jump(whole, axis, self.span(node))] = None
        if any(axis in found.axes for found in expression.atoms(functionals.Extremum)):
            raise Refusal("invalid-argument", "a maximum or a minimum cannot be differentiated")
        result = scalars.checked(
            symbols.differentiate_piecewise(expression, axis, scope.depends_on)
        )
        check_order(max((len(jet.index) for jet in functionals.all_jets(result)), default=0))
        return result

    def _hold(self, flux: sympy.Expr, axis: str, node: Node | None) -> sympy.Expr:
        """A jump may stand under one such derivative, so only those under two are hazards.

        A stepped beam's moment may stand under two: it is continuous, and so is its slope.
        """
        depends_on = self.scope.depends_on
        if not functionals.axes_of(flux, (axis,), depends_on):
            return sympy.S.Zero
        for inner in sorted(flux.atoms(symbols.Partial), key=sympy.default_sort_key):
            if inner != flux or not jumps.is_moment(inner.args[0], self.scope.space):
                self.hazards |= dict.fromkeys(jumps.under(inner, self.span(node), depends_on))
        return symbols.Partial(flux, symbols.variable(axis))

    def calculus(self, node: Node) -> tensors.Calculus:
        if not self.scope.space:
            raise tensors.mismatch("this needs a space coordinate, and the domain has only time")
        scope, derive = self.scope, functools.partial(self.derive, node)
        if scope.frame:
            return curvilinear.Calculus(scope.space, derive, scope.frame, self.held, scope.vectors)
        if scope.spec.coordinates != "cartesian":
            raise Reported  # The coordinates do not fit their kind, which `coordinates` reports.
        return tensors.Calculus(scope.space, derive)


def _is_flux(expression: sympy.Expr) -> bool:
    """Whether carrying out a derivative of this would lose its divergence form."""
    holds = expression.has(symbols.Jet, symbols.Compound) or bool(jumps.switches(expression))
    return holds and not isinstance(expression, symbols.Jet)
