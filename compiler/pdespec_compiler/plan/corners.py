"""Corners at which exact boundary values would contradict an equation of first order.

The values on two faces fix a field's whole gradient where they meet. If an equation such as
div(v) = 0 rejects that gradient, the true one jumps there, and a form is left with a residual that
no training can lower. Terms in the loss can give way a little instead, and are more accurate.
"""

import itertools
from collections.abc import Mapping

import numpy as np

from pdespec_compiler.analyse.probe import Probe
from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.analyse.smoothness import series_at
from pdespec_compiler.numeric import evaluate
from pdespec_compiler.plan.exact import Form
from pdespec_compiler.symbols import NET, jets
from pdespec_compiler.system import System
from pdespec_compiler.taylor import Channels


def pinched_fields(system: System, scales: Scales, forms: Mapping[str, Form]) -> dict[str, str]:
    """The fields that are affected, each with the name of the equation."""
    domain, found = system.domain, dict[str, str]()
    constraints = [
        term
        for term in system.equations
        if {len(symbol.index) for symbol in jets(term.residual)} == {1}
        and all(symbol.index[0] in domain.space for symbol in jets(term.residual))
    ]
    if not constraints or system.unknowns:
        return {}
    walls = [patch for patch in domain.patches if not patch.face or patch.face[0] != domain.time]
    corners = [domain.junction(*pair) for pair in itertools.combinations(walls, 2)]
    if not sum(map(len, corners)):
        return {}
    at = domain.bind(np.vstack(corners))
    channels = Channels.covering((axis,) for axis in domain.space)
    for term in constraints:
        probe, residuals = Probe(system, term.residual, term.place), []
        for slope in (1.0, -2.3):
            net = slope * (1 + sum(x / np.ptp(domain.bounds[x.name]) for x in domain.symbols))
            values = dict(at)
            for symbol in probe.jets:
                field = forms[symbol.field].expression.xreplace(
                    {NET: scales.sizes[symbol.field].spread * net}
                )
                values[symbol] = series_at(field, channels, at)[channels.plain.index(symbol.index)]
            residuals.append(evaluate(term.residual, values))
        scale = probe.scale(scales.sizes, scales.spectrum.waves)
        fixed = np.abs(residuals[0] - residuals[1]) < 1e-9 * scale
        if (fixed & (np.abs(residuals[0]) > 1e-3 * scale)).any():
            found |= dict.fromkeys(probe.fields, term.name)
    return found
