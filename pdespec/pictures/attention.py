"""Where training looked hardest, and how its attention grew."""

from collections.abc import Mapping, Sequence

import numpy as np

from pdespec.pictures.sheet import Sheet, label_steps, styled
from pdespec.pictures.view import View
from pdespec_compiler.geometry import Domain
from pdespec_runtime.method import Weights
from pdespec_runtime.store import Row

_TERMS = 2
_POINTS = 6000


@styled()
def draw_attention(domain: Domain, attention: Mapping[str, Weights], rows: Sequence[Row]) -> bytes:
    """A map and a history for the first terms. Axes that a map does not show are projected."""
    view, shown = View(domain), _distinct(attention)[:_TERMS]
    sheet = Sheet("Attention λ", 2 * len(shown), 2, view.size)
    for terms in shown:
        title = terms[0] + (f" and {len(terms) - 1} more" if len(terms) > 1 else "")
        _map(sheet, f"{title}, at the end", view, attention[terms[0]])
        _history(sheet, terms[0], rows)
    return sheet.png()


def _distinct(attention: Mapping[str, Weights]) -> list[list[str]]:
    """Terms that are sampled together share one set of weights."""
    sharing: dict[bytes, list[str]] = {}
    for term, weights in attention.items():
        sharing.setdefault(np.asarray(weights.values).tobytes(), []).append(term)
    return list(sharing.values())


def _map(sheet: Sheet, title: str, view: View, weights: Weights) -> None:
    domain, axes = view.domain, sheet.panel(title)
    chosen = np.random.default_rng(0).permutation(len(weights.values))[:_POINTS]
    chosen = chosen[np.argsort(np.asarray(weights.values)[chosen])]  # The largest go on top.
    values = np.asarray(weights.values)[chosen]
    at = dict(zip(domain.axes, np.asarray(weights.points)[chosen].T, strict=False))
    # A condition on a face is shown along that face.
    names = [name for name in (*view.shown, *view.hidden) if np.ptp(at[name])] or view.shown[:1]
    axes.set(xlabel=names[0], xlim=domain.bounds[names[0]])
    if len(names) == 1:
        axes.plot(at[names[0]], values, ".", markersize=2 if len(values) > 20 else 8, clip_on=False)
        axes.set_ylabel("λ")
        axes.grid()
        return
    area = float(np.clip(50_000 / len(values), 5, 30))
    dots = axes.scatter(at[names[0]], at[names[1]], area, values, cmap="magma_r", linewidths=0)
    axes.set(ylabel=names[1], ylim=domain.bounds[names[1]])
    sheet.colour_bar(axes, dots)


def _history(sheet: Sheet, term: str, rows: Sequence[Row]) -> None:
    axes, seen = sheet.panel("over training"), [row for row in rows if term in row.attention_max]
    steps = [row.step for row in seen]
    axes.plot(steps, [row.attention_max[term] for row in seen], ".-", ms=3, label="maximum")
    axes.plot(steps, [row.attention_mean[term] for row in seen], ".-", ms=3, label="mean")
    axes.set(ylabel="λ", ylim=(0, 1.25 * axes.get_ylim()[1]))
    axes.legend(loc="upper left", ncols=2)
    label_steps(axes)
