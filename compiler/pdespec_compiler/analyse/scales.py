"""How large each field is and how fast it varies, from the data and from dominant balance.

Every estimate is a ratio of the problem's own quantities, so none depends on the units.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.analyse.branches import restricted_argument
from pdespec_compiler.analyse.classify import as_linear
from pdespec_compiler.analyse.fronts import Front, find_fronts
from pdespec_compiler.analyse.layers import Layer, find_layers
from pdespec_compiler.analyse.neighbours import neighbour_correlation
from pdespec_compiler.analyse.notches import Notch, find_notches
from pdespec_compiler.analyse.probe import Probe, Size, typical
from pdespec_compiler.analyse.spectrum import Spectrum, data_waves, find_spectrum
from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse.system import System
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet, jets

_ROUNDING = 1e-12
_NOISE_ROWS = 200


@dataclass(frozen=True)
class Scales:
    sizes: Mapping[str, Size]
    reasons: Mapping[str, str]
    """Where each field's size comes from."""
    spectrum: Spectrum
    fronts: tuple[Front, ...]
    layers: tuple[Layer, ...]
    notches: tuple[Notch, ...]
    sides: Mapping[str, tuple[Boolean, ...]] = dataclasses.field(default_factory=dict)
    """For each field, one side of every wall across which it may break."""


def find_scales(system: System) -> Scales:
    equations = [Probe(system, term.residual, term.place) for term in system.equations]
    conditions = [Probe(system, term.residual, term.place) for term in system.conditions]
    waves = data_waves(system, equations + conditions)
    sizes = {field.name: _from_values(system, field.name, conditions) for field in system.fields}
    noise = {name: size for name, size in sizes.items() if _is_all_noise(system, name)}
    sizes |= {name: replace(size, spread=0.0) for name, size in noise.items()}
    reasons = {name: "its prescribed values" for name, size in sizes.items() if size.spread}

    prescribed = set(reasons)
    still = {name: replace(size, spread=0.0) for name, size in sizes.items()}
    # A term that has a field without prescribed values, such as a pressure, may be balanced by it.
    forced = [[p for p in probes if p.fields <= prescribed] for probes in (equations, conditions)]
    for name in prescribed:
        driven = _from_balance(name, forced[0], forced[1], still, waves)
        if driven > 3 * sizes[name].spread:
            sizes[name], reasons[name] = replace(sizes[name], spread=driven), "its forcing"
    while len(reasons) < len(sizes):
        pending = [name for name in sizes if name not in reasons]
        found = {name: _from_balance(name, equations, conditions, sizes, waves) for name in pending}
        found |= {n: max(found[n], noise[n].spread) for n in noise if n in found}
        if not any(found.values()):
            found = {pending[0]: abs(sizes[pending[0]].offset) or 1.0}
            reasons[pending[0]] = "its offset or 1, since nothing drives it"
        for name, spread in found.items():
            if spread:
                sizes[name] = replace(sizes[name], spread=spread)
                reasons.setdefault(name, "the terms that it has to balance")

    for field in system.fields:
        if field.scale is not None and field.form is None:
            sizes[field.name] = replace(sizes[field.name], spread=field.scale)
            reasons[field.name] = "the spec"
        sizes[field.name] = _where_defined(field.name, system, sizes, waves)
    spectrum = find_spectrum(system, equations, sizes, waves)
    fronts = find_fronts(system, equations, sizes, waves)
    layers, notches = find_layers(system, equations), find_notches(system, equations)
    return Scales(sizes, reasons, spectrum, fronts, layers, notches)


