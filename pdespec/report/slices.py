"""Maps of the fields with a slider for time, depth or a parameter."""

import base64
import html
import io
import itertools
import json

import matplotlib.image
import numpy as np

from pdespec.pictures.layers import Layer, Sampler, colour_scale
from pdespec.pictures.solution import MODE_PANELS
from pdespec.pictures.view import View, describe
from pdespec_runtime.axes import MODE


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def slices(sampler: Sampler) -> str:
    """Nothing where one picture already shows the whole solution."""
    view = sampler.view
    if len(view.shown) < 2 or not view.hidden or sampler.has_kernels:
        return ""
    if view.hidden == (MODE,) and view.modes * len(sampler.spread) <= MODE_PANELS:
        return ""
    frames, pixels = (11 if sampler.count <= 6 else 7, 72) if len(view.hidden) == 1 else (5, 44)
    levels = {axis: view.levels(axis, frames) for axis in view.hidden[:2]}
    rest = {axis: value for axis, value in view.cuts(1)[0].items() if axis not in levels}
    cuts = (
        dict(zip(levels, values, strict=True)) for values in itertools.product(*levels.values())
    )
    points = np.stack([view.grid({**cut, **rest}, pixels) for cut in cuts])
    sliders = "".join(
        f'<label><input type="range" max="{len(values) - 1}" value="{len(values) // 2}" '
        f'data-labels="{_attribute([describe({axis: value}) for value in values])}">'
        "<output></output></label>"
        for axis, values in levels.items()
    )
    inside = view.inside(points)
    maps = "".join(_figure(view, layer, inside) for layer in sampler.quantities(points))
    return (
        f'<p id="sliders">{sliders}{html.escape(describe(rest))}</p><div class="maps">{maps}</div>'
    )


def _figure(view: View, layer: Layer, inside: np.ndarray) -> str:
    colours, low, high = colour_scale(layer.values[inside])

    def image(values: np.ndarray) -> str:
        content = io.BytesIO()
        matplotlib.image.imsave(content, values, low, high, colours, "png", "lower")
        return data_url(content.getvalue())

    digits = 3 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))) + 1, 0)
    frames = _attribute(list(map(image, np.where(inside, layer.values, np.nan))))
    ends = zip(view.labels, view.extent[::2], view.extent[1::2], strict=True)
    across, up = ("{} from {:g} to {:g}".format(*each) for each in ends)
    return (
        f"<figure><figcaption>{html.escape(layer.title)}</figcaption>"
        f'<img data-frames="{frames}" style="aspect-ratio: {view.size[0] / view.size[1]:.3f}" '
        f'alt="{html.escape(layer.title)}">'
        f'<div class="bar">{low:.{digits}g}'
        f'<img src="{image(np.linspace(low, high, 128)[None])}" alt="">{high:.{digits}g}</div>'
        f"<small>{html.escape(f'→ {across}, ↑ {up}')}</small></figure>"
    )


def _attribute(value: list[str]) -> str:
    return html.escape(json.dumps(value))
