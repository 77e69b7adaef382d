"""Choose the derivative channels of a set of expressions, collapsing linear combinations."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sympy

from pdespec_compiler.symbolic.symbols import Index, jets, variable
from pdespec_compiler.symbolic.taylor import Channels, Operator, lower_indices


@dataclass(frozen=True)
class Collapsed:
    channels: Channels
    expressions: tuple[sympy.Expr, ...]
    """The expressions, in the symbols of `slots` and those of the points."""
    slots: tuple[tuple[sympy.Symbol, str, int], ...]
    """Each symbol that stands for a channel, with its field and the channel's position."""


@dataclass(frozen=True)
class _Use:
    """An expression contains `factor · operator(field)`."""

    factor: sympy.Expr
    operator: Operator
    field: str

    @property
    def indices(self) -> set[Index]:
        return {index for index, _ in self.operator}


def collapse(expressions: Sequence[sympy.Expr], given: Collection[sympy.Symbol]) -> Collapsed:
    """`given` are the symbols that each point supplies; only they may enter an operator."""
    needed = {symbol.index for expression in expressions for symbol in jets(expression)}
    highest = needed - lower_indices(needed) - {()}
    candidates = highest - _nonlinear(expressions, highest)
    uses = [_uses(expression, candidates, set(given)) for expression in expressions]
    merged = _worth_merging([use for found in uses for use in found])
    uses = [[use for use in found if use.indices <= merged] for found in uses]

    operators = tuple(dict.fromkeys(use.operator for found in uses for use in found))
    plain = Channels.covering((needed - merged) | lower_indices(merged)).plain
    slots, rewritten = {}, []
    for expression, found in zip(expressions, uses, strict=True):
        rest = expression.xreplace({s: sympy.S.Zero for s in jets(expression) if s.index in merged})
        slots.update(
            {s: (s.field, plain.index(s.index)) for s in jets(expression) if s.index in plain}
        )
        for use in found:
            position = len(plain) + operators.index(use.operator)
            symbol = variable(f"channel.{position}.{use.field}")
            slots[symbol] = (use.field, position)
            rest += use.factor * symbol
        rewritten.append(rest)
    return Collapsed(
        Channels(plain, operators),
        tuple(rewritten),
        tuple((symbol, field, position) for symbol, (field, position) in slots.items()),
    )


def _nonlinear(expressions: Sequence[sympy.Expr], highest: set[Index]) -> set[Index]:
    """The highest derivatives that do not enter linearly."""
    found: set[Index] = set()
    for expression in expressions:
        # The derivative of a switch is zero, which would hide what it depends on.
        for switch in expression.atoms(sympy.Rel, sympy.sign, sympy.Heaviside):
            found.update(symbol.index for symbol in jets(switch))
        for symbol in jets(expression):
            if symbol.index in highest:
                found.update(other.index for other in jets(expression.diff(symbol)))
    return found


def _uses(expression: sympy.Expr, candidates: set[Index], given: set[sympy.Symbol]) -> list[_Use]:
    """Gather the candidates whose coefficients differ only by what the points supply."""
    rows: dict[tuple[str, sympy.Expr], dict[Index, sympy.Expr]] = defaultdict(dict)
    for symbol in jets(expression):
        if symbol.index in candidates:
            coefficient = expression.diff(symbol)
            trained = coefficient.free_symbols - given
            known, factor = coefficient, sympy.S.One
            if trained:
                known, factor = sympy.factor_terms(coefficient).as_independent(
                    *trained, as_Add=False
                )
            if known != 0:
                rows[symbol.field, factor][symbol.index] = known
    uses = []
    for (field, factor), row in rows.items():
        lead = next(iter(row.values()))
        if not all((c / lead).is_number for c in row.values()):
            lead = lead.as_coeff_Mul()[0]  # Dividing by a function could divide by zero.
        uses.append(_Use(factor * lead, tuple((i, c / lead) for i, c in row.items()), field))
    return uses


def _worth_merging(uses: Sequence[_Use]) -> set[Index]:
    """The derivatives of each cluster of overlapping operators, where they outnumber those."""
    clusters: list[set[Index]] = []
    for use in uses:
        overlapping = [cluster for cluster in clusters if cluster & use.indices]
        clusters = [c for c in clusters if c not in overlapping] + [use.indices.union(*overlapping)]
    merged: set[Index] = set()
    for cluster in clusters:
        if len({use.operator for use in uses if use.indices <= cluster}) < len(cluster):
            merged |= cluster
    return merged
