"""The smooth pieces of the boundary as formulas, from which exact constraints are built."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy

from pdespec_compiler import symbols
from pdespec_compiler.geometry.atlas import Atlas
from pdespec_compiler.geometry.places import Place, Site
from pdespec_compiler.geometry.solid import TOLERANCE, Sheet
from pdespec_compiler.numeric import evaluate


@dataclass(frozen=True)
class Patch:
    """A face in time, or all of the boundary in one smooth surface that faces the same way."""

    level: sympy.Expr
    """A polynomial that is zero on the patch, positive just inside, and at most about 1 in size."""
    face: tuple[str, float] | None
    """The axis and its value, if the patch lies in an axis-aligned plane."""
    normal: Mapping[sympy.Symbol, sympy.Expr] = field(compare=False)
    """The components of the outward unit normal on the patch; zeros on a face in time."""
    place: Place
    clear: bool
    """Whether `level` is positive in all the rest of the closed region."""
    label: str


def patches(atlas: Atlas) -> Iterator[Patch]:
    """The spatial patches, and then the first and the last instant."""
    domain = atlas.domain
    if atlas.sheets:
        outline = np.vstack(list(atlas.solid.sheets.values()))
        yield from (_spatial(atlas, key, sheet, outline) for key, sheet in atlas.sheets.items())
    if domain.time and domain.time not in domain.periodic:
        start, end = domain.bounds[domain.time]
        normal = {symbols.normal(name): sympy.S.Zero for name in domain.space}
        for here, there in ((start, end), (end, start)):
            level = (symbols.variable(domain.time) - here) / (there - here)
            face = (domain.time, here)
            yield Patch(level, face, normal, (Site((face,)),), True, _face_label(face))


def _spatial(atlas: Atlas, key: str, sheet: Sheet, outline: np.ndarray) -> Patch:
    space, solid = atlas.domain.space, atlas.solid
    variables = [symbols.variable(name) for name in space]
    outward = sheet.sign * sheet.surface.polynomial(variables)
    normal = {symbols.normal(v.name): outward.diff(v) for v in variables}
    # A convex level peaks on the outline, and a concave one at the centre of its surface.
    samples = np.vstack([outline, np.clip(sheet.surface.origin, *solid.extent)])
    values = evaluate(outward, dict(zip(variables, samples.T, strict=True)))
    level = -outward / float(np.abs(values).max())
    clear = bool((sheet.sign * solid.gap(sheet.surface, outline) <= TOLERANCE).all())
    if sheet.face:
        face = (space[sheet.face[0]], sheet.face[1])
        return Patch(level, face, normal, (Site((face,), key),), clear, _face_label(face))
    name, facet = sheet.facets[0]
    label = f"{facet.label} of {name}" if facet.label else name
    return Patch(level, None, normal, (Site(surface=key),), clear, label)


def _face_label(face: tuple[str, float]) -> str:
    return f"{face[0]} = {face[1]:g}"
