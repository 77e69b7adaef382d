"""A solution in time, as an `Approximation`. Nothing here needs NGSolve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain, Place
from pdespec_compiler.load.settings import Precision
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import Jet, jet, jets
from pdespec_runtime.elements.mesh.basis import batches
from pdespec_runtime.elements.mesh.solution import ElementSolution
from pdespec_runtime.elements.mesh.stored import Reader
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.stepping.window import Window, as_polynomials, groups

_COARSE = "coarse."
"""The arrays of a mesh that all windows share."""
_ROUNDING = 1e-9
"""Of the span: so far beyond an end, an instant still counts as that end."""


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

    def _instant(self, window: Window, clock: float, wanted: set[Jet]) -> ElementSolution:
        assert window.mesh
        orders = {(symbol.field, symbol.index.count(self._time)) for symbol in wanted}
        orders |= {(symbol.field, 0) for symbol in wanted}  # A field says where its rates live.
        fields = {
            jet(name, [self._time] * order).name: as_polynomials(
                window.mesh, self.direction**order * window.coefficients(name, clock, order)
            )
            for name, order in sorted(orders) or [(self.fields[0], 0)]
        }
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
            if window.mesh and _is_slices(window, len(instants), len(rows)):
                for number, own in groups(which):
                    steady = self._instant(window, instants[number], wanted)
                    result[rows[own]] = steady.values(expressions, points[rows[own]])
                continue
            for part in batches(len(rows), sum(map(len, window.shapes.values()))):
                own = rows[part]
                known = self._scattered(window, clock[own], points[own], wanted)
                evaluator = Evaluator({**self.domain.bind(points[own]), **known})
                with np.errstate(all="ignore"):
                    for column, expression in enumerate(expressions):
                        result[own, column] = evaluator(expression)
        return result

    def _scattered(
        self, window: Window, clock: np.ndarray, points: np.ndarray, wanted: set[Jet]
    ) -> dict[Jet, np.ndarray]:
        """Each point has its own instant, so it is the shapes that are evaluated."""
        found = {}
        in_space = {s: jet(s.field, (n for n in s.index if n != self._time)) for s in wanted}
        shapes = self._shapes_at(window, points, set(in_space.values()))
        for symbol in wanted:
            order = symbol.index.count(self._time)
            amplitudes = self.direction**order * window.amplitudes_at(symbol.field, clock, order)
            found[symbol] = (amplitudes * shapes[in_space[symbol]]).sum(axis=1)
        return found

    def _shapes_at(
        self, window: Window, points: np.ndarray, wanted: set[Jet]
    ) -> dict[Jet, np.ndarray]:
        if not (window.mesh and wanted):
            return {symbol: window.shapes[symbol.field][:, 0, 0] for symbol in wanted}
        fields = {
            f"{name}.{number}": as_polynomials(window.mesh, shape)
            for name in {symbol.field for symbol in wanted}
            for number, shape in enumerate(window.shapes[name])
        }
        counts = {symbol: len(window.shapes[symbol.field]) for symbol in wanted}
        each = [jet(f"{s.field}.{n}", s.index) for s, count in counts.items() for n in range(count)]
        table = ElementSolution(self.domain, fields, window.size).values(each, points)
        return dict(zip(counts, np.split(table, np.cumsum([*counts.values()]), 1), strict=False))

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


def _is_slices(window: Window, instants: int, points: int) -> bool:
    """Whether summing the shapes at each instant is cheaper than evaluating each at every point."""
    shapes = next(iter(window.shapes.values()))
    call = 200 + shapes.shape[1] / 10  # In evaluations of one shape at one point.
    return instants == 1 or instants * call < len(shapes) * (call / 4 + points)
