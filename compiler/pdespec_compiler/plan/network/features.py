"""Inputs that carry what a smooth network could not make: fronts, layers, holes and notches.

They only widen the family of functions, so one that turns out to be needless costs a few weights.
"""

from collections.abc import Collection

import numpy as np
import sympy

from pdespec_compiler.analyse.classify import march_of
from pdespec_compiler.analyse.fronts import Front
from pdespec_compiler.analyse.layers import Layer
from pdespec_compiler.analyse.notches import Notch
from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.geometry import Domain, Patch
from pdespec_compiler.parse.system import System
from pdespec_compiler.plan.network.faces import rounded, tidy
from pdespec_compiler.symbolic.symbols import variable

Input = tuple[sympy.Expr, float]
"""A feature, and the standard deviation of the weights that it starts with."""

_FAST_DECAY = 4.0


def features_of(system: System, scales: Scales, field: str, free: Collection[str]) -> list[Input]:
    """`free` are the axes along which the network may vary in any way."""
    domain, march, decay = system.domain, march_of(system), scales.spectrum.decay
    found: list[Input] = []
    if march and domain.time in free:
        if decay > _FAST_DECAY:
            elapsed = (variable(domain.time or "") - tidy(march[0])) / tidy(march[1] - march[0])
            found.append((_stretched(elapsed, decay), 1.0))
        # A user who lists the Fourier features has chosen the inputs.
        for front in () if system.network.fourier else scales.fronts:
            if front.field == field and front.axis in (*free, *domain.periodic):
                found += _front(domain, front, march)
    for layer in scales.layers:
        if layer.field == field and layer.face[0] in free:
            found += _layer(domain, layer)
    if set(domain.space) <= set(free):
        found += [feature for patch in domain.patches for feature in _hole(domain, patch)]
        for notch in scales.notches:
            # A grid has a point at the tip itself, where the residual has no finite value.
            if field in notch.fields and system.sampling.method != "grid":
                found += _notch(domain, notch)
    return found


def _stretched(part: sympy.Expr, rate: float) -> sympy.Expr:
    """Maps [0, 1] to about [−1, 1], with as much room for each factor of ten down to 1/rate."""
    return 2 * sympy.log(1 + rounded(rate) * part) / rounded(np.log1p(rate)) - 1


def _layer(domain: Domain, layer: Layer) -> list[Input]:
    axis, end = layer.face
    depth = (tidy(end) - variable(axis)) * tidy(np.sign(layer.rate) / np.ptp(domain.bounds[axis]))
    rate = abs(layer.rate)
    return [(sympy.exp(-tidy(rate) * depth), 0.3), (_stretched(depth, rate), 0.3)]


def _notch(domain: Domain, notch: Notch) -> list[Input]:
    """The singular harmonic functions, for values and for fluxes on the two sides."""
    size = max(np.ptp(domain.bounds[axis]) for axis in domain.space)
    x, y = (
        (variable(a) - tidy(at)) / tidy(size) for a, at in zip(domain.space, notch.tip, strict=True)
    )
    c, s = map(tidy, notch.inward)
    angle, square = sympy.atan2(c * y - s * x, c * x + s * y), x**2 + y**2
    return [
        (square ** tidy(power / 2) * wave(tidy(power) * angle), 0.3)
        for power in (notch.exponent, 2 * notch.exponent)
        for wave in (sympy.cos, sympy.sin)
    ]


def _hole(domain: Domain, patch: Patch) -> list[Input]:
    """The logarithm of the distance from a round hole's centre, as fields vary near it."""
    x = list(map(variable, domain.space))
    if patch.face or patch.is_measured or not patch.clear or not x:
        return []
    origin = dict.fromkeys(x, 0)
    curvature = np.array(sympy.hessian(patch.level, x), float)
    if not np.trace(curvature) > 0:
        return []
    slope = np.array([patch.level.diff(axis).xreplace(origin) for axis in x], float)
    centre = np.linalg.lstsq(curvature, -slope)[0]
    depth = -float(patch.level.xreplace(dict(zip(x, map(float, centre), strict=True))))
    return [(2 * sympy.log(1 + patch.level / depth) / float(np.log1p(1 / depth)) - 1, 0.6)]


def _front(domain: Domain, front: Front, march: tuple[float, float]) -> list[Input]:
    """What the heat equation makes of a jump and of a kink, and a bump between the two."""
    assert domain.time
    low, high = domain.bounds[front.axis]
    distance = (variable(front.axis) - tidy(front.position)) / tidy(high - low)
    sign = sympy.S.One
    if front.axis in domain.periodic:
        distance, sign = sympy.sin(sympy.pi * distance) / sympy.pi, sympy.cos(sympy.pi * distance)
    rate = 4 * front.diffusivity / (high - low) ** 2
    final = rate * (march[1] - march[0])
    width = sympy.sqrt(rate * (variable(domain.time) - tidy(march[0])) + 1e-14 * final)
    step, bump = sympy.erf(distance / width), width * sympy.exp(-((distance / width) ** 2))
    kink = distance * step + bump / sympy.sqrt(sympy.pi)
    features = [(kink * (3 / max(final**0.5, 1.0)), 0.5), (bump * width / final, 0.1)]
    return features + [(sign * step, 0.1)] * front.jumps
