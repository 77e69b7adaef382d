"""The region, with a panel for each place at which conditions hold or data were measured."""

from collections import defaultdict
from typing import Any

import numpy as np

from pdespec.pictures.sheet import Sheet, styled
from pdespec.pictures.view import View
from pdespec_compiler.geometry import BOUNDARY, INTERIOR, Domain, Place
from pdespec_compiler.parse.system import System

_PANELS = 12
_GREY, _MARK = "#dde3ea", "#d1495b"


@styled()
def draw_region(system: System) -> bytes:
    domain, rng, view = (
        system.domain,
        np.random.default_rng(0),
        View(system.domain, system.coordinates),
    )
    names = domain.space[:3] if len(domain.space) > 2 else view.shown
    marked = _places(system, rng)
    title = system.name + (f" (the first {_PANELS} places)" if len(marked) > _PANELS else "")
    if domain.periodic:
        title += f", periodic in {', '.join(domain.periodic)}"
    size = [(3.6, 0.5), view.size, (3.2, 3.2)][len(names) - 1]
    sheet = Sheet(title, min(len(marked), _PANELS), 2 if len(marked) == 4 else 3, size)
    columns, labels = [domain.axes.index(name) for name in names], names
    limits = np.array([domain.bounds[name] for name in names])
    if len(names) == 2:
        labels, limits = view.labels, np.reshape(view.extent, (2, 2))
    backdrop = _backdrop(domain, len(names), rng)[:, columns].T
    for label, points in marked[:_PANELS]:
        dots = {"color": _MARK, "markersize": 8 if len(points) < 20 else 2.5, "zorder": 3}
        axes: Any = sheet.panel(label, projection="3d" if len(names) == 3 else None)
        if len(names) == 1:
            axes.plot(backdrop[0], 0 * backdrop[0], "s", color=_GREY, markersize=5)
            along = np.unique(points[:, columns[0]])
            axes.plot(along, 0 * along, "o", **dots | {"markersize": 8 if len(along) < 20 else 4})
            axes.set_yticks([])
        else:
            if len(names) == 2:
                inside = view.inside(view.grid(view.cuts(1)[0], 300)).astype(float)
                axes.contourf(inside, [0.5, 2], colors=_GREY, extent=view.extent)
            else:
                axes.plot(*backdrop, ".", color="#aab4c0", markersize=1.5)
            placed = view.place(points) if len(names) == 2 else points[:, columns].T
            axes.plot(*placed, "o", markeredgewidth=0, **dots)
        for letter, name, (low, high) in zip("xyz", labels, limits, strict=False):
            margin = 0.04 * (high - low)
            axes.set(**{f"{letter}label": name, f"{letter}lim": (low - margin, high + margin)})
        if len(names) == 3:
            sides = (domain.high - domain.low)[columns]
            axes.set_box_aspect(np.maximum(sides, sides.max() / 4), zoom=0.85)
            axes.locator_params(nbins=3)
    return sheet.png()


def _places(system: System, rng: np.random.Generator) -> list[tuple[str, np.ndarray]]:
    """A label and points for each."""
    domain = system.domain
    names: dict[tuple[Place, str], dict[str, None]] = defaultdict(dict)
    for term in system.conditions:
        names[term.place, term.at][term.name.partition("[")[0]] = None
    found = [
        (f"{', '.join(entries)}: {at}", domain.draw(place, 2000, rng, "latin_hypercube"))
        for (place, at), entries in names.items()
    ]
    found += [(f"data {o.name}", o.samples.points[:5000]) for o in system.observations]
    return found or [("no conditions", np.empty((0, len(domain.axes))))]


def _backdrop(domain: Domain, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """Points that suggest the region: in three dimensions, its surface."""
    place = BOUNDARY if dimensions == 3 and not domain.is_empty(BOUNDARY) else INTERIOR
    return domain.draw(place, 3000, rng, "latin_hypercube")
