"""The flux through a wall, from the conditions on it. No list of kinds of condition is needed.

A flux depends on *slopes*: normal derivatives and pressures, which a wall's values do not give.
Conditions that hold slopes are solved for them. A condition on one field's value is held strongly,
and one on several gets a multiplier.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import sympy

from pdespec_compiler.plan.weak.probe import TOLERANCE, Probe, equilibrated, independent, ranks
from pdespec_compiler.symbolic.symbols import Jet, jet, jets

_LARGEST_INVERSE = 4
"""The adjugate of a larger matrix of formulas is too long, so its slopes become unknowns."""


@dataclass(frozen=True)
class Closure:
    held: Mapping[str, sympy.Expr]
    fluxes: Mapping[str, sympy.Expr]
    """For each space that is not held."""
    multipliers: Mapping[str, sympy.Expr] = field(default_factory=dict)
    """Each new unknown, with the condition that it holds."""
    traces: Mapping[str, sympy.Expr] = field(default_factory=dict)
    """Each slope that stays an unknown, with its equation."""
    spare: tuple[int, ...] = ()
    """The conditions that are not imposed one by one."""


@dataclass(frozen=True)
class Exchange:
    """What passes through a wall."""

    fluxes: Mapping[str, sympy.Expr]
    """By the space whose test functions it multiplies."""
    slopes: Sequence[Jet]
    constraints: Sequence[sympy.Expr]
    """Equations of first order, which hold on the wall too and may give a slope."""
    probe: Probe
    label: str
    """Sets the names of this wall's new unknowns apart."""
    time: str | None


def close(exchange: Exchange, conditions: Sequence[sympy.Expr]) -> Closure | None:
    """None if the conditions leave a flux open."""
    probe, strong = exchange.probe, {}
    conditions = [_without_idle_gradients(probe, condition) for condition in conditions]
    for number, condition in enumerate(conditions):
        match [j for j in jets(condition) if probe.depends(condition, j)]:
            case [value] if not value.index and value.field in exchange.fluxes:
                gain = condition.diff(value)
                if not gain.has(value) and value.field not in strong:
                    zeros = dict.fromkeys(jets(condition), sympy.S.Zero)
                    strong[value.field] = number, -condition.xreplace(zeros) / gain.xreplace(zeros)
    return _attempt(exchange, conditions, strong) or (
        _attempt(exchange, conditions, {}) if strong else None
    )


def _without_idle_gradients(probe: Probe, condition: sympy.Expr) -> sympy.Expr:
    """On a slanted wall, dn(w) holds the normal times the tangential gradient, which is zero."""
    zeros = {symbol: sympy.S.Zero for symbol in jets(condition) if symbol.index}
    bare = condition.xreplace(zeros)
    change = sympy.Add(*(symbol * condition.diff(symbol) for symbol in zeros))
    is_same = change != 0 and probe.vanishes(change) and not bare.has(sympy.nan, sympy.zoo)
    return bare if is_same else condition


def _attempt(
    exchange: Exchange,
    conditions: Sequence[sympy.Expr],
    strong: Mapping[str, tuple[int, sympy.Expr]],
) -> Closure | None:
    probe, slopes = exchange.probe, exchange.slopes
    fluxes = {name: flux for name, flux in exchange.fluxes.items() if name not in strong}
    used = {number for number, _ in strong.values()}
    rest = [n for n in range(len(conditions)) if n not in used]
    natural = {n: conditions[n] for n in rest if _has_slope(exchange, conditions[n])}
    essential = [n for n in rest if n not in natural]
    rates = [(), (exchange.time,)] if exchange.time else [()]
    pulls = [
        [sympy.Add(*(conditions[n].diff(jet(name, index)) for index in rates)) for name in fluxes]
        for n in essential
    ]
    sizes = np.array([[probe.cleaned(pull) for pull in row] for row in pulls])
    multipliers = {}
    for row in independent(equilibrated(sizes.transpose(2, 0, 1))[0]) if sizes.size else ():
        number, name = essential[row], f"{exchange.label}.multiplier{essential[row]}"
        multipliers[name] = conditions[number]
        used.add(number)
        reaction = sympy.Add(*(b * q for b, q in zip(pulls[row], fluxes.values(), strict=True)))
        if _has_slope(exchange, reaction):
            natural[number] = reaction - jet(name)
        else:
            fluxes = {k: fluxes[k] + b * jet(name) for k, b in zip(fluxes, pulls[row], strict=True)}
    rows, numbers = list(natural.values()), list(natural)
    if not _determines(probe, rows, list(fluxes.values()), slopes):
        rows += exchange.constraints
        if not _determines(probe, rows, list(fluxes.values()), slopes):
            return None
    solved, traces, needed = dict(fluxes), dict[str, sympy.Expr](), set()
    for names, members, unknowns in _components(probe, fluxes, rows, slopes):
        some = [rows[i] for i in members]
        found, equations, taken = _eliminate(probe, [fluxes[n] for n in names], some, unknowns)
        solved |= dict(zip(names, found, strict=True))
        traces |= equations
        needed |= {numbers[members[i]] for i in taken if members[i] < len(numbers)}
    dropped = dict.fromkeys((s for s in slopes if s.name not in traces), sympy.S.Zero)
    solved = {name: _pruned(probe, flux.xreplace(dropped)) for name, flux in solved.items()}
    renamed = {jet(name): jet(f"{exchange.label}.{name}") for name in traces}
    # More conditions than fields cannot all be imposed: only a combination of them is.
    imposed = used | needed if len(used | needed) <= len(exchange.fluxes) else used
    return Closure(
        {name: value for name, (_, value) in strong.items()},
        {name: flux.xreplace(renamed) for name, flux in solved.items()},
        multipliers,
        {renamed[jet(name)].name: e.xreplace(renamed) for name, e in traces.items()},
        tuple(n for n in range(len(conditions)) if n not in imposed),
    )


