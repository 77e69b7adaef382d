"""Where training looked hardest, and how its attention grew."""

from collections.abc import Mapping, Sequence

import numpy as np

from pdespec.pictures.sheet import Sheet, styled
from pdespec.pictures.view import View
from pdespec_compiler.geometry import Domain
from pdespec_runtime.progress import Weights
from pdespec_runtime.store import Row

_TERMS = 2
_POINTS = 8000


@styled()
def draw_attention(domain: Domain, attention: Mapping[str, Weights], rows: Sequence[Row]) -> bytes:
    """A map and a history for the first terms. Axes that a map does not show are projected."""
    view, shown = View(domain), list(attention.items())[:_TERMS]
    names = (*view.shown, *view.hidden)[:2]
    sheet = Sheet("Attention", 2 * len(shown), 2, view.size)
    for term, weights in shown:
        chosen = np.random.default_rng(0).permutation(len(weights.values))[:_POINTS]
        values, points = np.asarray(weights.values)[chosen], np.asarray(weights.points)[chosen]
        order = np.argsort(values)  # The largest are drawn last, on top.
        values, at = values[order], [points[order, domain.axes.index(name)] for name in names]
        axes = sheet.panel(f"{term}, at the end")
        axes.set(xlabel=names[0], xlim=domain.bounds[names[0]])
        if len(names) == 1:
            axes.plot(at[0], values, ".", markersize=2)
        else:
            area = float(np.clip(40_000 / len(values), 5, 30))
            dots = axes.scatter(at[0], at[1], area, values, cmap="magma_r", linewidths=0)
            axes.set(ylabel=names[1], ylim=domain.bounds[names[1]])
            sheet.colour_bar(axes, dots)
        axes, seen = (
            sheet.panel(f"{term}, over training"),
            [r for r in rows if term in r.attention_max],
        )
        steps = [row.step for row in seen]
        axes.plot(steps, [row.attention_max[term] for row in seen], ".-", ms=3, label="maximum")
        axes.plot(steps, [row.attention_mean[term] for row in seen], ".-", ms=3, label="mean")
        axes.set(xlabel="step", ylim=(0, None))
        axes.grid()
        axes.legend(loc="upper left")
    return sheet.png()
