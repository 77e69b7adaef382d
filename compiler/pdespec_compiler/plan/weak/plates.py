"""Fourth order in two or three dimensions, by a hybrid interior penalty.

The field stays continuous, and its normal slope θ on every facet is an unknown of its own, to
which each cell's slope is tied. Two Poisson problems instead would be wrong at an inner corner.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.weak.fluxes import along, order, without
from pdespec_compiler.plan.weak.probe import Probe
from pdespec_compiler.plan.weak.records import Balance, Equation, Unsupported, Wall
from pdespec_compiler.plan.weak.switches import has_jump
from pdespec_compiler.symbolic.symbols import (
    Jet,
    differentiate_piecewise,
    expanded,
    jet,
    jets,
    normal,
    variable,
)

POISSON = variable("plate.poisson")
"""The equation holds for any Poisson's ratio; the conditions on the moment decide it."""
PENALTY = variable("plate.penalty")
"""The square of the degree over the cell's height, times a safe constant."""

Dependence = Mapping[str, tuple[str, ...]]


def slope_name(space: str) -> str:
    return f"{space}.slope"


def plate_balance(
    equation: Equation, field: str, domain: Domain, depends_on: Dependence, rows: np.ndarray
) -> Balance:
    residual, space = expanded(equation.written, depends_on), domain.space
    gains = {(x, y): residual.diff(jet(field, [x, x, y, y])) for x in space for y in space}
    stiffness = {(x, y): gain / (1 if x == y else 2) for (x, y), gain in gains.items()}
    probe = Probe(domain, rows, list(stiffness.values()))
    signs = {sign for value in stiffness.values() for sign in np.sign(probe(value)).tolist()}
    if signs not in ({1}, {-1}) or any(order(k, domain) > 0 or has_jump(k) for k in gains.values()):
        reason = f"'{equation.name}' is of fourth order, but not like a plate of smooth stiffness"
        raise Unsupported(reason, span=equation.span)
    sign = int(signs.pop())

    def moment(x: str, y: str) -> sympy.Expr:
        if x != y:
            return sign * (1 - POISSON) * stiffness[x, y] * jet(field, [x, y])
        parts = ((1 if z == x else POISSON) * stiffness[x, z] * jet(field, [z, z]) for z in space)
        return sign * sympy.Add(*parts)

    bending = sympy.Add(
        *(_derive(moment(x, y), (x, y), depends_on) for x, y in itertools.product(space, repeat=2))
    )
    rest, flux = bending - sign * residual, dict.fromkeys(space, sympy.S.Zero)
    for rank in (4, 3, 2):
        for symbol in (j for j in jets(rest) if len(along(j, domain)) == rank):
            gain, axis = rest.diff(symbol), along(symbol, domain)[0]
            if probe.vanishes(gain):
                rest = rest.xreplace({symbol: sympy.S.Zero})
            elif rank < 4 and order(gain, domain) < 1 and not has_jump(gain):
                content = without(symbol, axis)
                flux[axis] += gain * content
                rest = rest.xreplace({symbol: sympy.S.Zero})
                rest -= content * _derive(gain, (axis,), depends_on)
    if order(rest, domain) > 2:
        reason = f"'{equation.name}' has high derivatives beside those of a plate"
        raise Unsupported(reason, span=equation.span)
    moments = tuple(tuple(moment(x, y) for y in space) for x in space)
    return Balance(equation, tuple(flux.values()), rest, moment=moments, field=field)


def _derive(e: sympy.Expr, axes: Sequence[str], depends_on: Dependence) -> sympy.Expr:
    for axis in axes:
        e = differentiate_piecewise(e, axis, depends_on)
    return e


def _directed(
    e: sympy.Expr, direction: Sequence[sympy.Expr], domain: Domain, depends_on: Dependence
) -> sympy.Expr:
    parts = zip(direction, domain.space, strict=True)
    return sympy.Add(*(d * _derive(e, (axis,), depends_on) for d, axis in parts))


