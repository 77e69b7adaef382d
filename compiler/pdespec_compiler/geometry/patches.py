"""The smooth pieces of the boundary as formulas, from which exact constraints are built."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy

from pdespec_compiler.geometry.atlas import Atlas
from pdespec_compiler.geometry.ovals import Oval
from pdespec_compiler.geometry.places import Place, Site
from pdespec_compiler.geometry.solid import TOLERANCE, Sheet
from pdespec_compiler.geometry.surfaces import Measured
from pdespec_compiler.symbolic import symbols
from pdespec_compiler.symbolic.numeric import evaluate


@dataclass(frozen=True)
class Patch:
    """A face in time, or all of the boundary in one smooth surface that faces the same way.

    Formulas are built on demand, since SymPy takes long over a polygon of many edges.
    """

    face: tuple[str, float] | None
    """The axis and its value, if the patch lies in an axis-aligned plane."""
    place: Place
    label: str
    atlas: Atlas = field(compare=False, repr=False)
    sheet: Sheet | None = field(compare=False, repr=False)
    """`None` for a face in time."""

    @property
    def is_measured(self) -> bool:
        """Whether it is the curved wall of a shape from a file, and so has no formulas."""
        return bool(self.sheet and self.sheet.is_measured)

    @cached_property
    def level(self) -> sympy.Expr:
        """A polynomial that is zero on the patch, positive just inside, and at most about 1."""
        if self.face and not self.sheet:
            time, here = self.face
            (there,) = set(self.atlas.domain.bounds[time]) - {here}
            return (symbols.variable(time) - here) / (there - here)
        assert self.sheet and not isinstance(self.sheet.surface, Measured)
        # A convex level peaks on the outline, and a concave one at the centre of its surface.
        centre = np.clip(self.sheet.surface.origin, *self.atlas.solid.extent)
        samples = np.vstack([self.atlas.solid.outline, centre])
        variables = map(symbols.variable, self.atlas.domain.space)
        values = evaluate(self._outward, dict(zip(variables, samples.T, strict=True)))
        return -self._outward / float(np.abs(values).max())

    @cached_property
    def normal(self) -> Mapping[sympy.Symbol, sympy.Expr]:
        """The components of the outward unit normal on the patch; zeros on a face in time."""
        space = self.atlas.domain.space
        slopes = [self._outward.diff(symbols.variable(x)) for x in space]
        if self.sheet and isinstance(self.sheet.surface, Oval):
            slopes = [slope / sympy.sqrt(sum(s**2 for s in slopes)) for slope in slopes]
        return dict(zip(map(symbols.normal, space), slopes, strict=True))

    @cached_property
    def clear(self) -> bool:
        """Whether there is a `level`, positive in all the rest of the closed region."""
        if not self.sheet or self.is_measured:
            return not self.is_measured
        gaps = self.atlas.solid.gap(self.sheet.surface, self.atlas.solid.outline)
        return bool((self.sheet.sign * gaps <= TOLERANCE).all())

    @cached_property
    def _outward(self) -> sympy.Expr:
        if not self.sheet:
            return sympy.S.Zero
        assert not isinstance(self.sheet.surface, Measured)
        variables = [symbols.variable(name) for name in self.atlas.domain.space]
        return self.sheet.sign * self.sheet.surface.polynomial(variables)


def patches(atlas: Atlas) -> Iterator[Patch]:
    """The spatial patches, and then the first and the last instant."""
    domain = atlas.domain
    for key, sheet in atlas.sheets.items():
        if sheet.face:
            face = (domain.space[sheet.face[0]], sheet.face[1])
            yield Patch(face, (Site((face,), key),), _face_label(face), atlas, sheet)
        else:
            name, facet = sheet.facets[0]
            label = f"{facet.label} of {name}" if facet.label else name
            yield Patch(None, (Site(surface=key),), label, atlas, sheet)
    if domain.time and domain.time not in domain.periodic:
        for instant in domain.bounds[domain.time]:
            face = (domain.time, instant)
            yield Patch(face, (Site((face,)),), _face_label(face), atlas, None)


def _face_label(face: tuple[str, float]) -> str:
    return f"{face[0]} = {face[1]:g}"
