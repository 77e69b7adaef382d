"""A weak form in words, for `explain`."""

import re
from collections.abc import Iterator

import sympy

from pdespec_compiler.plan.weak.records import Formulation, Partition, Reduction, Wall
from pdespec_compiler.symbolic.symbols import jet

_LONGEST = 160


def _text(expression: sympy.Expr) -> str:
    rounded = {n: sympy.Float(n, 6) for n in expression.atoms(sympy.Number) if len(str(n)) > 7}
    text = re.sub(r"#\d+", "", str(expression.xreplace(rounded)).replace("**", "^"))
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "…"


def describe(reduction: Reduction, partition: Partition, form: Formulation) -> Iterator[str]:
    if reduction.collocated:
        yield "a system of first order, collocated at Gauss's points"
    else:
        yield "∫ flux·∇v − ∫ source·v − ∮ (flux·normal)·v = 0, for each field's test functions v"
    for balance in reduction.balances:
        lower = " (one degree less)" * (balance.field in reduction.pressures)
        yield f"{balance.equation.name}, tested by {balance.field}{lower}"
        if balance.moment:
            rows = (f"[{', '.join(map(_text, row))}]" for row in balance.moment)
            yield f"  moment, which adds ∫ moment:∇∇v: [{', '.join(rows)}]"
        if any(balance.flux):
            yield f"  flux: [{', '.join(map(_text, balance.flux))}]"
        yield f"  source: {_text(balance.source)}"
        if balance.weight != 1:
            yield f"  every integral has the weight {_text(balance.weight)}"
    for lumped in reduction.lumped:
        fixed = f"the free mode of {lumped.relaxes}" if lumped.relaxes else lumped.number
        yield f"{lumped.term.name} fixes {fixed}"
    if not reduction.collocated:
        lines = (_wall(form, number, wall) for number, wall in enumerate(partition.walls))
        yield from filter(None, dict.fromkeys(lines))
    for pin in form.pins:
        field = pin.space.partition("#")[0]
        yield (
            f"{pin.term.name} holds {field} at a point"
            if pin.term
            else f"the level of {field} is free"
        )


def _wall(form: Formulation, number: int, wall: Wall) -> str:
    parts = [
        f"{_text(jet(s.name))} = {_text(s.held[number])}" for s in form.spaces if number in s.held
    ]
    fields = {space.name for space in form.spaces if space.kind in ("continuous", "slope")}
    for integral in form.integrals:
        if integral.over == "walls" and number in integral.parts:
            parts += [
                f"flux of {_text(test)} = {_text(-value)}"
                if test.field in fields
                else f"{test} holds {_text(-value)} = 0"
                for test, value in integral.terms.items()
            ]
    names = dict.fromkeys(term.name.partition("[")[0] for term, _ in wall.conditions)
    return f"at {', '.join(names)}: {'; '.join(parts) or 'no flux'}" if names else ""
