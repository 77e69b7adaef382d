"""The size of an expression's parts, when each field is replaced by noise of a given size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry import Place
from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet, jets, variable

_POINTS = 256


@dataclass(frozen=True)
class Size:
    """A field varies by about `spread` around `offset`."""

    offset: float
    spread: float


def typical(values: np.ndarray) -> float:
    """A root mean square that ignores undefined values and the peak of a singularity."""
    finite = np.sort(np.abs(values[np.isfinite(values)]))
    if not finite.size or finite[-1] == 0:
        return 0.0
    clipped = np.minimum(finite, finite[int(0.95 * finite.size)] or finite[-1])
    return float(clipped[-1] * np.sqrt(np.mean((clipped / clipped[-1]) ** 2)))


class Probe:
    """One expression at sample points of its place."""

    def __init__(self, system: System, expression: sympy.Expr, place: Place) -> None:
        rng = np.random.default_rng(0)
        self.expression, self.domain = expression, system.domain
        self.jets = jets(expression)
        self.fields = {symbol.field for symbol in self.jets}
        points = np.resize(
            self.domain.draw(place, _POINTS, rng), (_POINTS, len(self.domain.columns))
        )
        self.given = self.domain.bind(points)
        self.given |= {variable(u.name): np.full(_POINTS, u.guess) for u in system.unknowns}
        self._noise = {symbol: rng.uniform(-1, 1, _POINTS) for symbol in self.jets}
        self._slopes = {symbol: expression.diff(symbol) for symbol in self.jets}

    def amplitude(self, symbol: Jet, spread: float, waves: Mapping[str, float]) -> float:
        """How large a derivative is, for a field of that spread and those wavenumbers."""
        widths = (
            self.domain.bounds[axis][1] - self.domain.bounds[axis][0] for axis in symbol.index
        )
        rates = (2 * waves[axis] / width for axis, width in zip(symbol.index, widths, strict=True))
        return spread * float(np.prod(list(rates)))

    def state(
        self, sizes: Mapping[str, Size], waves: Mapping[str, float]
    ) -> dict[sympy.Symbol, np.ndarray]:
        """A value for every symbol."""
        values = dict(self.given)
        for symbol, noise in self._noise.items():
            size = sizes[symbol.field]
            centre = 0.0 if symbol.index else size.offset
            values[symbol] = centre + noise * self.amplitude(symbol, size.spread, waves)
        return values

    def value(self, sizes: Mapping[str, Size], waves: Mapping[str, float]) -> np.ndarray:
        return evaluate(self.expression, self.state(sizes, waves))

    def slopes(
        self, sizes: Mapping[str, Size], waves: Mapping[str, float]
    ) -> dict[Jet, np.ndarray]:
        """The coefficients of the linearised expression."""
        state = self.state(sizes, waves)
        return {symbol: evaluate(slope, state) for symbol, slope in self._slopes.items()}

    def parts(self, sizes: Mapping[str, Size], waves: Mapping[str, float]) -> dict[Jet, float]:
        """How much each field and derivative contributes to the expression."""
        return {
            symbol: typical(slope) * self.amplitude(symbol, sizes[symbol.field].spread, waves)
            for symbol, slope in self.slopes(sizes, waves).items()
        }

    def scale(self, sizes: Mapping[str, Size], waves: Mapping[str, float]) -> float:
        """What the expression would be if the fields were wrong by their whole spread."""
        parts = list(self.parts(sizes, waves).values())
        return float(np.hypot.reduce([0.0, *parts])) or typical(self.value(sizes, waves)) or 1.0
