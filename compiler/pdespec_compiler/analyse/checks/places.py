"""Conditions at places that the region does not have."""

from collections.abc import Iterator

from pdespec_compiler.diagnostics import Diagnostic
from pdespec_compiler.geometry import Domain, Site
from pdespec_compiler.parse.system import System


def check(system: System) -> Iterator[Diagnostic]:
    domain = system.domain
    for term in system.conditions:
        empty = [site for site in term.place if domain.is_empty((site,))]
        # "(a or b) and x < 1" may leave nothing of b, and be none the worse for it.
        if len(empty) < len(term.place):
            empty = [site for site in empty if domain.is_empty((Site(site.fixed, site.surface),))]
        if empty:
            what = "" if len(empty) == len(term.place) else "a part of "
            message = f"{what}{term.at!r} selects no point of the region"
            yield Diagnostic("empty-place", message, term.place_span, _hint(domain, empty[0]))


def _hint(domain: Domain, site: Site) -> str:
    for axis, value in site.fixed:
        if domain.is_empty((Site(((axis, value),)),)):
            low, high = domain.bounds[axis]
            if low <= value <= high:
                return f"the region does not reach {axis} = {value:g}"
            return f"{axis} runs from {low:.10g} to {high:.10g}"
    if site.surface and domain.is_empty((Site(surface=site.surface),)):
        if not domain.space:
            return "there are no spatial coordinates, so there is no boundary"
        if set(domain.space) <= set(domain.periodic):
            return "periodic faces are not boundary, and need no condition"
        return f"no part of the outline of {site.surface!r} bounds the region"
    if site.surface and set(dict(site.fixed)) & set(domain.space):
        return "give a point of a boundary by all its coordinates, or a stretch by an inequality"
    return "check it against the domain's bounds and the geometry"
