"""What a field's network takes as inputs, and how strongly its first layer listens to each."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from pdespec_compiler.analyse.classify import march_of
from pdespec_compiler.analyse.fronts import Front
from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.geometry import Domain, Patch
from pdespec_compiler.plan.faces import rounded, tidy
from pdespec_compiler.settings import Fourier
from pdespec_compiler.symbols import variable
from pdespec_compiler.system import Field, System

Input = tuple[sympy.Expr, float]
"""A feature, and the standard deviation of the weights that it starts with."""

SPREAD = 0.6
"""First-layer weights per unit of wavenumber."""

HARMONICS = 2
"""The default for a periodic axis. Higher harmonics come from the network's nonlinearity."""

_FAST_DECAY = 4.0


def inputs_of(
    system: System, scales: Scales, field: Field, flat: Mapping[str, Sequence[sympy.Expr]]
) -> list[Input]:
    """`flat` gives the features to use in place of some axes."""
    domain, waves = system.domain, scales.spectrum.waves
    fourier = system.network.fourier or Fourier()
    embedded = [
        a for a in field.depends_on if a in (*domain.periodic, *(fourier.coordinates or ()))
    ]
    inputs: list[Input] = []
    for axis in field.depends_on:
        if axis in flat:
            inputs += [(feature, SPREAD * waves[axis] * 0.7) for feature in flat[axis]]
        elif axis not in embedded:
            low, high = domain.bounds[axis]
            centred = (variable(axis) - tidy((low + high) / 2)) / tidy((high - low) / 2)
            inputs.append(
                (centred if system.training.scaling else variable(axis), SPREAD * waves[axis])
            )
    inputs += _fourier_features(system, waves, embedded, fourier)
    march, decay = march_of(system), scales.spectrum.decay
    if (
        system.training.scaling
        and march
        and decay > _FAST_DECAY
        and domain.time in set(field.depends_on) - {*flat, *embedded}
    ):
        elapsed = (variable(domain.time) - tidy(march[0])) / tidy(march[1] - march[0])
        stretched = sympy.log(1 + rounded(decay) * elapsed) / rounded(np.log1p(decay))
        inputs.append((2 * stretched - 1, 1.0))
    # A user who lists the Fourier features, or switches scaling off, has chosen the inputs.
    if system.training.scaling and march and not system.network.fourier:
        for front in scales.fronts:
            if front.field == field.name and not {front.axis, domain.time} & {
                *flat,
                *(fourier.coordinates or ()),
            }:
                inputs += _front_features(system, front, march)
    if system.training.scaling and set(domain.space) <= set(field.depends_on) - {*flat, *embedded}:
        inputs += [feature for patch in domain.patches for feature in _hole_features(domain, patch)]
    if fourier.constant or not inputs:
        inputs.append((sympy.S.One, SPREAD))
    return inputs


def _hole_features(domain: Domain, patch: Patch) -> list[Input]:
    """The logarithm of the distance from a round hole's centre, as fields vary near it."""
    x = list(map(variable, domain.space))
    if patch.face or not patch.clear or not x:
        return []
    origin = dict.fromkeys(x, 0)
    curvature = np.array(sympy.hessian(patch.level, x), float)
    if not np.trace(curvature) > 0:
        return []
    slope = np.array([patch.level.diff(axis).xreplace(origin) for axis in x], float)
    centre = np.linalg.lstsq(curvature, -slope)[0]
    depth = -float(patch.level.xreplace(dict(zip(x, map(float, centre), strict=True))))
    return [(2 * sympy.log(1 + patch.level / depth) / float(np.log1p(1 / depth)) - 1, SPREAD)]


def _front_features(system: System, front: Front, march: tuple[float, float]) -> list[Input]:
    """What the heat equation makes of a jump and of a kink, and a bump between the two."""
    assert system.domain.time
    low, high = system.domain.bounds[front.axis]
    distance = (variable(front.axis) - tidy(front.position)) / tidy(high - low)
    sign = sympy.S.One
    if front.axis in system.domain.periodic:
        distance, sign = sympy.sin(sympy.pi * distance) / sympy.pi, sympy.cos(sympy.pi * distance)
    rate = 4 * front.diffusivity / (high - low) ** 2
    final = rate * (march[1] - march[0])
    width = sympy.sqrt(rate * (variable(system.domain.time) - tidy(march[0])) + 1e-14 * final)
    step, bump = sympy.erf(distance / width), width * sympy.exp(-((distance / width) ** 2))
    kink = distance * step + bump / sympy.sqrt(sympy.pi)
    features = [(kink * (3 / max(final**0.5, 1.0)), 0.5), (bump * width / final, 0.1)]
    return features + [(sign * step, 0.1)] * front.jumps


def _fourier_features(
    system: System, waves: Mapping[str, float], axes: Sequence[str], fourier: Fourier
) -> list[Input]:
    count = fourier.harmonics or HARMONICS
    pairs = []
    for axis in axes:
        low, high = system.domain.bounds[axis]
        angle = sympy.pi * variable(axis) / tidy((high - low) / 2)
        spread = SPREAD * max(waves[axis] / np.pi, 1.0) / count**0.5
        pairs.append(
            [(sympy.cos(k * angle), sympy.sin(k * angle), spread / k) for k in range(1, count + 1)]
        )
    if fourier.products == "none" or len(axes) != 2:
        return [(wave, spread) for *both, spread in itertools.chain(*pairs) for wave in both]
    kinds = [(0, 0), (0, 1), (1, 0)] + [(1, 1)] * (fourier.products == "full")
    return [
        (first[i] * second[j], (first[2] * second[2]) ** 0.5)
        for i, j in kinds
        for first, second in itertools.product(*pairs)
    ]
