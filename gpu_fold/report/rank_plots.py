"""The figures of a screen: all its points in their order, and the first of them by name."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from gpu_fold.report.figures import COLOURS, MAP_STYLE, new_axes, svg
from gpu_fold.report.overview import short_name
from gpu_fold.report.presentation import Figure
from gpu_fold.report.ranking import Ranked
from gpu_fold.results import PointResult

MAX_NAMED = 16
# More marks than this are embedded as pixels, which keeps the page small.
MAX_VECTOR_MARKS = 200


def _draw(axes: Axes, ranked: Ranked, numbers: Sequence[int], upright: bool) -> None:
    """A mark and an error bar for each point, at places counted from 1."""
    value, error = np.array([ranked.estimates[number] for number in numbers]).T
    place, passed = np.arange(1, len(numbers) + 1), np.array([n in ranked.ranks for n in numbers])
    many = len(numbers) > MAX_VECTOR_MARKS
    for own, name, colour in (passed, "passed", COLOURS[0]), (~passed, "has warnings", COLOURS[1]):
        if not own.any():
            continue
        style: dict[str, Any] = {"color": colour, "rasterized": many}
        # All the bars are one broken line, which is far quicker to draw than a line for each.
        ends = value[own, None] + error[own, None] * [-1, 1, np.nan]
        bars, marks = (place[own].repeat(3), ends.ravel()), (place[own], value[own])
        way = 1 if upright else -1
        axes.plot(*bars[::way], linewidth=0.4 if many else 1, alpha=0.4 if many else 1, **style)
        style |= {"mfc": colour if own is passed else "white", "mew": 0.5 if many else 1}
        axes.plot(*marks[::way], "o", markersize=2 if many else 4, label=name, zorder=3, **style)
    if not passed.all():
        axes.legend(fontsize=7, frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))


def _all(ranked: Ranked, numbers: Sequence[int]) -> str:
    _draw(axes := new_axes(), ranked, numbers, upright=True)
    axes.set(xlabel="Points, in order", ylabel=ranked.label)
    axes.locator_params(axis="x", integer=True)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return svg(axes)


def _named(ranked: Ranked, numbers: Sequence[int], points: Sequence[PointResult]) -> str:
    _draw(axes := new_axes(), ranked, numbers, upright=False)
    names = [short_name(points[number].parameters) for number in numbers]
    if len(set(names)) < len(names):
        names = [f"{name} (point {number})" for name, number in zip(names, numbers, strict=True)]
    axes.set_yticks(range(1, len(names) + 1), names, fontsize=7)
    axes.set(xlabel=ranked.label, ylim=(len(names) + 0.7, 0.3))
    axes.locator_params(axis="x", nbins=5)
    # The browser sets the text, since it has fonts for scripts that Matplotlib lacks.
    with mpl.rc_context({"svg.fonttype": "none"}):
        return svg(axes, fitted=True)


def rank_plots(ranked: Ranked, points: Sequence[PointResult]) -> list[Figure]:
    known = [number for number in ranked.order if math.isfinite(ranked.estimates[number].value)]
    with mpl.rc_context(MAP_STYLE):
        if len(known) <= MAX_NAMED:
            return [("The points in order", _named(ranked, known, points))]
        first = _named(ranked, known[:MAX_NAMED], points)
        return [("The points in order", _all(ranked, known)), (f"The first {MAX_NAMED}", first)]
