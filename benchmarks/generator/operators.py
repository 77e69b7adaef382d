"""Families of equations, each with the regions and conditions that make it uniquely solvable.

Steady operators are monotone, obey a maximum principle or are kept away from resonance.
Evolution equations are damped, or grow too little over their span to amplify errors much.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product
from math import pi
from random import Random

import sympy

from benchmarks.generator import regions
from benchmarks.generator.conditions import Kind, clamped, dirichlet, free, hinged, neumann, robin
from benchmarks.generator.quantities import Axis, Field, Quantity, times
from benchmarks.generator.regions import BRICK, INTERVAL, NO_SPACE, RECTANGLE, Layout
from benchmarks.generator.solutions import coefficient, draw, signed

Terms = list[tuple[float, Quantity]]


@dataclass(frozen=True)
class Setting:
    """What an operator is built from. A steady one leaves `t` unused."""

    random: Random
    fields: list[Field]
    space: list[Axis]
    t: Axis

    def draw(self, low: float, high: float) -> float:
        return draw(self.random, low, high)


@dataclass(frozen=True)
class Family:
    """One piece of the boundary takes a condition from `anchors`; the others, from `kinds`."""

    name: str
    operator: Callable[[Setting, Field], Terms]
    layouts: tuple[Layout, ...]
    time_order: int = 0
    fields: int = 1
    anchors: tuple[Kind, ...] = (dirichlet, dirichlet, robin)
    kinds: tuple[Kind, ...] = (dirichlet, dirichlet, neumann, robin)
    may_be_periodic: bool = True


def _poisson(s: Setting, u: Field) -> Terms:
    return [(-1, u.laplacian(s.space))]


def _elliptic(s: Setting, u: Field) -> Terms:
    conduction = u.diffusion(coefficient(s.random, s.space), s.space)
    return [(-1, conduction), (s.draw(0.5, 10), coefficient(s.random, s.space) * u.excess)]


def _helmholtz(s: Setting, u: Field) -> Terms:
    """k² lies in the middle of a wide gap between the box's lowest Dirichlet eigenvalues."""
    squares = ([(n * pi / axis.width) ** 2 for n in range(1, 8)] for axis in s.space)
    eigenvalues = sorted(map(sum, product(*squares)))[:6]
    gaps = [(low, high) for low, high in pairwise(eigenvalues) if high > 1.1 * low]
    return [(1, u.laplacian(s.space)), (round(sum(s.random.choice(gaps)) / 2, 1), u.excess)]


def _transport(s: Setting, u: Field) -> Terms:
    drift = [(signed(s.random, 2, 20), u.d(axis)) for axis in s.space]
    return [*_poisson(s, u), *drift, (s.draw(0.5, 10), u.excess)]


def _semilinear(s: Setting, u: Field) -> Terms:
    increasing = (u.excess**3, u.excess.through(sympy.sinh), u.excess.through(sympy.exp))
    return [*_poisson(s, u), (s.draw(2, 20), s.random.choice(increasing))]


def _quasilinear(s: Setting, u: Field) -> Terms:
    """Kirchhoff's transform makes this Poisson's equation, if all conditions are values."""
    gain, square = s.draw(0.3, 1.5), u.excess**2
    text = f"(1 + {times(gain / square.unit, square.text)})"
    return [(-1, u.diffusion(Quantity(text, 1 + gain * square.value), s.space))]


def _exchange(s: Setting, u: Field) -> Terms:
    """The coupling is skew, so it adds no energy."""
    first, second = s.fields
    coupling = (8, second.excess) if u is first else (-8, first.excess)
    return [*_poisson(s, u), coupling, (s.draw(1, 5), u.excess**3)]


def _elasticity(s: Setting, u: Field) -> Terms:
    """Navier's equations in plane strain, with Poisson's ratio 0.3."""
    own = s.space[s.fields.index(u)]
    dilation = [(-2.5, v.d(own, axis)) for v, axis in zip(s.fields, s.space, strict=True)]
    return [*_poisson(s, u), *dilation]


def _bending(s: Setting, u: Field) -> Terms:
    foundation = [(s.draw(10, 300), u.excess)] if s.random.random() < 0.5 else []
    return [(1, u.bilaplacian(s.space)), *foundation]


def _heat(s: Setting, u: Field) -> Terms:
    varying = u.diffusion(coefficient(s.random, s.space), s.space)
    return [(1, u.d(s.t)), (-s.draw(0.05, 1), s.random.choice((u.laplacian(s.space), varying)))]


def _diffusing(s: Setting, u: Field) -> Terms:
    return [(1, u.d(s.t)), (-s.draw(0.03, 0.2), u.laplacian(s.space))]


