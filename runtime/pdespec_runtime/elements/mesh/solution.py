"""Fields found by elements, as an `Approximation`. Nothing here needs NGSolve."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from sympy.core.relational import Relational

from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.load.settings import Precision
from pdespec_compiler.symbolic.inside import Inside
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import Jet, jet, jets, normal, variable
from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.coarse import lattice
from pdespec_runtime.elements.mesh.integration import Quadrature
from pdespec_runtime.elements.mesh.location import Located, locate, off_interfaces, within
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.stored import HIGHEST_DEGREE, Reader
from pdespec_runtime.elements.mesh.subdivision import Mesh

_SWITCHES = (Relational, Inside, sympy.Heaviside, sympy.sign, sympy.floor)

_MOST_LANDMARKS = 200_000
"""Beyond this many, a cell gets fewer than its degree asks for."""

_MANY_POINTS = 2_000_000
"""Of quadrature. Beyond this, it is exact for one field only, which is still of higher order than
the field's own error."""

_SPARE_DEGREES = 3
"""Of quadrature, beyond the product of two fields: for coefficients and curved cells."""


@dataclass(frozen=True, eq=False)
class ElementSolution:
    """A steady solution, or one instant of a solution in time."""

    domain: Domain
    polynomials: Mapping[str, Polynomials]
    """By field, all on one mesh. A key may also name a jet along axes that are not in space, such
    as `u∂t`; a jet of that kind which has no key is 0."""
    size: int
    unknowns: Mapping[str, float] = field(default_factory=dict)

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(name for name in self.polynomials if not Jet(name).index)

    @property
    def precision(self) -> Precision:
        return "float64"

    @property
    def mesh(self) -> Mesh:
        return next(iter(self.polynomials.values())).mesh

    @property
    def degree(self) -> int:
        return max(own.degree for own in self.polynomials.values())

    def values(self, expressions: Sequence[sympy.Expr], points: np.ndarray) -> np.ndarray:
        """See `Approximation`. On an interface, the side is that which the normal points out of."""
        domain, points = self.domain, np.asarray(points, float)
        result = np.empty((len(points), len(expressions)))
        order = max((len(symbol.index) for e in expressions for symbol in jets(e)), default=0)
        for part in basis.batches(
            len(points), 10 + basis.mode_count(len(domain.space), order) ** 2
        ):
            rows = points[part]
            spatial = rows[:, [domain.axes.index(name) for name in domain.space]]
            for column, name in zip(spatial.T, domain.space, strict=True):
                if name in domain.periodic:
                    low, high = domain.bounds[name]
                    beyond = (column < low) | (column > high)
                    column[beyond] = low + (column[beyond] - low) % (high - low)
            normals = rows[:, len(domain.axes) :] if rows.shape[1] > len(domain.axes) else None
            located = locate(self.mesh, spatial, normals=normals)
            result[part] = self._evaluate(expressions, located, spatial, domain.bind(rows))[0]
        return result

    def _evaluate(
        self,
        expressions: Sequence[sympy.Expr],
        located: Located,
        points: np.ndarray,
        columns: Mapping[sympy.Symbol, np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray]:
        """Values, and where all their fields live. Both have shape (points, expressions)."""
        known: dict[Any, Any] = {variable(name): value for name, value in self.unknowns.items()}
        known |= columns
        values = np.empty((len(points), len(expressions)))
        lives = np.ones(values.shape, bool)
        homes, groups = [self._home(jets(e)) for e in expressions], defaultdict(list)
        for index, home in enumerate(homes):
            groups[home.tobytes()].append(index)
        for indices in groups.values():
            own = [expressions[index] for index in indices]
            there = within(located, points, homes[indices[0]])
            derivatives = self._jets({s for e in own for s in jets(e)}, there, points)
            with np.errstate(all="ignore"):
                evaluator = Evaluator(
                    known | self._switches(own, there, points, known) | derivatives
                )
                for index, expression in zip(indices, own, strict=True):
                    values[:, index] = evaluator(expression)
                    # A formula may choose, by its place, among fields that live in different parts.
                    absent = np.isnan([derivatives[s] for s in jets(expression)]).any(axis=0)
                    lives[:, index] = ~(absent & np.isnan(values[:, index]))
        return values, lives

    def _home(self, symbols: Sequence[Jet]) -> np.ndarray:
        """The coarse cells in which any of some fields lives; all, if there are no fields."""
        masks = [self.polynomials[symbol.field].lives for symbol in symbols]
        return np.any(masks, axis=0) if masks else np.ones(len(self.mesh.coarse.cells), bool)

    def _switches(
        self,
        expressions: Sequence[sympy.Expr],
        located: Located,
        points: np.ndarray,
        known: dict[Any, Any],
    ) -> dict[sympy.Basic, np.ndarray]:
        """The value of each switch in the coordinates, on the side of the point's own cell."""
        found = {s for e in expressions for s in e.atoms(*_SWITCHES)}
        if not (switches := [switch for switch in found if not switch.has(Jet)]):
            return {}
        moved = off_interfaces(located, points)
        shifted = {
            symbol: known[symbol] + shift
            for symbol, shift in zip(
                map(variable, self.domain.space), (moved - points).T, strict=True
            )
        }
        evaluator = Evaluator(known | shifted)
        return {switch: evaluator(switch) for switch in switches}

    def _jets(
        self, symbols: set[Jet], located: Located, points: np.ndarray
    ) -> dict[Jet, np.ndarray]:
        space, groups = self.domain.space, defaultdict(list)
        for symbol in symbols:
            groups[jet(symbol.field, (n for n in symbol.index if n not in space))].append(symbol)
        result: dict[Jet, np.ndarray] = {}
        for key, group in groups.items():
            own = self.polynomials.get(key.name) or self.polynomials[key.field]
            wanted = [[space.index(name) for name in s.index if name in space] for s in group]
            rows = own.derivatives(within(located, points, own.lives), wanted)
            result |= dict(
                zip(group, rows if key.name in self.polynomials else 0 * rows, strict=True)
            )
        return result

    def _summands(
        self, expressions: Sequence[sympy.Expr], place: Place, others: Mapping[str, float]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of quadrature points: their cells, and the weighted values there."""
        mesh, degree = self.mesh, 2 * self.degree + _SPARE_DEGREES
        if len(mesh.cells) * len(basis.quadrature(mesh.dimension, degree)[1]) > _MANY_POINTS:
            degree -= self.degree
        rule = Quadrature(self.domain, mesh, degree, others)
        for nodes in rule.over(place):
            columns = self.domain.bind(rule.rows(nodes.points))
            columns |= dict(zip(map(normal, self.domain.space), nodes.normals.T, strict=True))
            values, lives = self._evaluate(expressions, nodes.located, nodes.points, columns)
            yield nodes.located.cells, np.where(lives, values, 0) * nodes.weights[:, None]

    def integrals(
        self, expressions: Sequence[sympy.Expr], place: Place, others: Mapping[str, float]
    ) -> np.ndarray:
        """See `Approximation`."""
        parts = (summands.sum(axis=0) for _, summands in self._summands(expressions, place, others))
        return sum(parts, np.zeros(len(expressions)))

    def cell_integrals(
        self, expression: sympy.Expr, place: Place, others: Mapping[str, float] | None = None
    ) -> np.ndarray:
        """Each cell's share of an integral. A facet's goes to the cell behind it."""
        result = np.zeros(len(self.mesh.cells))
        for cells, summands in self._summands([expression], place, others or {}):
            result += np.bincount(cells[cells >= 0], summands[cells >= 0, 0], len(result))
        return result

    def landmarks(self, others: Mapping[str, float]) -> np.ndarray:
        """Equally spaced nodes of every cell, its corners among them."""
        mesh, degree = self.mesh, max(self.degree, 1)
        cells = np.arange(len(mesh.cells))
        while (
            degree > 1 and len(cells) * basis.mode_count(mesh.dimension, degree) > _MOST_LANDMARKS
        ):
            degree -= 1
        points = mesh.shapes.positions(cells, lattice(mesh.dimension, degree))
        rows = Quadrature(self.domain, mesh, 0, others).rows(points.reshape(-1, mesh.dimension))
        return np.clip(rows, self.domain.low, self.domain.high)

    def arrays(self) -> dict[str, np.ndarray]:
        """All that `restore` needs besides the domain, as plain arrays."""
        fields = self.polynomials.values()
        return self.mesh.arrays() | {
            "solution.fields": np.array(list(self.polynomials), str),
            "solution.degrees": np.array([own.degree for own in fields]),
            "solution.size": np.array(self.size),
            "solution.unknowns": np.array(list(self.unknowns), str),
            "solution.constants": np.array(list(self.unknowns.values()), float),
            **{f"solution.values.{number}": own.values for number, own in enumerate(fields)},
        }

    @classmethod
    def restore(cls, domain: Domain, arrays: Mapping[str, np.ndarray]) -> "ElementSolution":
        """Raises ValueError if the arrays are damaged."""
        mesh, reader = Mesh.restore(arrays), Reader(arrays, "solution.")
        if mesh.dimension != len(domain.space):
            raise ValueError("the mesh does not have the dimension of the domain")
        names = reader.array("fields", "U", (None,)).tolist()
        reader.require(len(names) > 0, "fields", "is empty")
        degrees = reader.integers("degrees", (len(names),), HIGHEST_DEGREE + 1).tolist()
        fields = {}
        for number, (name, degree) in enumerate(zip(names, degrees, strict=True)):
            shape = len(mesh.cells), basis.mode_count(mesh.dimension, degree)
            values = reader.array(f"values.{number}", "f", shape).astype(float)
            fields[name] = Polynomials(mesh, degree, values)
        unknowns = reader.array("unknowns", "U", (None,)).tolist()
        constants = reader.array("constants", "f", (len(unknowns),)).tolist()
        size = int(reader.integers("size", (), np.inf))
        return cls(domain, fields, size, dict(zip(unknowns, constants, strict=True)))
