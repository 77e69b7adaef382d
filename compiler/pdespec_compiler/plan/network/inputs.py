"""What a field's network takes as inputs, and how strongly its first layer listens to each."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.load.settings import Fourier
from pdespec_compiler.parse.system import Field, System
from pdespec_compiler.plan.network.faces import tidy
from pdespec_compiler.plan.network.features import Input, features_of
from pdespec_compiler.symbolic.symbols import variable

SPREAD = 0.6
"""First-layer weights per unit of wavenumber."""

HARMONICS = 2
"""The default for a periodic axis. Higher harmonics come from the network's nonlinearity."""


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
    if system.training.scaling:
        inputs += features_of(
            system, scales, field.name, set(field.depends_on) - {*flat, *embedded}
        )
    inputs += [
        (sympy.Piecewise((-1, side), (1, True)), SPREAD)
        for side in scales.sides.get(field.name, ())
    ]
    if fourier.constant or not inputs:
        inputs.append((sympy.S.One, SPREAD))
    return inputs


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