def _plume(s: Setting, u: Field) -> Terms:
    drift = [(signed(s.random, 0.3, 1.5), u.d(axis)) for axis in s.space]
    return [*_diffusing(s, u), *drift, (s.draw(0.2, 2), u.excess)]


def _burgers(s: Setting, u: Field) -> Terms:
    return [*_diffusing(s, u), (s.draw(0.3, 1), u.excess * u.d(s.space[0]))]


def _bistable(s: Setting, u: Field) -> Terms:
    rate = s.draw(1, 3)
    return [*_diffusing(s, u), (rate, u.excess**3), (-rate, u.excess)]


def _reacting(s: Setting, u: Field) -> Terms:
    """u v and −u² cancel in the energy u² + v²."""
    first, second = (field.excess for field in s.fields)
    reaction = (1.5, first * second) if u is s.fields[0] else (-1.5, first**2)
    return [*_diffusing(s, u), reaction, (s.draw(0.5, 2), u.excess)]


def _wave(s: Setting, u: Field) -> Terms:
    extras: tuple[Terms, ...] = (
        [],
        [(s.draw(0.3, 2), u.d(s.t))],
        [(s.draw(1, 4), u.excess.through(sympy.sin))],
    )
    return [(1, u.d(s.t, s.t)), (-s.draw(0.3, 3), u.laplacian(s.space)), *s.random.choice(extras)]


def _vibrating(s: Setting, u: Field) -> Terms:
    return [(1, u.d(s.t, s.t)), (s.draw(0.02, 0.3), u.bilaplacian(s.space))]


def _kinetics(s: Setting, u: Field) -> Terms:
    """A ring of species, each fed by the next and drained by the last: a skew coupling."""
    place = s.fields.index(u)
    following, last = s.fields[place - 2].excess, s.fields[place - 1].excess
    return [(1, u.d(s.t)), (-6, following), (6, last), (s.draw(1, 8), u.excess**3)]


def _oscillator(s: Setting, u: Field) -> Terms:
    stiffness = s.draw(40, 300)
    spring = [(stiffness, u.excess), (round(stiffness * s.draw(0.05, 0.2)), u.excess**3)]
    return [(1, u.d(s.t, s.t)), (s.draw(1, 4), u.d(s.t)), *spring]


_PLANAR = (RECTANGLE, RECTANGLE, *regions.PLANE)
_STEADY = (INTERVAL, INTERVAL, RECTANGLE, *_PLANAR, BRICK, BRICK, *regions.SOLID)
_EVOLVING = (*[INTERVAL] * 12, RECTANGLE, *_PLANAR, BRICK)
_VALUES: tuple[Kind, ...] = (dirichlet,)
_SUPPORTS: tuple[Kind, ...] = (clamped, hinged)

FAMILIES = (
    Family("Poisson's equation", _poisson, _STEADY),
    Family("Diffusion with variable coefficients", _elliptic, _STEADY),
    Family(
        "The Helmholtz equation",
        _helmholtz,
        regions.BOXES,
        anchors=_VALUES,
        kinds=_VALUES,
        may_be_periodic=False,
    ),
    # A flux given at the inflow would amplify errors by exp(Pe).
    Family("Steady advection–diffusion–reaction", _transport, _STEADY, kinds=(dirichlet, robin)),
    Family("A semilinear elliptic equation", _semilinear, _STEADY),
    Family("Nonlinear conduction", _quasilinear, _STEADY, anchors=_VALUES, kinds=_VALUES),
    Family("Two coupled steady fields", _exchange, (INTERVAL, *_PLANAR), fields=2),
    Family("Plane elasticity", _elasticity, _PLANAR, fields=2, anchors=_VALUES, kinds=_VALUES),
    Family("A beam", _bending, (INTERVAL,), anchors=(clamped,), kinds=(*_SUPPORTS, free)),
    Family("A plate", _bending, (RECTANGLE, *regions.ROUND), anchors=_SUPPORTS, kinds=_SUPPORTS),
    Family("The heat equation", _heat, _EVOLVING, 1, anchors=(dirichlet, neumann, robin)),
    Family("Advection–diffusion–reaction", _plume, _EVOLVING, 1),
    Family("Burgers' equation", _burgers, (INTERVAL,), 1, kinds=(dirichlet, robin)),
    Family("A bistable reaction", _bistable, _EVOLVING, 1),
    Family("Two reacting species", _reacting, (INTERVAL, INTERVAL, RECTANGLE), 1, fields=2),
    Family("A wave equation", _wave, _EVOLVING, 2),
    Family("A vibrating beam", _vibrating, (INTERVAL,), 2, anchors=_SUPPORTS, kinds=_SUPPORTS),
    Family("Three coupled rate equations", _kinetics, (NO_SPACE,), 1, fields=3),
    Family("A Duffing oscillator", _oscillator, (NO_SPACE,), 2),
)
