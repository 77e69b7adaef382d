"""How fast a solution is likely to vary along each axis.

A wavenumber here is in radians per half of the axis's range: sin(4πy) on [−1, 1] has 4π.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.analyse.classify import as_linear, march_of, start_of
from pdespec_compiler.analyse.neighbours import neighbour_correlation, wavenumbers
from pdespec_compiler.analyse.probe import Probe, Size, typical
from pdespec_compiler.analyse.smoothness import series_at
from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet, variable
from pdespec_compiler.symbolic.taylor import Channels

SLOWEST = np.pi / 2
"""Half a wave across the range."""

_STEP = 0.01
"""The finite difference, as a part of half the range. It also bounds what a jump contributes."""
_SIGNAL = 0.5
_STIFF = 8.0


@dataclass(frozen=True)
class Spectrum:
    waves: Mapping[str, float]
    """The wavenumber of oscillations along each axis."""
    decay: float
    """The rate, in the same unit, at which an initial state dies away."""


def data_waves(system: System, probes: Sequence[Probe]) -> dict[str, float]:
    """The fastest variation of any forcing, prescribed value or measurement, as ‖f′‖/‖f‖."""
    waves = dict.fromkeys(system.domain.axes, SLOWEST)
    for probe in probes:
        data, at_rest = probe.expression, probe.given | dict.fromkeys(probe.jets, 0.0)
        values = evaluate(data, at_rest)
        finite = values[np.isfinite(values)]
        if not finite.size or np.ptp(finite) <= 1e-10 * np.abs(finite).max():
            continue
        for axis, (low, high) in system.domain.bounds.items():
            at = probe.given[variable(axis)]
            if variable(axis) in data.free_symbols and len(np.unique(at)) > 2:
                step = np.where(at < (low + high) / 2, 1, -1) * _STEP * (high - low) / 2
                moved = evaluate(data, {**at_rest, variable(axis): at + step})
                with np.errstate(all="ignore"):
                    slope = typical((moved - values) / _STEP)
                waves[axis] = max(waves[axis], slope / typical(finite - finite.mean()))
    for observation in system.observations:
        at, values = observation.samples.points, observation.samples.values
        if neighbour_correlation(system.domain, at, values - values.mean()) > _SIGNAL:
            found = zip(system.domain.axes, wavenumbers(system.domain, at, values), strict=True)
            waves |= {axis: max(waves[axis], float(wave)) for axis, wave in found}
    return waves


def find_spectrum(
    system: System, equations: Sequence[Probe], sizes: Mapping[str, Size], data: Mapping[str, float]
) -> Spectrum:
    """Add to the data's wavenumbers those at which the equations oscillate by themselves."""
    waves, decay = dict(data), 0.0
    for probe in equations:
        for axis, wave in _standing_waves(probe, sizes, data):
            waves[axis] = max(waves[axis], wave)
    time = system.domain.time
    if time is not None:
        rates = [_rates(probe, time, sizes, {**waves, time: 1.0}) for probe in equations]
        if data[time] > SLOWEST:
            rates = [
                _if_excited(pair, data[time], _initial_rate(system, probe, sizes))
                for pair, probe in zip(rates, equations, strict=True)
            ]
        waves[time] = max(waves[time], *(oscillation for oscillation, _ in rates))
        decay = max(rate for _, rate in rates)
    return Spectrum(waves, decay)


def _if_excited(rates: tuple[float, float], forcing: float, initial: float) -> tuple[float, float]:
    """A stiff system that starts in balance with its forcing follows that, not its own rates."""
    seen = max(forcing, initial)
    oscillation, decay = (seen if rate > _STIFF * seen else rate for rate in rates)
    return oscillation, decay


def _initial_rate(system: System, probe: Probe, sizes: Mapping[str, Size]) -> float:
    """How fast an equation changes the initial state, or infinity if that state is not known."""
    time, march = system.domain.time, march_of(system)
    leading = max(probe.jets, key=lambda s: s.index.count(time), default=None)
    if not (time and march and leading and set(leading.index) == {time}):
        return np.inf
    states = {}
    for term in system.conditions:
        linear = as_linear(term.residual, system)
        if linear and len(linear.coefficients) == 1 and start_of(term, system) is not None:
            [(index, factor)] = linear.coefficients.items()
            states[linear.field, index] = linear.data / factor
    at = {**probe.given, variable(time): np.full_like(probe.given[variable(time)], march[0])}
    values = {**at, leading: 0.0}
    for symbol in set(probe.jets) - {leading}:
        state = states.get((symbol.field, (time,) * symbol.index.count(time)))
        if state is None:
            return np.inf
        across = tuple(axis for axis in symbol.index if axis != time)
        values[symbol] = series_at(state, Channels.covering([across]), at)[-1]
    with np.errstate(all="ignore"):
        change = evaluate(probe.expression, values) / evaluate(
            probe.expression.diff(leading), values
        )
    rate = (typical(change) / sizes[leading.field].spread) ** (1 / len(leading.index))
    return rate * abs(march[1] - march[0]) / 2


def _standing_waves(
    probe: Probe, sizes: Mapping[str, Size], waves: Mapping[str, float]
) -> list[tuple[str, float]]:
    """a·u″ + b·u with a and b of one sign oscillates at √(b/a), unless time is there to act."""
    slopes, found = probe.slopes(sizes, waves), []
    if any(probe.domain.time in symbol.index for symbol in slopes):
        return []
    for symbol, slope in slopes.items():
        if len(symbol.index) == 2 and len(set(symbol.index)) == 1 and jet(symbol.field) in slopes:
            with np.errstate(all="ignore"):
                square = np.median(slopes[jet(symbol.field)] / slope)
            low, high = probe.domain.bounds[symbol.index[0]]
            if 0 < square < np.inf:
                found.append((symbol.index[0], float(np.sqrt(square)) * (high - low) / 2))
    return found


def _rates(
    probe: Probe, time: str, sizes: Mapping[str, Size], waves: Mapping[str, float]
) -> tuple[float, float]:
    """The rates of oscillation and of decay at which the highest time derivative balances the rest.

    Beside a first derivative in time, a field's own even derivatives damp; all else oscillates.
    """
    parts = probe.parts(sizes, waves)
    leading = max(parts, key=lambda s: (s.index.count(time), parts[s]), default=None)
    if leading is None or time not in leading.index or parts[leading] == 0:
        return 0.0, 0.0
    order = leading.index.count(time)
    oscillating, damping = [0.0], [0.0]
    for symbol, part in parts.items():
        if time not in symbol.index:
            damps = order == 1 and symbol.field == leading.field and len(symbol.index) % 2 == 0
            (damping if damps else oscillating).append(part / parts[leading])
    return max(oscillating) ** (1 / order), max(damping)
