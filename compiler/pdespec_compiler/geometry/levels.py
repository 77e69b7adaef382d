"""Which surfaces the levels of an outline stand for, and whether a mesh can follow them."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import sympy
from sympy.core.relational import Relational

from pdespec_compiler.geometry import designs
from pdespec_compiler.geometry.cloud import Cloud
from pdespec_compiler.geometry.cuts import Contour, Cut, HalfSpace
from pdespec_compiler.geometry.domain import Domain
from pdespec_compiler.geometry.mesh import Mesh
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.geometry.quadratics import Quadratic, degree
from pdespec_compiler.geometry.shapes import Shape
from pdespec_compiler.geometry.surfaces import GeometryError
from pdespec_compiler.symbolic.inside import Inside
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable

_MOST_BRANCHES = 256
_MOST_FACES = 6000
"""Of an STL surface. Each needs a few cells of its own, however smooth the whole may look."""
_MOST_ROOTS = 2000
_SAMPLES = 2**15
"""A level is searched for changes of sign at this many points."""
_SWITCHES = sympy.Abs, sympy.Max, sympy.Min, sympy.Piecewise, sympy.sign, sympy.Heaviside


def obstacle(domain: Domain, outline: Outline) -> str | None:
    """Why the region cannot be meshed, if it cannot."""
    if not 1 <= len(domain.space) <= 3:
        return f"a mesh needs one to three space coordinates, and there are {len(domain.space)}"
    try:
        found = cuts(domain, (*outline.interfaces, *outline.seams))
    except GeometryError as error:
        return str(error)
    region = domain.solid.region
    for name, shape in region.shapes.items():
        if name not in region.used and shape not in found:
            continue
        if isinstance(shape, Cloud):
            return f"{name!r} is a cloud of points, which has no surface to mesh"
        if type(shape) is Mesh and (faces := shape.polyhedron.faces.max() + 1) > _MOST_FACES:
            return (
                f"{name!r} has {faces:,} flat faces, and a mesh can follow {_MOST_FACES:,}"
                " (decimate it in a mesh editor, or give the part as `step`)"
            )
    return None


def cuts(domain: Domain, levels: Iterable[sympy.Expr]) -> list[Cut]:
    """Surfaces that hold every change of sign of the levels, and maybe more. Shapes come first."""
    finder = _Finder(domain)
    found = [cut for level in dict.fromkeys(levels) for cut in finder.cuts(level)]
    distinct = {id(cut): cut for cut in found}.values()
    return sorted(distinct, key=lambda cut: not isinstance(cut, Shape))


class _Finder:
    def __init__(self, domain: Domain) -> None:
        self.symbols = tuple(map(variable, domain.space))
        self.low, self.high = np.transpose([domain.bounds[name] for name in domain.space]) * 1.0
        self.domain = domain

    def cuts(self, level: sympy.Expr) -> Iterator[Cut]:
        if others := sorted(map(str, level.free_symbols - set(self.symbols))):
            raise GeometryError(f"the surface {level} = 0 moves with {', '.join(others)}")
        pending, seen = [level], set()
        while pending:
            if (part := pending.pop()) in seen or not part.free_symbols:
                continue
            seen.add(part)
            if len(seen) > _MOST_BRANCHES:
                raise GeometryError(f"the surface {level} = 0 has too many branches to mesh")
            if walls := part.atoms(Inside):
                wall = min(walls, key=str)
                yield wall.shape
                pending += [part.xreplace({wall: sympy.Integer(side)}) for side in (1, -1)]
            elif part.is_Mul or (part.is_Pow and part.exp.is_number):
                pending += part.args
            elif (found := self._nested(part)) is not None:
                yield from found
            elif branches := _branches(part):
                pending += branches
            else:
                yield from self._curved(part)

    def _nested(self, level: sympy.Expr) -> list[Cut] | None:
        """The cuts of f(g), where g is one coordinate or a polynomial of degree two at most."""
        inner = list(dict.fromkeys(_polynomials(level)))
        if len(level.free_symbols) == 1 and (len(inner) > 1 or degree(inner[0]) == 1):
            (symbol,) = level.free_symbols
            axis = self.symbols.index(symbol)
            roots = _roots(level, symbol, self.low[axis], self.high[axis])
            return [HalfSpace(np.eye(len(self.low))[axis], root) for root in roots]
        first, *others = (Quadratic(g, self.symbols, self.low, self.high) for g in inner)
        value, parts = sympy.Dummy(real=True), {}
        for polynomial, fitted in zip(inner, (first, *others), strict=True):
            if not (line := fitted.in_terms_of(first)):
                return None
            parts[polynomial] = line[0] * value + line[1]
        outer = _rebuilt(level, lambda polynomial: parts[polynomial])
        found = [first.cuts(root) for root in _roots(outer, value, *first.range)]
        return None if None in found else [cut for some in found for cut in some or ()]

    def _curved(self, level: sympy.Expr) -> Iterator[Cut]:
        contour = Contour(level, self.symbols)
        points = self.low + (self.high - self.low) * designs.probes(_SAMPLES, len(self.low))
        if len(contour.axes) == 2:
            yield contour
            return
        values = contour.values(points[self.domain.solid.inside(points)])
        if (values > 0).any() and (values < 0).any():
            raise GeometryError(
                f"a mesh cannot follow the surface {level} = 0: in three coordinates it follows"
                " planes, spheres, ellipsoids, cylinders and the walls of shapes"
            )


def _polynomials(level: sympy.Expr) -> list[sympy.Expr]:
    found: list[sympy.Expr] = []

    def note(polynomial: sympy.Expr) -> sympy.Expr:
        found.append(polynomial)
        return polynomial

    _rebuilt(level, note)
    return found


def _rebuilt(node: sympy.Basic, change: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Basic:
    """An expression with each of its largest parts of degree one or two changed."""
    if not node.free_symbols:
        return node
    if degree(node) <= 2:
        return change(node)
    if node.is_Add and (terms := [term for term in node.args if 0 < degree(term) <= 2]):
        rest = (_rebuilt(term, change) for term in node.args if term not in terms)
        return sympy.Add(change(sympy.Add(*terms)), *rest)
    return node.func(*(_rebuilt(argument, change) for argument in node.args))


def _branches(level: sympy.Expr) -> list[sympy.Expr]:
    """The level with one switch set each way, and the levels at which that switch jumps."""
    switch = next((n for n in sympy.preorder_traversal(level) if isinstance(n, _SWITCHES)), None)
    if switch is None:
        return []
    values, jumps = list(switch.args), []
    if isinstance(switch, sympy.Abs):
        values.append(-switch.args[0])
    elif isinstance(switch, sympy.Piecewise):
        values = [piece for piece, _ in switch.args]
        tests = itertools.chain(*(condition.atoms(Relational) for _, condition in switch.args))
        jumps = sorted((test.lhs - test.rhs for test in tests), key=str)
    elif isinstance(switch, sympy.sign | sympy.Heaviside):
        values, jumps = [switch.func(1), switch.func(-1)], [switch.args[0]]
    return [*jumps, *(level.xreplace({switch: value}) for value in values)]


def _roots(level: sympy.Expr, symbol: sympy.Symbol, low: float, high: float) -> list[float]:
    """Where a function of one variable changes sign, by bisection to the last digit."""

    def positive(values: np.ndarray) -> np.ndarray:
        return evaluate(level, {symbol: values}) > 0

    # A narrow feature is likeliest at an end of the range, or at zero.
    near = (high - low) * np.geomspace(1e-15, 1e-3, 120)
    even = np.linspace(low, high, _SAMPLES)
    samples = np.unique(
        np.concatenate([even, low + near, high - near, near, -near]).clip(low, high)
    )
    signs = positive(samples)
    changes = np.flatnonzero(signs[1:] != signs[:-1])
    if len(changes) > _MOST_ROOTS:
        raise GeometryError(f"a formula switches over {_MOST_ROOTS} times, too often for a mesh")
    left, right, rising = samples[changes], samples[changes + 1], signs[changes + 1]
    for _ in range(64 if len(changes) else 0):
        middle = (left + right) / 2
        past = positive(middle) == rising
        left, right = np.where(past, left, middle), np.where(past, middle, right)
    return np.where(rising, left, right).tolist()
