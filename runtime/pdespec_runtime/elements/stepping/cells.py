"""Fields and their integrals over cells, in NumPy and for all stages of a step at once.

A march asks for residuals thousands of times on one mesh. Here they are a few products of
matrices, which is ten to fifty times quicker than assembling NGSolve's linear form for each.
"""

from collections.abc import Mapping
from functools import cached_property

import ngsolve
import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.weak.records import Integral
from pdespec_compiler.symbolic.symbols import Jet, jets, variable
from pdespec_compiler.symbolic.tape import FieldTape
from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.subdivision import Mesh

_CONVERSIONS: dict[tuple[object, ...], np.ndarray] = {}
_CACHED = 30_000
"""Numbers in each array of a batch of cells, so that a formula's parts stay in the cache."""


class Local:
    """One space on the cells where it lives: which unknowns each has, and what modes they make."""

    def __init__(
        self, space: ngsolve.FESpace, offset: int, mesh: Mesh, cells: np.ndarray, degree: int
    ) -> None:
        self.cells, self.degree = cells, degree
        names = [ngsolve.ElementId(ngsolve.VOL, cell) for cell in cells.tolist()]
        self.unknowns = offset + np.array([space.GetDofNrs(name) for name in names])
        # Shape functions follow the order of a cell's vertices, which only a seam upsets.
        orders = np.argsort(self.unknowns[:, : mesh.dimension + 1], axis=1)
        _, firsts, kinds, counts = np.unique(orders, True, True, True, axis=0)
        self._kinds: list[tuple[np.ndarray, np.ndarray]] = []
        for kind in np.argsort(-counts):
            key = space.type, mesh.dimension, degree, *orders[firsts[kind]].tolist()
            if key not in _CONVERSIONS:
                element = space.GetFE(names[firsts[kind]])
                points, matrix = basis.projection(mesh.dimension, degree)
                shapes = [np.array(element.CalcShape(*p)) for p in points[:, :-1].tolist()]
                _CONVERSIONS[key] = np.transpose(shapes) @ matrix
            self._kinds.append((np.flatnonzero(kinds.ravel() == kind), _CONVERSIONS[key]))
        self.shares = mesh.shapes.volumes[cells] / mesh.shapes.volumes.sum()

    def modes(self, vectors: np.ndarray) -> np.ndarray:
        """Shape (vectors, cells, modes)."""
        own = vectors.take(self.unknowns, axis=1)
        result = own @ self._kinds[0][1]
        for rows, conversion in self._kinds[1:]:
            result[:, rows] = own[:, rows] @ conversion
        return result

    def add(self, moments: np.ndarray, residuals: np.ndarray) -> None:
        """The transpose of `modes`."""
        own = moments @ self._kinds[0][1].T
        for rows, conversion in self._kinds[1:]:
            own[:, rows] = moments[:, rows] @ conversion.T
        for residual, parts in zip(residuals, own, strict=True):
            residual += np.bincount(self.unknowns.ravel(), parts.ravel(), len(residual))

    def mean_squares(self, size: int) -> np.ndarray:
        """Of each shape function, over the region."""
        squares = np.empty(self.unknowns.shape)
        for rows, conversion in self._kinds:
            squares[rows] = np.outer(self.shares[rows], np.square(conversion).sum(axis=1))
        return np.bincount(self.unknowns.ravel(), squares.ravel(), size)


