"""A solution beside its errors and its residual: curves along one coordinate, else maps."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from pdespec.pictures.layers import Sampler, colour_scale
from pdespec.pictures.lumped import add_curves
from pdespec.pictures.sheet import Sheet, decades, label_decades, styled
from pdespec.pictures.view import Cut, View, describe
from pdespec_runtime.axes import MODE, eigenvalues

_DECADES = 4
"""Shown below the largest error or residual."""
MODE_PANELS = 12


@styled()
def draw_solution(sampler: Sampler, title: str) -> bytes:
    view = sampler.view
    draw = _modes if view.modes else _curves if len(view.shown) == 1 else _maps
    sheet = draw(sampler, view, title)
    add_curves(sheet, sampler)
    return sheet.png()


def _modes(sampler: Sampler, view: View, title: str) -> Sheet:
    """The first modes, each with its eigenvalue."""
    middle, is_map = view.cuts(1)[0], len(view.shown) == 2
    [(name, eigenvalue)] = eigenvalues(sampler.model.approximation).items()
    count = min(view.modes, max(MODE_PANELS // len(sampler.spread), 1))
    sheet, outline = _sheet(title, count * len(sampler.spread), view), None
    if is_map:
        outline = _outline(view, middle)
    for mode in range(1, count + 1):
        points = view.grid({**middle, MODE: mode}, 140 if is_map else 600)
        for layer in sampler.quantities(points):
            axes = sheet.panel(f"{layer.title}, mode {mode}: {name} = {eigenvalue[mode - 1]:.6g}")
            if is_map:
                scale = colour_scale(layer.values)
                sheet.colour_bar(axes, _map(axes, view, layer.values, scale, outline))
            else:
                axes.plot(*view.place(points), layer.values, color="#31688e", lw=1.7)
                axes.set(xlabel=view.shown[0], xlim=view.extent)
                axes.grid()
    return sheet


def _sheet(title: str, count: int, view: View) -> Sheet:
    return Sheet(title, count, 2 if count == 4 else 3, view.size)


def _curves(sampler: Sampler, view: View, title: str) -> Sheet:
    cuts, [axis] = view.cuts(5), view.shown
    points = np.stack([view.grid(cut, 600) for cut in cuts])
    along, inside = points[0, :, view.domain.axes.index(axis)], view.inside(points)
    quantities, faults = sampler.quantities(points), sampler.faults(points)
    sheet = _sheet(title, sampler.count + len(sampler.lumped), view)
    colours = matplotlib.colormaps["viridis"](np.linspace(0.25 * (len(cuts) == 1), 0.85, len(cuts)))
    for number, layer in enumerate(quantities + faults):
        axes, is_fault = sheet.panel(layer.title), number >= len(quantities)
        values = np.where(inside, decades(layer.values) if is_fault else layer.values, np.nan)
        for cut, curve, colour in zip(cuts, values, colours, strict=True):
            axes.plot(along, curve, color=colour, lw=0.9 if is_fault else 1.7, label=describe(cut))
        axes.set(xlabel=axis, xlim=view.domain.bounds[axis])
        axes.grid()
        if is_fault:
            axes.set_ylim(*_range_of_decades(values, _DECADES + 1))
            label_decades(axes.yaxis)
        if number == 0 and view.hidden:
            axes.legend()
    return sheet


def _maps(sampler: Sampler, view: View, title: str) -> Sheet:
    # Every panel takes time to draw, and the report has sliders for the other cuts.
    cuts = view.cuts(3 if sampler.count <= 3 else 1)
    # Errors and residuals cost more to evaluate, and their fine detail matters less.
    thinning = (1.7 if view.hidden else 1.0) * (3 if sampler.has_kernels else 1)
    fine, coarse = (
        np.stack([view.grid(cut, int(count / thinning)) for cut in cuts]) for count in (180, 110)
    )
    quantities, faults = sampler.quantities(fine), sampler.faults(coarse)
    sheet = _sheet(title, sampler.count * len(cuts) + len(sampler.lumped), view)
    outlines = [_outline(view, cut) for cut in cuts]

    def row(
        name: str, values: np.ndarray, scale: tuple[str, float, float]
    ) -> tuple[Axes, AxesImage]:
        for cut, plane, outline in zip(cuts, values, outlines, strict=True):
            axes = sheet.panel(f"{name} at {describe(cut)}" if cut else name)
            image = _map(axes, view, plane, scale, outline)
        return axes, image

    inside = view.inside(fine)
    for layer in quantities:
        sheet.colour_bar(*row(layer.title, layer.values, colour_scale(layer.values[inside])))
    inside = view.inside(coarse)
    for layer in faults:
        low, high = _range_of_decades(decades(layer.values[inside]), _DECADES)
        logs = decades(np.maximum(layer.values, 10.0**low))
        label_decades(sheet.colour_bar(*row(layer.title, logs, ("magma", low, high))))
    return sheet


def _range_of_decades(logs: np.ndarray, count: int) -> tuple[float, float]:
    """A singular point or edge, such as an axis or a start that clashes, does not set the range."""
    if not np.isfinite(logs).any():
        return -count, 0.0
    high = float(min(np.nanmax(logs), np.nanquantile(logs, 0.97) + 2)) + 0.1
    return high - count, high


def _outline(view: View, cut: Cut) -> np.ndarray | None:
    """1 inside the region and 0 outside, on a finer grid than the values, so edges are smooth."""
    if view.domain.region is None and view.labels == view.shown:
        return None
    inside = view.inside(view.grid(cut, 360))
    return None if inside.all() else inside.astype(float)


def _map(
    axes: Axes,
    view: View,
    values: np.ndarray,
    scale: tuple[str, float, float],
    outline: np.ndarray | None,
) -> AxesImage:
    colours, low, high = scale
    if outline is not None:
        values = _continued(values, outline)
    image = axes.imshow(
        np.clip(values, low, high), colours, vmin=low, vmax=high, origin="lower", aspect="auto",
        interpolation="bilinear", extent=_pixel_edges(view.extent, len(values)),
    )  # fmt: skip
    if outline is not None:
        axes.contourf(outline, [-1, 0.5], colors="white", extent=view.extent)
        if outline.any():
            axes.contour(outline, [0.5], colors="#555555", linewidths=0.8, extent=view.extent)
    across, up = view.labels
    axes.set(xlabel=across, ylabel=up, xlim=view.extent[:2], ylim=view.extent[2:])
    return image


def _continued(values: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """Outside the region each pixel takes the nearest value inside, so colour reaches the wall."""
    from scipy.ndimage import distance_transform_edt, minimum_filter

    picked = np.linspace(0, len(outline) - 1, len(values)).round().astype(int)
    missing = np.isnan(values) & (minimum_filter(outline, 3)[np.ix_(picked, picked)] == 0)
    return values[tuple(distance_transform_edt(missing, None, False, True))]


def _pixel_edges(extent: Sequence[float], count: int) -> tuple[float, float, float, float]:
    """The values stand at the centres of pixels, the first and last of them on the bounds."""
    left, right, bottom, top = extent
    across, up = (right - left) / (2 * count - 2), (top - bottom) / (2 * count - 2)
    return left - across, right + across, bottom - up, top + up