def _from_values(system: System, field: str, conditions: Sequence[Probe]) -> Size:
    """The range of what conditions, data and a guess give a field, or draw it towards."""
    fixed = [o.samples.values for o in system.observations if o.quantity == jet(field)]
    guess = next(each.guess for each in system.fields if each.name == field)
    if guess is not None:
        fixed.append(evaluate(guess, Probe(system, guess, INTERIOR).given))
    ambient: list[np.ndarray] = []
    for probe in conditions:
        linear = as_linear(probe.expression, system)
        if linear and linear.field == field and () in linear.coefficients:
            values = evaluate(linear.data / linear.coefficients[()], probe.given)
            (fixed if linear.is_value else ambient).append(values)
    values = np.concatenate([[], *(fixed or ambient)])
    values = values[np.isfinite(values)]
    if not values.size:
        return Size(0.0, 0.0)
    offset, spread = (values.max() + values.min()) / 2, np.ptp(values) / 2
    return Size(float(offset), float(spread) if spread > _ROUNDING * abs(offset) else 0.0)


def _is_all_noise(system: System, field: str) -> bool:
    """Whether a field's measurements differ as much between neighbours as they do overall."""
    sets = [o.samples for o in system.observations if o.quantity == jet(field)]
    varying = [samples for samples in sets if np.ptp(samples.values) > 0]
    if not varying or min(len(samples.values) for samples in varying) < _NOISE_ROWS:
        return False
    return all(
        neighbour_correlation(system.domain, s.points, s.values - s.values.mean()) < 0.2
        for s in varying
    )


def _from_balance(
    field: str,
    equations: Sequence[Probe],
    conditions: Sequence[Probe],
    sizes: Mapping[str, Size],
    waves: Mapping[str, float],
) -> float:
    """Any flux may set a field's size; of the equations, the one where it counts most does."""
    inside, outside = (
        [s for p in probes if field in p.fields and (s := _balancing(p, field, sizes, waves))]
        for probes in (equations, conditions)
    )
    return max([min(inside, default=0.0), *outside])


def _balancing(
    probe: Probe, field: str, sizes: Mapping[str, Size], waves: Mapping[str, float]
) -> float:
    """The spread at which a field changes a term by as much as the rest of it amounts to, or 0."""

    def value(spread: float) -> np.ndarray:
        return probe.value({**sizes, field: replace(sizes[field], spread=spread)}, waves)

    offset = abs(sizes[field].offset)
    rest = value(0.0)
    drive = typical(rest)

    def excess(exponent: float) -> float:
        """The logarithm of the change over the drive."""
        with np.errstate(all="ignore"):
            change = value(10.0**exponent) - rest
            overflows = not np.isfinite(change).any() or np.isinf(change).any()
            return np.inf if overflows else float(np.log10(typical(change) / drive))

    low, high = (np.log10(offset * _ROUNDING) if offset else -40.0), 40.0
    if drive == 0 or (below := excess(low)) >= 0 or (above := excess(high)) < 0:
        return 0.0
    while high - low > 0.1:
        middle = (low + high) / 2
        if (there := excess(middle)) >= 0:
            high, above = middle, there
        else:
            low, below = middle, there
    # Exact for a power law, so that the result does not depend on where the units put the bracket.
    part = above / (above - below) if np.isfinite(above - below) else 0.0
    return float(10.0 ** (high - part * (high - low)))


def restricted_arguments(expression: sympy.Expr) -> list[sympy.Expr]:
    """What must stay positive: arguments of logarithms and bases of fractional powers."""
    found = {restricted_argument(node) for node in expression.atoms(sympy.Pow, sympy.log)}
    return sorted((argument for argument in found if argument is not None), key=str)


def _where_defined(
    field: str, system: System, sizes: Mapping[str, Size], waves: Mapping[str, float]
) -> Size:
    """Move a field's offset off a point at which the equations are undefined, such as log(0)."""
    size = sizes[field]
    arguments = [
        argument
        for term in system.equations
        for argument in restricted_arguments(term.residual)
        + [node.base**2 for node in term.residual.atoms(sympy.Pow) if node.exp.is_negative]
        if jets(argument) == [jet(field)]
    ]
    probes = [Probe(system, argument, INTERIOR) for argument in arguments]
    for shift in (0, 1, -1):
        still = {field: Size(size.offset + shift * size.spread, 0.0)}
        if all((probe.value(still, waves) > 0).all() for probe in probes):
            return Size(still[field].offset, size.spread)
    return size
