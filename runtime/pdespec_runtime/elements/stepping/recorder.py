"""Steps become a window as they are made: of low rank in space, and in long panels in time.

So memory follows what the solution does, and not the number of steps or of unknowns in each.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from pdespec_runtime.elements.stepping.collocation import Step
from pdespec_runtime.elements.stepping.model import Model
from pdespec_runtime.elements.stepping.tableau import Tableau
from pdespec_runtime.elements.stepping.window import PANEL_DEGREE, Window, groups

_RANK_SHARE = 0.02
"""Of the tolerance, for what the shapes leave out. It is small since fluxes magnify it."""
_PANEL_SHARE = 0.5
"""Of the tolerance. A smooth fit cannot come nearer to the steps than their own error."""
_PENDING = 128
"""Steps that are kept before they are merged."""
_MOST_SHAPES, _MOST_NUMBERS = 300, 10_000_000
"""Of one field in one window. Every step is projected on all of them."""
_ROUNDING = 1e-14

_PLACES = chebyshev.chebpts1(2 * PANEL_DEGREE)
_FIT = np.linalg.pinv(chebyshev.chebvander(_PLACES, PANEL_DEGREE))


@dataclass(frozen=True, eq=False)
class _Panel:
    begin: float
    end: float
    series: list[np.ndarray]
    """By field, shape (coefficients, the shapes known by then)."""
    scales: np.ndarray


class Recorder:
    def __init__(self, model: Model, fields: Sequence[str], tolerance: float) -> None:
        self._model, self._fields = model, fields
        self._tolerance = max(tolerance, _ROUNDING / _RANK_SHARE)
        self._columns = [list(model.watched).index(name) for name in fields]
        self._blocks = [model.watched[name] for name in fields]
        self._bases = [np.eye(int(len(block) == 1), len(block)) for block in self._blocks]
        """Orthonormal rows, in the model's `weights`."""
        self._panels: list[_Panel] = []
        self._pending: list[_Panel] = []

    @property
    def is_full(self) -> bool:
        return any(len(b) > _MOST_SHAPES or b.size > _MOST_NUMBERS for b in self._bases)

    @property
    def numbers(self) -> int:
        """In the shapes that each step is projected on."""
        return sum(basis.size for basis in self._bases)

    def add(self, step: Step, end: float, tableau: Tableau, scales: np.ndarray) -> None:
        """`scales` are what the watched fields' errors are relative to."""
        series = tableau.series[:, 1:] @ step.increments
        series[0] += step.state
        series *= self._model.weights
        scales = scales[self._columns]
        parts = [
            self._project(field, series[:, block], _RANK_SHARE * self._tolerance * scales[field])
            for field, block in enumerate(self._blocks)
        ]
        self._pending.append(_Panel(step.begin, end, parts, scales))
        if len(self._pending) >= _PENDING:
            self.flush()

    def _project(self, field: int, rows: np.ndarray, allowed: float) -> np.ndarray:
        basis = self._bases[field]
        amplitudes = rows @ basis.T
        if (
            len(basis) == rows.shape[1]
            or np.linalg.norm(rest := rows - amplitudes @ basis) < allowed
        ):
            return amplitudes
        _, sizes, new = np.linalg.svd(rest, full_matrices=False)
        # Shapes well below the threshold are taken now, while they stand clear of rounding.
        new = new[sizes > max(allowed / 4, _ROUNDING * np.linalg.norm(rows))]
        for _ in range(2):
            new = np.linalg.qr((new - new @ basis.T @ basis).T)[0].T
        self._bases[field] = np.vstack([basis, new[: rows.shape[1] - len(basis)]])
        return rows @ self._bases[field].T

    def flush(self) -> None:
        """No panel will reach across this instant."""
        self._panels += self._merged(self._pending)
        self._pending = []

    def _padded(self, panel: _Panel) -> np.ndarray:
        """The amplitudes of all fields side by side."""
        edges = self._edges()
        result = np.zeros((len(panel.series[0]), edges[-1]))
        for part, start in zip(panel.series, edges, strict=False):
            result[:, start : start + part.shape[1]] = part
        return result

    def _edges(self) -> np.ndarray:
        return np.cumsum([0, *map(len, self._bases)])

    def _merged(self, steps: list[_Panel]) -> Iterator[_Panel]:
        if steps:
            yield from self._halved(steps, np.array([self._padded(step) for step in steps]))

    def _halved(self, steps: list[_Panel], series: np.ndarray) -> Iterator[_Panel]:
        if len(steps) < 3:
            yield from steps
        elif panel := self._fitted(steps, series):
            yield panel
        else:
            middle = len(steps) // 2
            yield from self._halved(steps[:middle], series[:middle])
            yield from self._halved(steps[middle:], series[middle:])

    def _fitted(self, steps: list[_Panel], series: np.ndarray) -> _Panel | None:
        """One polynomial for all the steps, if it is near enough and has fewer coefficients."""
        begin, end, count = steps[0].begin, steps[-1].end, series.shape[1]
        breaks = 2 * (np.array([*(s.begin for s in steps), end]) - begin) / (end - begin) - 1
        if not (widths := np.diff(breaks)).all():
            return None
        samples = np.empty((len(_PLACES), series.shape[2]))
        for step, rows in groups(np.searchsorted(breaks[1:-1], _PLACES)):
            within = 2 * (_PLACES[rows] - breaks[step]) / widths[step] - 1
            samples[rows] = chebyshev.chebvander(within, count - 1) @ series[step]
        fit, checks = _FIT @ samples, chebyshev.chebpts2(count + 1)
        scales, edges = np.array([step.scales for step in steps]), self._edges()
        allowed = np.repeat(_PANEL_SHARE * self._tolerance * scales, np.diff(edges), axis=1)
        if (abs(fit[-1]) > allowed.max(axis=0)).any():
            return None
        places = breaks[:-1, None] + widths[:, None] * (checks + 1) / 2
        table = chebyshev.chebvander(places, PANEL_DEGREE)
        truth = chebyshev.chebvander(checks, count - 1) @ series
        for kept in (PANEL_DEGREE // 3, 2 * PANEL_DEGREE // 3, PANEL_DEGREE + 1):
            misfit = np.square((table[..., :kept] @ fit[:kept] - truth) / allowed[:, None])
            if kept < len(steps) * count and misfit.sum(axis=2).max() <= len(self._fields):
                parts = np.split(fit[:kept], edges[1:-1], axis=1)
                return _Panel(begin, end, parts, scales.min(axis=0))
        return None

    def window(self) -> Window | None:
        """All that has been added. More may follow."""
        if not (panels := [*self._panels, *self._merged(self._pending)]):
            return None
        counts = np.array([len(panel.series[0]) for panel in panels])
        scales = np.repeat([panel.scales for panel in panels], counts, axis=0)
        whole = np.vstack([self._padded(panel) for panel in panels])
        amplitudes, vectors = {}, []
        for field, own in enumerate(np.split(whole, self._edges()[1:-1], axis=1)):
            basis = self._bases[field]
            if len(basis) > 1:
                _, sizes, turn = np.linalg.svd(own / scales[:, [field]], full_matrices=False)
                turn = turn[: max(1, np.sum(sizes > _RANK_SHARE * self._tolerance))]
                own, basis = own @ turn.T, turn @ basis
            elif not len(basis):
                own, basis = np.zeros((len(own), 1)), np.zeros((1, basis.shape[1]))
            amplitudes[self._fields[field]] = own
            vectors.append(basis)
        breaks = np.array([*(panel.begin for panel in panels), panels[-1].end])
        model = self._model
        return Window(model.mesh, breaks, counts, amplitudes, self._shapes(vectors), model.size)

    def _shapes(self, vectors: list[np.ndarray]) -> dict[str, np.ndarray]:
        shapes: dict[str, list[np.ndarray]] = {name: [] for name in self._fields}
        for rank in range(max(map(len, vectors))):
            state = np.zeros(self._model.size)
            present = [field for field, basis in enumerate(vectors) if rank < len(basis)]
            for field in present:
                state[self._blocks[field]] = vectors[field][rank]
            unpacked = self._model.unpack(state / self._model.weights)
            for name in (self._fields[field] for field in present):
                shapes[name].append(unpacked[name])
        return {name: np.array(rows) for name, rows in shapes.items()}


def snapshot(model: Model, fields: Sequence[str], state: np.ndarray, clock: float) -> Window:
    """A window of one instant."""
    unpacked = model.unpack(state)
    return Window(
        model.mesh,
        np.array([clock, np.nextafter(clock, np.inf)]),
        np.ones(1, int),
        {name: np.ones((1, 1)) for name in fields},
        {name: unpacked[name][None] for name in fields},
        model.size,
    )
