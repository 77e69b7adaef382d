"""Networks for the fields, and the scales between their outputs and the user's units."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import sympy

from pdespec_compiler.analyse.probe import Size
from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.analyse.smoothness import region_samples
from pdespec_compiler.load.settings import Activation
from pdespec_compiler.parse.system import Field, System, Unknown
from pdespec_compiler.plan.network.ansatz import Ansatz, Architecture
from pdespec_compiler.plan.network.exact import Form
from pdespec_compiler.plan.network.features import Input
from pdespec_compiler.plan.network.inputs import inputs_of
from pdespec_compiler.plan.network.records import Schedule
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import NET

LAYERS = 3
HEADROOM = 10.0
"""Multiplies the gains under Gauss–Newton. A field is linear in the last layer's weights, so they
need far less damping than the others, and a larger gain is how they get less."""
FIRST_SIZE = (400, 650, 900, 1100)
"""The parameters of a network that will grow, for one field of one, two, three or more axes."""
_INVERSE_SIZE = 5000
"""Small enough for standard errors."""
OSCILLATORY = 8.0
"""The wavenumber from which the first layer is of sines. Below it tanh does as well, faster."""


def plan_ansatz(
    system: System, scales: Scales, forms: Mapping[str, Form], schedule: Schedule
) -> Ansatz:
    settings = system.network
    sharing: dict[tuple[Input, ...], list[str]] = defaultdict(list)
    for field in system.fields:
        inputs = inputs_of(system, scales, field, dict(forms[field.name].flat_inputs))
        sharing[tuple(inputs)].append(field.name)
    waves: Activation = "sin" if max(scales.spectrum.waves.values()) > OSCILLATORY else "tanh"
    first = settings.activation or waves
    rest: Activation = settings.activation or "tanh"
    networks = tuple(
        Architecture(
            settings.kind,
            tuple(feature for feature, _ in inputs),
            tuple(fields),
            (first, *[rest] * ((settings.layers or LAYERS) - 1)),
            settings.width or 1,
            settings.weight_norm,
            tuple(float(spread) for _, spread in inputs) if system.training.scaling else None,
        )
        for inputs, fields in sharing.items()
    )
    headroom = HEADROOM if schedule.optimisers[0].second_order else 1.0
    scaled = {
        f.name: _scaled(system, f, forms[f.name].expression, scales.sizes[f.name], headroom)
        for f in system.fields
    }
    ansatz = Ansatz(
        networks,
        {name: form for name, (form, _) in scaled.items()},
        {name: gain for name, (_, gain) in scaled.items()},
        {unknown.name: _trainable(unknown) for unknown in system.unknowns},
    )
    if settings.width:
        return ansatz
    if not schedule.grows:
        size = schedule.optimisers[0].parameters
        return ansatz.sized(min(size, _INVERSE_SIZE) if system.observations else size)
    axes = min(len(system.domain.axes), len(FIRST_SIZE))
    return ansatz.sized(FIRST_SIZE[axes - 1] * len(system.fields) ** 0.2)


def _scaled(
    system: System, field: Field, form: sympy.Expr, size: Size, headroom: float
) -> tuple[sympy.Expr, float]:
    """A form and a gain with which outputs of order one span the field's values."""
    if field.scale is not None or not system.training.scaling:
        return form, field.scale or 1.0
    values = system.domain.bind(region_samples(system.domain)[::8])
    slope = form.diff(NET)
    if not slope.has(NET):
        return form, headroom * size.spread / (
            float(np.nanmax(np.abs(evaluate(slope, values)))) or 1.0
        )
    # A transform such as exp(net) is centred where it gives a value that the field should have.
    shifts = np.array(sorted(np.arange(-60, 60, 0.5), key=abs))
    levels = evaluate(form, {**values, NET: shifts[:, None]}).mean(axis=1)
    misses = np.nan_to_num(np.abs(levels - (size.offset or size.spread)), nan=np.inf)
    shift = float(shifts[np.argmax(misses <= misses.min() + size.spread / 4)])
    return form.xreplace({NET: NET + shift}), headroom


def _trainable(unknown: Unknown) -> sympy.Expr:
    """An unknown in terms of a number that starts at zero and moves by about one."""
    if unknown.bounds is None:
        return unknown.guess + (abs(unknown.guess) or 1.0) * NET
    low, high = unknown.bounds
    # At a bound the slope is zero, so the start keeps a little way from it.
    start = np.arctanh(np.clip(2 * (unknown.guess - low) / (high - low) - 1, -0.98, 0.98))
    return low + (high - low) * (1 + sympy.tanh(NET / 2 + float(start))) / 2
