"""What the coordinates stand for: `coordinates`, its axis, and names that suggest another role."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import sympy

from pdespec_compiler.geometry import Domain, Place, Site
from pdespec_compiler.geometry.places import WHOLE_BOUNDARY
from pdespec_compiler.geometry.region import BOX
from pdespec_compiler.load.model import CURVILINEAR
from pdespec_compiler.load.settings import TermOptions
from pdespec_compiler.parse.context import Context
from pdespec_compiler.parse.reading import Reading
from pdespec_compiler.parse.syntax import Node
from pdespec_compiler.parse.system import Term
from pdespec_compiler.parse.tensors import Tensor
from pdespec_compiler.symbolic import imaginary, symbols

_TIMES = {
    *("t", "time", "tau", "τ", "zeit", "temps", "tiempo", "tempo"),
    *("seconds", "minutes", "hours", "days", "years"),
}
_RADII = {"r", "radius", "rho", "ρ"}
_ANGLES = {"theta", "θ", "phi", "φ", "ϕ"}
_ROUNDING = 1e-6


def check(scope: Context) -> None:
    spec, span = scope.spec, scope.source.key(("coordinates",))
    if spec.coordinates != "cartesian" and scope.frame is None:
        names = ", ".join(spellings[0] for spellings in CURVILINEAR[spec.coordinates])
        message = f"{spec.coordinates} coordinates are {names}, not {', '.join(scope.space)}"
        scope.report.error("unknown-coordinate", message, span, "any but r may be absent")
    if scope.frame and scope.domain:
        _check_ranges(scope, scope.domain)
    if spec.time_coordinate or {"time", "space"} & spec.model_fields_set or len(scope.space) < 2:
        return
    for name in scope.space:
        if name.lower().partition("_")[0] in _TIMES:
            message = f"{name!r} is taken for space, so 'boundary' and operators include it"
            hint = f"if it is time, write 'time: {name}'; if not, 'time: null'"
            scope.report.warn("time-as-space", message, scope.source.key(("domain", name)), hint)


def _check_ranges(scope: Context, domain: Domain) -> None:
    assert scope.frame
    r, theta, phi = scope.frame.names
    is_spherical = scope.frame.kind == "spherical"
    faults = {r: "a radius cannot be negative"} if r and domain.bounds[r][0] < 0 else {}
    if theta and is_spherical:
        low, high = domain.bounds[theta]
        if low < 0 or high > math.pi * (1 + _ROUNDING):
            faults[theta] = f"{theta} is the angle from the pole, from 0 to pi at most"
    if around := phi if is_spherical else theta:
        low, high = domain.bounds[around]
        if high - low > 2 * math.pi * (1 + _ROUNDING):
            faults[around] = f"{around} is in radians, and spans 2*pi at most"
    for name, message in faults.items():
        scope.report.error("invalid-value", message, scope.source.value(("domain", name)))


def doubt_operator(reader: Reading, node: Node, value: Tensor) -> None:
    """Warn of a Cartesian operator in coordinates whose names are those of polar ones."""
    scope, name = reader.scope, node.children[0].text
    if "coordinates" in scope.spec.model_fields_set or name == "dn":
        return
    radii = [x for x in scope.space if x.lower() in _RADII]
    angles = [x for x in scope.space if x.lower() in _ANGLES and len(scope.space) > 1]
    # Whoever writes div(r*grad(u)) knows that the operator leaves the Jacobian out.
    factors = {f.as_base_exp()[0] for item in value.flat for f in sympy.Mul.make_args(item)}
    is_weighted = name == "div" and bool(factors & set(map(symbols.variable, radii)))
    if (angles or (radii and name != "grad")) and not is_weighted:
        message = f"{name} is Cartesian, and takes {' and '.join(radii + angles)} for straight axes"
        hint = "write 'coordinates: cylindrical' or 'spherical'; 'cartesian' says that you mean it"
        scope.report.warn("cartesian-operator", message, reader.span(node), hint)


def axis(scope: Context) -> Place:
    """The part of the axis that is in the region."""
    if not scope.frame or not (domain := scope.domain):
        return ()
    return tuple(site for site in scope.frame.axis(domain.bounds) if not domain.is_empty((site,)))


def off_axis(scope: Context, place: Place) -> Place:
    """The axis is inside the body, so it is no part of `boundary`, nor of a shape's wall."""
    if not (ends := [site.fixed[0] for site in axis(scope)]) or not (domain := scope.domain):
        return place
    away = sympy.And(
        *(
            symbols.variable(x) > end if end == domain.bounds[x][0] else symbols.variable(x) < end
            for x, end in ends
        )
    )
    faces = [(x, end) for x in domain.space if x not in domain.periodic for end in domain.bounds[x]]

    def sites(site: Site) -> list[Site]:
        if not site.surface or set(dict(site.fixed)) & set(domain.space):
            return [site]
        if domain.region or site.surface not in (WHOLE_BOUNDARY, BOX):
            return [dataclasses.replace(site, condition=site.condition & away)]
        return [Site((f, *site.fixed), None, site.condition) for f in faces if f not in ends]

    return tuple(found for site in place for found in sites(site)) or place


def axis_conditions(scope: Context, conditions: Sequence[Term]) -> Iterator[Term]:
    """Where a vector is the same all round the axis, its components across the axis vanish."""
    frame, span = scope.frame, scope.source.key(("coordinates",))
    if not frame or frame.names[2 if frame.kind == "spherical" else 1]:
        return
    components = {
        (position, part)
        for position, item in scope.vectors
        for part in imaginary.split(item)
        if isinstance(part, symbols.Jet) and not part.index
    }
    for site in axis(scope):
        name, end = site.fixed[0]
        is_centre = frame.kind == "spherical" and name == frame.names[0]
        across = (0, 1) if frame.kind == "cylindrical" else (1, 2)
        if is_centre:
            across = (2, 2) if frame.names[1] else (0, 0)
        given = {s.field for t in conditions if site in t.place for s in symbols.jets(t.residual)}
        for part in sorted({part for position, part in components if position in across}, key=str):
            if part.field not in given and name in scope.depends_on[part.field]:
                at = f"{name} = {end:g}"
                place = (Site(site.fixed, None, scope.supports.get(part.field, sympy.true)),)
                if scope.domain and not scope.domain.is_empty(place):
                    yield Term(
                        f"{part}.axis({at})", part, sympy.S.Zero, part, place, at, "auto",
                        TermOptions(), span, span,
                    )  # fmt: skip