def _has_slope(exchange: Exchange, expression: sympy.Expr) -> bool:
    return any(exchange.probe.depends(expression, slope) for slope in exchange.slopes)


def _determines(
    probe: Probe, rows: Sequence[sympy.Expr], fluxes: Sequence[sympy.Expr], slopes: Sequence[Jet]
) -> bool:
    matrices, _ = equilibrated(probe.jacobian([*rows, *fluxes], slopes))
    return bool((ranks(matrices) == ranks(matrices[:, : len(rows)])).all())


def _components(
    probe: Probe,
    fluxes: Mapping[str, sympy.Expr],
    rows: Sequence[sympy.Expr],
    slopes: Sequence[Jet],
) -> Iterator[tuple[list[str], list[int], list[Jet]]]:
    """Fluxes, conditions and slopes that have nothing to do with the others."""
    pattern = np.asarray(probe.jacobian([*fluxes.values(), *rows], slopes).any(axis=0))
    pending = np.asarray(pattern[: len(fluxes)].any(axis=0))
    while pending.any():
        columns = np.arange(len(slopes)) == pending.argmax()
        for _ in slopes:
            members = np.asarray(pattern[:, columns].any(axis=1))
            columns = np.asarray(pattern[members].any(axis=0))
        pending &= ~columns
        yield (
            [name for name, member in zip(fluxes, members, strict=False) if member],
            np.flatnonzero(members[len(fluxes) :]).tolist(),
            [slope for slope, member in zip(slopes, columns, strict=True) if member],
        )


def _eliminate(
    probe: Probe, fluxes: Sequence[sympy.Expr], rows: Sequence[sympy.Expr], slopes: Sequence[Jet]
) -> tuple[list[sympy.Expr], dict[str, sympy.Expr], list[int]]:
    """The fluxes without slopes; or else equations for the slopes. And the rows that it took."""
    matrices, factors = equilibrated(probe.jacobian([*rows, *fluxes], slopes))
    given, wanted = matrices[:, : len(rows)], matrices[:, len(rows) :]
    taken = independent(given)
    pivots = [slopes[j] for j in independent(given.transpose(0, 2, 1))]
    if len(taken) == ranks(given).max():
        weights = wanted @ np.linalg.pinv(given[:, taken])
        weights[abs(weights) < TOLERANCE] = 0
        needed = [row for row, column in zip(taken, weights.T, strict=True) if column.any()]
        chosen = sympy.Matrix([rows[i] for i in taken])
        if np.allclose(weights, weights[0], rtol=1e-12, atol=0):
            constants = weights[0] * factors[taken] / factors[len(rows) :, None]
            sums = sympy.Matrix(fluxes) - sympy.Matrix(constants).applyfunc(_number) * chosen
            return [_pruned(probe, e, slopes) for e in sums], {}, needed
        gains = chosen.jacobian(pivots)
        if len(pivots) == len(taken) <= _LARGEST_INVERSE and not gains.has(*slopes):
            zeros = dict.fromkeys(slopes, sympy.S.Zero)
            inverse = gains.adjugate(method="berkowitz") / gains.det(method="berkowitz")
            values = zeros | dict(zip(pivots, -inverse * chosen.xreplace(zeros), strict=True))
            return [flux.xreplace(values) for flux in fluxes], {}, needed
    # Least squares, since there may be more rows than they have rank, as in cross(normal, t) = 0.
    zeros = dict.fromkeys((slope for slope in slopes if slope not in pivots), sympy.S.Zero)
    scaled = [_number(f) * row.xreplace(zeros) for f, row in zip(factors, rows, strict=False)]
    equations = {p.name: sympy.Add(*(row * row.diff(p) for row in scaled)) for p in pivots}
    return [flux.xreplace(zeros) for flux in fluxes], equations, list(range(len(rows)))


def _number(value: float) -> sympy.Expr:
    fraction = sympy.Rational(value).limit_denominator(10**4)
    return fraction if abs(fraction - value) <= 1e-13 * abs(value) else sympy.Float(value)


def _pruned(probe: Probe, expression: sympy.Expr, slopes: Sequence[Jet] = ()) -> sympy.Expr:
    """Without the slopes, and the other derivatives that cancel in it."""
    idle = [j for j in jets(expression) if j.index and not probe.depends(expression, j)]
    for stand_in in (sympy.S.Zero, sympy.S.One):  # A power law may be singular at zero.
        result = expression.xreplace(dict.fromkeys([*idle, *slopes], stand_in))
        if not result.has(sympy.nan, sympy.zoo):
            break
    return result
