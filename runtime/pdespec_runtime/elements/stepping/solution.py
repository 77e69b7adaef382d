"""A solution in time, as an `Approximation`. Nothing here needs NGSolve."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.load.settings import Precision
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import Jet, jet, jets
from pdespec_runtime.elements.mesh.basis import batches, mode_count
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.solution import ElementSolution
from pdespec_runtime.elements.mesh.stored import Reader
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.stepping.window import Blend, Window, as_polynomials, groups

_COARSE = "coarse."
"""The arrays of a mesh that all windows share."""
_ROUNDING = 1e-9
"""Of the span: so far beyond an end, an instant still counts as that end."""
_POINTS_IN_A_SLICE = 500
"""With fewer at each instant, blending the shapes for each point is quicker than for all cells."""


@dataclass(frozen=True, eq=False)
class TimeSolution:
    """It is NaN at the instants that the run did not reach."""

    domain: Domain
    direction: int
    """−1 if it was marched back from terminal values."""
    windows: tuple[Window, ...]
    """The first is the start alone, as it was given: a wall that clashes with it acts after it."""

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(self.windows[0].shapes)

    @property
    def unknowns(self) -> Mapping[str, float]:
        return {}

    @property
    def size(self) -> int:
        return max(window.size for window in self.windows)

    @property
    def precision(self) -> Precision:
        return "float64"

    @cached_property
    def breaks(self) -> np.ndarray:
        """The instants between which it is a polynomial in time, in the order of the march."""
        parts = [window.breaks[1:] for window in self.windows[1:]]
        return self.direction * np.concatenate([self.windows[0].breaks[:1], *parts])

    @property
    def reached(self) -> float:
        """The last instant of the march."""
        return float(self.breaks[-1])

    @property
    def covered(self) -> tuple[float, float]:
        return float(self.breaks.min()), float(self.breaks.max())

    @cached_property
    def _time(self) -> str:
        return self.domain.time or ""

    def _locate(self, times: np.ndarray, wanted: set[Jet]) -> tuple[np.ndarray, np.ndarray]:
        """The window of each time, or −1, and its clock."""
        (begin, end), clock = self.direction * self.breaks[[0, -1]], self.direction * times
        margin = _ROUNDING * (end - begin)
        known = (clock >= begin - margin) & (clock <= end + margin)
        clock = np.clip(clock, begin, end)
        starts = [window.breaks[0] for window in self.windows[1:]]
        index = np.searchsorted(starts, clock, side="right")
        if not any(self._time in symbol.index for symbol in wanted):
            index[clock == begin] = 0
        elif not starts:
            known[:] = False
        return np.where(known, index, -1), clock

    def at(self, t: float, wanted: set[Jet] | None = None) -> ElementSolution | None:
        """The fields, and the rates that some jets need, as a steady solution. For one in space."""
        wanted = wanted or set(map(jet, self.fields))
        [index], [clock] = self._locate(np.array([t]), wanted)
        return None if index < 0 else self._instant(self.windows[index], clock, wanted)

    def _rates(self, wanted: set[Jet]) -> list[Jet]:
        """The fields of some jets, and their derivatives in time alone."""
        orders = {(symbol.field, symbol.index.count(self._time)) for symbol in wanted}
        orders |= {(name, 0) for name, _ in orders} or {(self.fields[0], 0)}
        return [jet(name, [self._time] * order) for name, order in sorted(orders)]

    def _instant(self, window: Window, clock: float, wanted: set[Jet]) -> ElementSolution:
        assert window.mesh
        fields = {}
        for symbol in self._rates(wanted):
            [amplitudes] = self._amplitudes(window, np.array([clock]), symbol)
            values = np.tensordot(amplitudes, window.shapes[symbol.field], 1)
            fields[symbol.name] = as_polynomials(window.mesh, values)
        return ElementSolution(self.domain, fields, window.size)

    def values(self, expressions: Sequence[sympy.Expr], points: np.ndarray) -> np.ndarray:
        """See `Approximation`."""
        points = np.asarray(points, float)
        wanted = {symbol for expression in expressions for symbol in jets(expression)}
        indices, clock = self._locate(points[:, self.domain.axes.index(self._time)], wanted)
        result = np.full((len(points), len(expressions)), np.nan)
        for index, rows in groups(indices):
            if index < 0:
                continue
            window = self.windows[index]
            instants, which = np.unique(clock[rows], return_inverse=True)
            if not window.mesh:
                result[rows] = self._lumped(window, expressions, points[rows], clock[rows], wanted)
            elif len(instants) * _POINTS_IN_A_SLICE < len(rows) or len(instants) == 1:
                for number, own in groups(which):
                    steady = self._instant(window, instants[number], wanted)
                    result[rows[own]] = steady.values(expressions, points[rows[own]])
            else:
                for own in (rows[part] for part in _batches(window, len(rows), wanted)):
                    steady = self._blended(window, clock[own], wanted)
                    result[own] = steady.values(expressions, points[own])
        return result

    def _amplitudes(self, window: Window, clock: np.ndarray, symbol: Jet) -> np.ndarray:
        order = symbol.index.count(self._time)
        return self.direction**order * window.amplitudes_at(symbol.field, clock, order)

    def _lumped(
        self,
        window: Window,
        expressions: Sequence[sympy.Expr],
        points: np.ndarray,
        clock: np.ndarray,
        wanted: set[Jet],
    ) -> np.ndarray:
        known = {
            s: self._amplitudes(window, clock, s) @ window.shapes[s.field][:, 0, 0] for s in wanted
        }
        evaluator = Evaluator({**self.domain.bind(points), **known})
        with np.errstate(all="ignore"):
            return np.column_stack(
                [np.broadcast_to(evaluator(e), len(points)) for e in expressions]
            )

    def _blended(self, window: Window, clock: np.ndarray, wanted: set[Jet]) -> ElementSolution:
        """For as many points as there are instants, each at its own."""
        assert window.mesh
        fields: dict[str, Polynomials] = {}
        for symbol in self._rates(wanted):
            shapes, amplitudes = (
                window.shapes[symbol.field],
                self._amplitudes(window, clock, symbol),
            )
            first = as_polynomials(window.mesh, shapes[0])
            fields[symbol.name] = Blend(first.mesh, first.degree, first.values, shapes, amplitudes)
        return ElementSolution(self.domain, fields, window.size)

    def integrals(
        self, expressions: Sequence[sympy.Expr], place: Place, others: Mapping[str, float]
    ) -> np.ndarray:
        """See `Approximation`."""
        if not self.domain.space:
            return self.values(expressions, self.landmarks(others))[0]
        wanted = {symbol for expression in expressions for symbol in jets(expression)}
        if (steady := self.at(others[self._time], wanted)) is None:
            return np.full(len(expressions), np.nan)
        return steady.integrals(expressions, place, others)

    def landmarks(self, others: Mapping[str, float]) -> np.ndarray:
        """See `Approximation`."""
        if not self.domain.space:
            return np.array([[others[name] for name in self.domain.axes]])
        steady = self.at(float(np.clip(others[self._time], *self.covered)))
        assert steady
        return steady.landmarks(others)

    def arrays(self) -> dict[str, np.ndarray]:
        """All that `restore` needs besides the domain, as plain arrays."""
        result = {
            "time.fields": np.array(self.fields, str),
            "time.direction": np.array(self.direction),
        }
        meshes: dict[Mesh | None, int] = {}
        for number, window in enumerate(self.windows):
            result |= {f"window.{number}.{key}": array for key, array in window.arrays().items()}
            if window.mesh and window.mesh not in meshes:
                prefix = f"grid.{len(meshes)}."
                for key, array in window.mesh.arrays().items():
                    result[key if key.startswith(_COARSE) else prefix + key] = array
            meshes.setdefault(window.mesh, len(meshes))
        return result | {"time.meshes": np.array([meshes[w.mesh] for w in self.windows])}

    @classmethod
    def restore(cls, domain: Domain, arrays: Mapping[str, np.ndarray]) -> "TimeSolution":
        """Raises ValueError if the arrays are damaged."""
        reader = Reader(arrays, "time.")
        fields = reader.array("fields", "U", (None,)).tolist()
        direction = int(reader.integers("direction", (), 2, start=-1))
        numbers = reader.integers("meshes", (None,), len(arrays)).tolist()
        reader.require(bool(fields and numbers and direction and domain.time), "fields", "is empty")
        meshes = _meshes(arrays, set(numbers), domain) if domain.space else {}
        windows = tuple(
            Window.restore(Reader(arrays, f"window.{index}."), meshes.get(number), fields)
            for index, number in enumerate(numbers)
        )
        solution = cls(domain, direction, windows)
        in_order = (direction * np.diff(solution.breaks) > 0).all()
        reader.require(in_order, "meshes", "lists windows that overlap")
        return solution


def _meshes(arrays: Mapping[str, np.ndarray], numbers: set[int], domain: Domain) -> dict[int, Mesh]:
    shared = {key: arrays[key] for key in arrays if key.startswith(_COARSE)}
    own: dict[str, dict[str, np.ndarray]] = {}
    for key in arrays:
        kind, _, rest = key.partition(".")
        number, _, name = rest.partition(".")
        if kind == "grid":
            own.setdefault(number, {})[name] = arrays[key]
    meshes = {number: Mesh.restore(shared | own.get(str(number), {})) for number in numbers}
    if any(mesh.dimension != len(domain.space) for mesh in meshes.values()):
        raise ValueError("the mesh does not have the dimension of the domain")
    return meshes


def _batches(window: Window, points: int, wanted: set[Jet]) -> Iterator[slice]:
    """So small that an `ElementSolution` does not divide them again."""
    assert window.mesh
    order = max((len(symbol.index) for symbol in wanted), default=0)
    gathered = max(len(shapes) * shapes.shape[2] for shapes in window.shapes.values())
    return batches(points, 10 + gathered + mode_count(window.mesh.dimension, order) ** 2)
