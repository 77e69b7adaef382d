"""Thin layers at the faces of a region, where diffusion is weak beside advection or reaction.

Across a face, a·u″ + b·u′ + c·u = 0 has the solutions exp(λx) with aλ² + bλ + c = 0. A large real λ
that decays into the region is a layer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.analyse.probe import Probe
from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet, jets, variable

THIN = 25.0


@dataclass(frozen=True)
class Layer:
    field: str
    face: tuple[str, float]
    rate: float
    """λ times the length of the axis: negative at its low end, and positive at its high end."""


def find_layers(system: System, equations: Sequence[Probe]) -> tuple[Layer, ...]:
    found = (layer for probe in equations for layer in _layers(system, probe))
    return tuple({(layer.field, layer.face): layer for layer in found}.values())


def _layers(system: System, probe: Probe) -> Iterator[Layer]:
    domain = system.domain
    for symbol in probe.jets:
        axis = symbol.index[0] if symbol.index else ""
        if symbol.index != (axis, axis) or axis not in set(domain.space) - set(domain.periodic):
            continue
        if any(other.index.count(axis) > 2 for other in probe.jets):
            continue
        slopes = [probe.expression.diff(jet(symbol.field, [axis] * k)) for k in (2, 1, 0)]
        low, high = domain.bounds[axis]
        for end, sign in ((low, -1), (high, 1)):
            at = {**probe.given, variable(axis): end}
            # A coefficient that depends on the solution is not known yet.
            a, b, c = (0.0 if jets(slope) else evaluate(slope, at) for slope in slopes)
            with np.errstate(all="ignore"):
                drift = -sign * np.divide(b, 2 * np.asarray(a))
                rate = (drift + np.sqrt(drift**2 - np.divide(c, a))) * (high - low)
                usual = float(np.median(np.nan_to_num(rate, nan=0, posinf=0, neginf=0)))
            if usual > THIN and any(patch.face == (axis, end) for patch in domain.patches):
                yield Layer(symbol.field, (axis, end), sign * usual)
