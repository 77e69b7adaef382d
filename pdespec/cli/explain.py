"""`pdespec explain`."""

import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence

import sympy
from sympy.printing.str import StrPrinter

from pdespec.checking import as_overrides, load_and_decide
from pdespec.scoring import AnyPlan
from pdespec.text import aligned, method_line, printable
from pdespec_compiler.analyse.classify import kind_of
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.choices import describe
from pdespec_compiler.plan.network.collapse import collapse
from pdespec_compiler.symbolic.symbols import NET, Index, jet
from pdespec_compiler.symbolic.taylor import Channels

Rows = Iterator[Sequence[str]]

_LONGEST = 400


def run(arguments: Namespace) -> int:
    given = as_overrides({"method": arguments.method, "accuracy": arguments.accuracy})
    _, decision = load_and_decide(arguments.spec, [*arguments.set, *given])
    plan, system = decision.plan, decision.system
    for warning in system.warnings:
        print(warning, file=sys.stderr)
    description = " ".join(system.description.split())
    print(printable(f"Problem {system.name}" + (f": {description}" if description else "")))
    print(printable(f"Method: {method_line(decision.method, decision.reason)}"))
    sections = {
        "Domain": _domain(system),
        "Equations": (
            (term.name, _equation(term)) for term in (*system.equations, *system.constraints)
        ),
        "Conditions": _conditions(plan),
        "Outputs": ((f"{name} = {_text(value)}",) for name, value in system.outputs.items()),
        **_how(plan),
    }
    for heading, rows in sections.items():
        if lines := list(aligned(list(rows))):
            print("", heading, *lines, sep="\n")
    if arguments.picture:
        from pdespec.pictures.region import draw_region
        from pdespec_runtime.store import write_atomically

        write_atomically(arguments.picture, draw_region(system))
        print(printable(f"wrote {arguments.picture}"), file=sys.stderr)
    return 0


def _how(plan: AnyPlan) -> dict[str, Rows]:
    """The sections that belong to a method."""
    if not isinstance(plan, Plan):
        return {"Weak form": ((line,) for line in plan.describe())}
    return {
        "Data": _data(plan),
        "Forms, where net is a network's output": _forms(plan),
        "Derivative channels carried through the network, of each field f": _channels(plan),
        "Scales, by which residuals are divided": _scales(plan),
        "Settings": ((c.key, c.value, c.reason) for c in describe(plan)),
    }


class _Printer(StrPrinter):
    """As a spec would write it, with decimals where a fraction would be hard to read."""

    def _print_Float(self, number: sympy.Float) -> str:
        return f"{float(number):.8g}"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return "net" if symbol == NET else symbol.name

    def _print_Piecewise(self, choice: sympy.Piecewise) -> str:
        *cases, (last, _) = choice.args
        heads = "".join(
            f"where({self._print(test)}, {self._print(value)}, " for value, test in cases
        )
        return heads + self._print(last) + ")" * len(cases)


def _text(expression: sympy.Expr) -> str:
    awkward = (r for r in expression.atoms(sympy.Rational) if r.q > 64 or abs(r.p) > 10**8)
    with sympy.evaluate(False):
        expression = expression.xreplace({number: sympy.Float(number) for number in awkward})
    text = _Printer().doprint(expression).replace("**", "^")
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}… ({len(text):,} characters)"


def _equation(term: Term) -> str:
    return f"{_text(term.lhs)} = {_text(term.rhs)}" + (f"  at {term.at}" if term.at else "")


def _domain(system: System) -> Rows:
    domain = system.domain
    for axis in domain.axes:
        role = "time" if axis == domain.time else "space" if axis in domain.space else "parameter"
        low, high = domain.bounds[axis]
        role += f", {system.coordinates}" * (role == "space" and system.coordinates != "cartesian")
        yield axis, f"[{low:.8g}, {high:.8g}]", role + ", periodic" * (axis in domain.periodic)
    if modes := system.eigenvalues:
        yield modes.name, f"the {modes.count} nearest to {modes.near:g}", "eigenvalues"
    for name, shape in domain.region.shapes.items() if domain.region else ():
        yield name, type(shape).__name__.lower(), "shape"


def _conditions(plan: AnyPlan) -> Rows:
    how = {
        each.term.name: f"; {'exact' if each.exact else 'soft'}: {each.reason}"
        for each in (plan.enforcements if isinstance(plan, Plan) else ())
    }
    for term in plan.system.conditions:
        yield term.name, _equation(term)
        yield "", kind_of(term, plan.system) + how.get(term.name, "")
    for gauge in plan.gauges:
        yield gauge.term.name, f"{gauge.field} = 0  at {gauge.term.at}"
        yield "", f"gauge; added because the problem fixes {gauge.field} only up to a constant"


def _data(plan: Plan) -> Rows:
    for group in plan.groups:
        if group.training:
            held_out = len(group.held_out.values) if group.held_out else 0
            rows = f"{len(group.training.values):,} rows to train on, {held_out:,} held out"
            yield group.residuals[0].name, rows


def _forms(plan: Plan) -> Rows:
    ansatz = plan.ansatz
    for field, form in ansatz.forms.items():
        yield f"{field} = {_text(form)}", f"net is scaled by {ansatz.gains[field]:.3g}"
    for unknown in plan.system.unknowns:
        bounds = " within [{:g}, {:g}]".format(*unknown.bounds) if unknown.bounds else ""
        yield f"{unknown.name} is inferred", f"from {unknown.guess:g}{bounds}"


def _channels(plan: Plan) -> Rows:
    for group in plan.trained:
        expressions = [residual.expression for residual in group.residuals]
        channels = collapse(expressions, plan.columns(group)).channels
        yield ", ".join(r.name for r in group.residuals), ", ".join(_channel_names(channels))


def _channel_names(channels: Channels) -> Iterator[str]:
    def of(index: Index) -> sympy.Expr:
        return jet("f", index)

    yield from (_text(of(index)) for index in channels.plain)
    for operator in channels.operators:
        yield _text(sympy.Add(*(coefficient * of(index) for index, coefficient in operator)))


def _scales(plan: Plan) -> Rows:
    for group in plan.groups:
        yield from ((residual.name, f"{plan.scale(residual):.3g}") for residual in group.residuals)
