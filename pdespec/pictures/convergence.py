"""Errors and residuals against steps."""

import itertools
from collections.abc import Mapping, Sequence, Set

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from pdespec.pictures.sheet import Sheet, decades, label_decades, label_steps, shortened, styled
from pdespec_runtime.store import Row

_PANELS = 6
_TITLES = {"residuals": "scaled residual", "relative_l2": "relative L2 error"}


@styled()
def draw_history(rows: Sequence[Row], method: str) -> bytes:
    """Each term's residual and, given a reference, each field's error."""
    if method == "elements":
        return _draw_rounds(rows)
    titles = {key: title for key, title in _TITLES.items() if getattr(rows[-1], key)}
    sheet = Sheet("", len(titles), 2, (3.6, 2.6))
    for key, title in titles.items():
        axes, last = sheet.panel(title), getattr(rows[-1], key)
        names = sorted(last, key=last.get, reverse=True)[:10]
        lines = [axes.plot(*_curve(rows, key, name), ".-", ms=3, lw=1.2)[0] for name in names]
        axes.legend(lines, [shortened(name, 30) for name in names])
        _dress(axes)
    return sheet.png()


def _draw_rounds(rows: Sequence[Row]) -> bytes:
    """The estimate beside the true errors, and the size of each round."""
    sheet, rounds = Sheet("", 2, 2, (3.6, 2.6)), np.arange(1, len(rows) + 1)
    errors, sizes = sheet.panel("relative error"), sheet.panel("unknowns")
    curves = {"estimate": [row.loss for row in rows]}
    for name in list(rows[-1].relative_l2)[:9]:
        curves[f"error in {name}"] = [row.relative_l2.get(name, np.nan) for row in rows]
    for label, values in curves.items():
        errors.plot(rounds, decades(values), "o-", ms=4, lw=1.2, label=shortened(label, 30))
    errors.legend()
    sizes.plot(rounds, decades([row.parameters for row in rows]), "o-", ms=4, lw=1.2)
    for axes in (errors, sizes):
        _dress(axes)
        axes.set(xlabel="round", xlim=(0.5, len(rows) + 0.5))
    return sheet.png()


@styled()
def draw_sweep(
    title: str, histories: Mapping[str, Sequence[Sequence[Row]]], methods: Set[str]
) -> bytes:
    """For each variant, its seeds as thin lines and their geometric mean as a thick one."""
    rows = [row for runs in histories.values() for run in runs for row in run]
    key = "relative_l2" if any(row.relative_l2 for row in rows) else "residuals"
    names = list(dict.fromkeys(name for row in rows for name in getattr(row, key)))[:_PANELS]
    panels = {f"{_TITLES[key]}: {name}": (key, name) for name in names}
    if key == "residuals" and methods == {"elements"}:
        panels = {"estimated error": ("loss", "")}
    sheet = Sheet(title, max(len(panels), 1), 2, (5.5, 3.8))
    for heading, (key, name) in panels.items():
        axes = sheet.panel(heading)
        styles = itertools.product(("-", "--", ":"), matplotlib.color_sequences["tab10"])
        lines, labels = [], []
        for (variant, runs), (dashes, colour) in zip(histories.items(), itertools.cycle(styles)):
            curves = [_curve(run, key, name) for run in runs]
            if curves := [curve for curve in curves if len(curve[0])]:
                for steps, logs in curves:
                    axes.plot(steps, logs, color=colour, linewidth=0.7, alpha=0.35)
                steps = np.unique(np.concatenate([steps for steps, _ in curves]))
                mean = np.mean([np.interp(steps, *curve) for curve in curves], axis=0)
                marker = "o" if len(steps) < 3 else ""
                lines += axes.plot(steps, mean, marker + dashes, color=colour, linewidth=1.8)
                labels.append(shortened(variant, 40))
        if lines:
            axes.legend(lines, labels)
        _dress(axes)
    return sheet.png()


def _curve(rows: Sequence[Row], key: str, name: str) -> tuple[np.ndarray, np.ndarray]:
    values = [row.loss if key == "loss" else getattr(row, key).get(name, np.nan) for row in rows]
    seen = ~np.isnan(values)
    return np.array([row.step for row in rows])[seen], decades(values)[seen]


def _dress(axes: Axes) -> None:
    low, high = axes.get_ylim()
    if high - low < 2:
        axes.set_ylim(np.floor(low), np.ceil(high))
    label_steps(axes)
    label_decades(axes.yaxis)