class CellIntegral:
    """`numbers` has the unknown of each space that is a single number."""

    def __init__(
        self,
        integral: Integral,
        domain: Domain,
        mesh: Mesh,
        cells: np.ndarray,
        exactness: int,
        spaces: Mapping[str, Local],
        numbers: Mapping[str, int],
    ) -> None:
        self._domain, self._mesh, self._cells, self._exactness = domain, mesh, cells, exactness
        self._terms, self._spaces, self._numbers = integral.terms, spaces, numbers
        self._points = basis.quadrature(mesh.dimension, exactness)[0]
        self._jets = list(jets(sympy.Tuple(*integral.terms.values())))
        self.fields = {symbol.field for symbol in (*self._jets, *integral.terms)}
        self._rows = {n: spaces[n].cells.searchsorted(cells) for n in self.fields & set(spaces)}
        self._tables = {}
        for degree in {spaces[name].degree for name in self._rows}:
            table = np.ascontiguousarray(basis.modes(self._points, degree).T)
            self._tables[degree] = table, basis.differentiation(mesh.dimension, degree) @ table
        self._axes = {s: self._axis(s) for s in (*self._jets, *integral.terms)}

    def _axis(self, symbol: Jet) -> int | None:
        space = self._domain.space
        return next((space.index(axis) for axis in symbol.index if axis in space), None)

    @cached_property
    def _batches(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray, FieldTape]]:
        """Some of the cells, their weights, their reference coordinates' gradients, and the terms.

        Straight and curved cells are kept apart, as the gradients in a straight one are constant.
        """
        shapes, domain, found = self._mesh.shapes, self._domain, []
        symbols = [variable(domain.time or ""), *self._jets]
        count = max(_CACHED // (3 * len(self._points)), 1)
        for is_curved in (False, True):
            chosen = np.flatnonzero((shapes.rows[self._cells] >= 0) == is_curved)
            for part in np.split(chosen, range(count, len(chosen), count)) if len(chosen) else ():
                cells = self._cells[part]
                places = np.moveaxis(shapes.positions(cells, self._points), 2, 0)
                fixed = dict(zip(map(variable, domain.space), places, strict=True))
                tape = FieldTape(list(self._terms.values()), symbols, fixed)
                weights = shapes.weights(cells, self._exactness)
                found.append((part, weights, self._gradients(cells, is_curved), tape))
        return found

    def _gradients(self, cells: np.ndarray, is_curved: bool) -> np.ndarray:
        """Shape (axes, reference coordinates, cells, points or 1)."""
        shapes = self._mesh.shapes
        spans = shapes.spans[cells, None]
        if is_curved:
            slopes = basis.differentiation(shapes.dimension, shapes.degree)
            slopes = slopes @ basis.modes(self._points, shapes.degree).T
            spans = spans + np.einsum("cxm,kmp->cpkx", shapes.bends[shapes.rows[cells]], slopes)
        return np.ascontiguousarray(np.linalg.inv(spans).transpose(2, 3, 0, 1))

    def add(self, arguments: "Arguments", residuals: np.ndarray) -> None:
        for part, weights, gradients, tape in self._batches:
            known: dict[tuple[str, bool], np.ndarray] = {}
            values = [self._value(s, arguments, part, gradients, known) for s in self._jets]
            results = tape([arguments.times[:, None, None], *values])
            shape, fluxes = (len(residuals), *weights.shape), dict[str, np.ndarray]()
            for test, result in zip(self._terms, results, strict=True):
                name, weighted = test.field, np.multiply(result, weights, out=np.empty(shape))
                if name in self._numbers:
                    residuals[:, self._numbers[name]] += weighted.sum(axis=(1, 2))
                elif (axis := self._axes[test]) is None:
                    table = self._tables[self._spaces[name].degree][0]
                    arguments.moments(name)[:, self._rows[name][part]] += weighted @ table.T
                else:
                    fluxes[name] = fluxes.get(name, 0) + gradients[axis][:, None] * weighted
            for name, flux in fluxes.items():
                slopes = self._tables[self._spaces[name].degree][1].swapaxes(1, 2)[:, None]
                arguments.moments(name)[:, self._rows[name][part]] += (flux @ slopes).sum(axis=0)

    def _value(
        self,
        symbol: Jet,
        arguments: "Arguments",
        part: np.ndarray,
        gradients: np.ndarray,
        known: dict[tuple[str, bool], np.ndarray],
    ) -> np.ndarray:
        """Shape (vectors, cells, points). `known` keeps the slopes in reference coordinates."""
        name, axis = symbol.field, self._axes[symbol]
        key = name, (is_rate := self._domain.time in symbol.index)
        if name in self._numbers:
            return arguments.vectors[is_rate][:, self._numbers[name], None, None]
        table, slopes = self._tables[self._spaces[name].degree]
        if axis is not None and key in known:
            return (gradients[axis][:, None] * known[key]).sum(axis=0)
        modes = arguments.modes(name, is_rate).take(self._rows[name][part], axis=1)
        if axis is None:
            return modes @ table
        known[key] = modes @ slopes[:, None]
        return (gradients[axis][:, None] * known[key]).sum(axis=0)


class Arguments:
    """Of some residuals. It keeps what the integrals share: the modes, and the moments of those."""

    def __init__(
        self, spaces: Mapping[str, Local], states: np.ndarray, times: np.ndarray, rates: np.ndarray
    ) -> None:
        self._spaces, self.vectors, self.times = spaces, (states, rates), times
        self._modes: dict[tuple[str, bool], np.ndarray] = {}
        self._moments: dict[str, np.ndarray] = {}

    def modes(self, name: str, is_rate: bool) -> np.ndarray:
        if (name, is_rate) not in self._modes:
            self._modes[name, is_rate] = self._spaces[name].modes(self.vectors[is_rate])
        return self._modes[name, is_rate]

    def moments(self, name: str) -> np.ndarray:
        if name not in self._moments:
            self._moments[name] = np.zeros((len(self.times), *self._spaces[name].unknowns.shape))
        return self._moments[name]

    def add_moments(self, residuals: np.ndarray) -> None:
        for name, moments in self._moments.items():
            self._spaces[name].add(moments, residuals)
