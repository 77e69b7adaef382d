"""Where a field is small but its reaction is unstable, as ahead of an invading front.

An error there grows with the field, until both are as large as it is elsewhere. So it has to be
small beside the field's value in that cell, and not only beside its norm.
"""

from collections.abc import Mapping

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.symbolic.symbols import jet, jets, variable
from pdespec_compiler.symbolic.tape import FieldTape
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.simplices import greatest
from pdespec_runtime.elements.problem import WeakForm

_HARMLESS = 10.0
"""Growth by no more than this is left to the next pass."""
_MOST_EXPONENT = 200.0


class Growth:
    def __init__(self, weak: WeakForm, domain: Domain, watched: list[str]) -> None:
        self._labels, self._axes = weak.partition.cell_labels, [*domain.space, domain.time or ""]
        fields = {s.name: s.field for s in weak.formulation.spaces if s.field in watched}
        self._rates: list[tuple[str, tuple[int, ...], list[str], FieldTape]] = []
        for integral, entries in zip(weak.formulation.integrals, weak.jacobians, strict=True):
            for name, field in fields.items() if integral.over == "cells" else ():
                own, rate = jet(name), jet(name, self._axes[-1:])
                if (own, own) not in entries or (own, rate) not in entries:
                    continue
                formula = -entries[own, own] / entries[own, rate]
                slopes = (s for s in jets(formula) if s.index or s.field not in fields)
                formula = formula.xreplace(dict.fromkeys(slopes, sympy.S.Zero))
                # If it is the same for any values, the whole field grows with its errors.
                if (values := jets(formula)) and not formula.has(sympy.zoo, sympy.nan):
                    tape = FieldTape([formula], [*map(variable, self._axes), *values])
                    self._rates.append(
                        (field, integral.parts, [fields[s.field] for s in values], tape)
                    )

    def weighted(
        self, fields: Mapping[str, Polynomials], t: float, ahead: float
    ) -> dict[str, Polynomials]:
        """Each cell's values times what its errors will gain on the field's, by t + `ahead`."""
        result = dict(fields)
        for name, pieces, arguments, tape in self._rates:
            field, mesh = fields[name], fields[name].mesh
            centres, means = (
                mesh.shapes.corners.mean(axis=1),
                (fields[a].values[:, 0] for a in arguments),
            )
            exponents = np.nan_to_num(tape([*centres.T, np.float64(t), *means])[0] * ahead)
            exponents *= np.isin(self._labels, pieces)[mesh.parents]
            if exponents.max() < np.log(_HARMLESS):
                continue
            squares, volumes = (
                np.nan_to_num(np.square(field.values).sum(axis=1)),
                mesh.shapes.volumes,
            )
            room = np.sqrt(volumes @ squares / volumes.sum() / (squares + 1e-300))
            gains = np.minimum(np.exp(exponents.clip(0, _MOST_EXPONENT)), room) / _HARMLESS
            # A cell's error reaches its neighbours, where the field may be far smaller.
            gains = greatest(mesh.cells, gains[:, None], len(mesh.vertices))[mesh.cells].max(axis=1)
            values = result[name].values * np.maximum(gains, 1)[:, None]
            result[name] = Polynomials(mesh, field.degree, values)
        return result