def _form(moment: Sequence[Sequence[sympy.Expr]], a: Sequence, b: Sequence) -> sympy.Expr:
    return (sympy.Matrix(a).T * sympy.Matrix(moment) * sympy.Matrix(b))[0]


def normal_moment(balance: Balance, domain: Domain) -> sympy.Expr:
    n = [normal(axis) for axis in domain.space]
    return _form(balance.moment, n, n)


def _tangents(domain: Domain) -> list[list[sympy.Expr]]:
    """The columns of I − nn, which span a wall's tangent plane."""
    n = sympy.Matrix([normal(axis) for axis in domain.space])
    if len(n) == 2:
        return [[-n[1], n[0]]]
    return (sympy.eye(len(n)) - n * n.T).tolist()


def shear(balance: Balance, domain: Domain, depends_on: Dependence) -> sympy.Expr:
    """Kirchhoff's, on a flat wall: n·div M and the rate at which the twisting moment changes."""
    n = [normal(axis) for axis in domain.space]
    columns = zip(balance.moment, domain.space, strict=True)
    across = (
        _derive(sympy.Matrix(row).dot(sympy.Matrix(n)), (x,), depends_on) for row, x in columns
    )
    twists = (
        _directed(_form(balance.moment, n, t), t, domain, depends_on) for t in _tangents(domain)
    )
    return sympy.Add(*across, *twists)


def along_flat_wall(condition: sympy.Expr, domain: Domain, depends_on: Dependence) -> sympy.Expr:
    """A condition's second derivative along the wall, which holds there too."""
    once = ((t, _directed(condition, t, domain, depends_on)) for t in _tangents(domain))
    return sympy.Add(*(_directed(e, t, domain, depends_on) for t, e in once))


def rim_terms(balance: Balance, space: str, domain: Domain) -> dict[Jet, sympy.Expr]:
    """−M_nn(w)·gap(v) − M_nn(v)·gap(w) + penalty·gap(w)·gap(v), where gap(w) = ∂w/∂n − θ."""
    n, theta = [normal(axis) for axis in domain.space], jet(slope_name(space))
    slopes = [jet(space, [axis]) for axis in domain.space]
    gap = sympy.Add(*(a * b for a, b in zip(n, slopes, strict=True))) - theta
    bend = normal_moment(balance, domain)
    curvatures = [j for j in jets(bend) if j.field == space and len(j.index) == 2]
    rigidity = sum(
        balance.moment[i][i].diff(jet(space, [x, x])) for i, x in enumerate(domain.space)
    )
    pull = PENALTY * rigidity * gap - bend
    terms = {slope: pull * component for slope, component in zip(slopes, n, strict=True)}
    return terms | {theta: -pull} | {j: -gap * bend.diff(j) for j in curvatures}


def poisson_ratios(balance: Balance, walls: Sequence[Wall], domain: Domain) -> Iterator[sympy.Expr]:
    """Those that the conditions on moments suggest, and then 0 and 1."""
    for wall in walls if len(domain.space) == 2 else ():
        for term, _ in wall.conditions:
            if order(term.residual, domain, balance.field) != 2:
                continue
            bends = [normal_moment(balance, domain).xreplace({POISSON: nu}) for nu in (0, 1)]
            probe, (x, y) = Probe(domain, wall.rows, [term.residual]), domain.space
            symbols = [jet(balance.field, index) for index in ((x, x), (x, y), (y, y))]
            a, b = wall.rows[0, len(domain.axes) :]
            given, low, high = probe.jacobian([term.residual, *bends], symbols)[0]
            across, parallel = np.array([a * a, a * b, b * b]), np.array([b * b, -a * b, a * a])
            with np.errstate(all="ignore"):
                wanted = given @ parallel / (given @ across) * (low @ across)
                ratio = (wanted - low @ parallel) / ((high - low) @ parallel)
            if -1 < ratio < 1 + 1e-9:
                yield sympy.Rational(ratio).limit_denominator(10**9)
    yield from (sympy.S.Zero, sympy.S.One)
