"""Corners at which exact boundary values contradict an equation.

The values on two faces fix a field's gradient where they meet, and its second derivatives along
them. If an equation rejects those, the true solution is singular there.

- With an equation of first order, such as div(v) = 0, the gradient jumps. A form would be left with
  a residual that no training can lower; terms in the loss can give way a little instead.
- With one of second order on a rectangle, such as Δu = 1, the solution has a term r² log r of known
  size, which is added to the form.
"""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
import sympy

from pdespec_compiler.analyse.probe import Probe
from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.analyse.smoothness import series_at
from pdespec_compiler.geometry import Domain
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.network.exact import Form
from pdespec_compiler.plan.network.faces import tidy
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import NET, jet, jets, variable
from pdespec_compiler.symbolic.taylor import Channels


def pinched_fields(system: System, scales: Scales, forms: Mapping[str, Form]) -> dict[str, str]:
    """The fields whose gradient jumps, each with the name of the equation."""
    found: dict[str, str] = {}
    for term in system.equations:
        symbols = jets(term.residual)
        is_constraint = all(
            len(s.index) == 1 and s.index[0] in system.domain.space for s in symbols
        )
        if is_constraint and _contradictions(system, scales, forms, term):
            found |= {symbol.field: term.name for symbol in symbols}
    return found


def with_corner_terms(
    system: System, scales: Scales, forms: Mapping[str, Form], is_sound: Callable[[str, Form], bool]
) -> dict[str, Form]:
    """`is_sound` says whether a field's form still meets its exact conditions. The term keeps
    values on the sides, but not slopes."""
    domain, result = system.domain, dict(forms)
    if domain.region or len(domain.space) != 2 or len(domain.axes) != 2:
        return result
    for term in system.equations if system.training.scaling else ():
        highest = [symbol for symbol in jets(term.residual) if len(symbol.index) >= 2]
        field = highest[0].field if highest else ""
        straight = [jet(field, [axis, axis]) for axis in domain.space]
        if set(highest) != set(straight) or forms[field].flat_inputs:
            continue
        slopes = [term.residual.diff(symbol) for symbol in straight]
        if any(map(jets, slopes)) or any(f.form is not None for f in system.fields):
            continue
        for corner, residual in _contradictions(system, scales, result, term):
            a, b = (float(evaluate(slope, domain.bind(corner[None]))[0]) for slope in slopes)
            if a * b > 0:
                added = _singular(domain, corner, b / a) * tidy(-residual / (np.pi * a))
                if is_sound(field, form := Form(result[field].expression + added)):
                    result[field] = form
    return result


def _singular(domain: Domain, corner: np.ndarray, ratio: float) -> sympy.Expr:
    """A function that is zero on all four sides, with u_xx + ratio·u_yy = π at one corner."""
    parts, lengths = [], []
    for axis, stretch in zip(domain.space, (1.0, ratio**-0.5), strict=True):
        low, high = domain.bounds[axis]
        near, far = sorted((low, high), key=lambda end: abs(end - corner[domain.axes.index(axis)]))
        parts.append((variable(axis) - tidy(near)) / tidy(far - near))
        lengths.append(stretch * (high - low))
    # The shift keeps every derivative finite at the corner itself.
    x, y = (s * tidy(n / min(lengths)) + 1e-16 for s, n in zip(parts, lengths, strict=True))
    harmonic = x * y * sympy.log(x**2 + y**2) + (x**2 - y**2) * sympy.atan2(y, x)
    fading = (1 - parts[0] ** 2) * (1 - parts[1] ** 2)
    return tidy(min(lengths) ** 2) * (harmonic + sympy.pi / 2 * y**2) * fading


def _contradictions(
    system: System, scales: Scales, forms: Mapping[str, Form], term: Term
) -> list[tuple[np.ndarray, float]]:
    """The points between two walls where a residual is the same for any network, and not zero."""
    domain, symbols = system.domain, jets(term.residual)
    slopes = (forms[symbol.field].expression.diff(NET) for symbol in symbols)
    if system.unknowns or len(domain.space) < 2 or all(slope.is_number for slope in slopes):
        return []
    walls = [patch for patch in domain.patches if patch.sheet and patch.clear]
    corners = [domain.junction(*pair) for pair in itertools.combinations(walls, 2)]
    if not sum(map(len, corners)):
        return []
    points = np.unique(np.vstack(corners), axis=0)
    at = domain.bind(points)
    channels, residuals = Channels.covering(symbol.index for symbol in symbols), []
    for slope in (1.0, -2.3):
        net = slope * (1 + sum(x / np.ptp(domain.bounds[x.name]) for x in domain.symbols))
        values = dict(at)
        for field in {symbol.field for symbol in symbols}:
            form = forms[field].expression.xreplace({NET: scales.sizes[field].spread * net})
            series = dict(zip(channels.plain, series_at(form, channels, at), strict=True))
            values |= {symbol: series[symbol.index] for symbol in symbols if symbol.field == field}
        residuals.append(evaluate(term.residual, values))
    scale = Probe(system, term.residual, term.place).scale(scales.sizes, scales.spectrum.waves)
    with np.errstate(invalid="ignore"):
        fixed = np.abs(residuals[0] - residuals[1]) < 1e-9 * scale
    unmet = fixed & (np.abs(residuals[0]) > 1e-3 * scale)
    return list(zip(points[unmet], residuals[0][unmet], strict=True))
