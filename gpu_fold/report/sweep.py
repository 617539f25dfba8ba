"""Estimates across a sweep: as series, and T_m as maps when those are too many."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize

from gpu_fold.report.figures import COLOURS, STYLE, WIDE_RANGE, logarithmic_x, new_axes, svg
from gpu_fold.report.overview import label, short_key, show, spread
from gpu_fold.results import Estimate, PointResult

MAX_MAPS, MAX_TICKS = 12, 11
# Beyond this many cells a map's marks would run together, and be most of the page.
MAX_MARKED_CELLS = 2500
MAX_AXES = 3
_TITLE = "T_m (ε/k)"
# Each estimate's title and label.
_ESTIMATES = {
    "alpha": ("Alpha content", "Residues"),
    "beta": ("Beta content", "Residues"),
    "end_to_end_distance": ("End-to-end distance", "<Ree> (Å)"),
    "energy": ("Energy", "U (ε)"),
    "melting_temperature": ("Melting temperature", _TITLE),
    "native_probability": ("Native state at the working temperature", "P(native)"),
    "folding_probability": ("Folding probability", "P_f"),
    "median_folding_time": ("Median time of those that folded", "t_f (τ)"),
    "best_success": ("Success of the best force field", "Π_f"),
    "folding_free_energy": ("Folding free energy", "ΔF (kT)"),
    "q_aa": ("Native contacts", "<Q_aa>"),
    "alpha_helix": ("Alpha helix", "Share of the residues"),
    "folding_time": ("Folding time", "Steps"),
    "knotting_time": ("Knotting time", "Steps"),
    "cycle_yield": ("Yield of a cycle", "Share that leaves folded"),
}
_SCANNED = "environment.attract_h"


def _axes_of(points: Sequence[PointResult]) -> dict[str, dict[str, Any]]:
    """Each swept key's values, by their text. The longest come first, and numbers ascend."""
    axes = {}
    for key in points[0].parameters:
        values = {str(point.parameters[key]): point.parameters[key] for point in points}
        axes[key] = dict(sorted(values.items(), key=lambda v: v[1])) if _numeric(values) else values
    return dict(sorted(axes.items(), key=lambda axis: -len(axis[1])))


def _numeric(values: Mapping[str, Any]) -> bool:
    return all(isinstance(value, int | float) for value in values.values())


def _grouped(points: Sequence[PointResult], *along: str) -> list[tuple[str, list[PointResult]]]:
    """The points that differ only along these keys, under a label of the others."""
    groups = defaultdict(list)
    for point in points:
        others = {key: value for key, value in point.parameters.items() if key not in along}
        groups[str(others), label(others)].append(point)
    return [(name, members) for (_, name), members in groups.items()]


def _name_ticks(axis: Axis, values: Mapping[str, Any]) -> None:
    names = [show(value) for value in values.values()]
    places = range(0, len(names), -(-len(names) // MAX_TICKS))
    crowded = sum(len(names[place]) + 1 for place in places) > 45
    slant: dict[str, Any] = (
        {"rotation": 45, "ha": "right"} if crowded and axis is axis.axes.xaxis else {}
    )
    axis.set_ticks(places, [names[place] for place in places], fontsize=7, **slant)


def _draw_scan(axes: Axes, points: Sequence[PointResult], estimate: str, colour: str) -> None:
    scans = [point.tables["wall_scan"] for point in points if "wall_scan" in point.tables]
    if scans and estimate in scans[0]:
        names = "attract_h", estimate, f"{estimate}_err", "warned"
        rows = np.hstack([[scan[name] for name in names] for scan in scans])
        x, y, error, warned = rows[:, rows[0].argsort()]
        axes.plot(x, y, ":", color=colour, linewidth=1.2)
        axes.plot(x, np.where(warned, np.nan, y), color=colour, linewidth=1.2)
        axes.fill_between(x, y - error, y + error, color=colour, alpha=0.22, linewidth=0)


def _series(
    points: Sequence[PointResult], estimate: str, key: str, values: Mapping[str, Any]
) -> tuple[str, str]:
    """Points with warnings are hollow."""
    series, numeric, axes = _grouped(points, key), _numeric(values), new_axes()
    place = values if numeric else {text: number for number, text in enumerate(values)}
    for number, colour in zip(spread(len(series), len(COLOURS)), COLOURS, strict=False):
        name, members = series[number]
        x = np.array([place[str(point.parameters[key])] for point in members])
        y, error = np.array([point.estimates.get(estimate, Estimate()) for point in members]).T
        doubtful = np.array([bool(point.warnings) for point in members])
        axes.errorbar(x, y, error, fmt="o", color=colour, markersize=4, capsize=2, label=name)
        axes.plot(x[doubtful], y[doubtful], "o", color="white", markersize=2.5, zorder=3)
        if key == _SCANNED:
            _draw_scan(axes, members, estimate, colour)
    if len(series) > 1:
        axes.legend(fontsize=7, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.2))
    if not numeric:
        _name_ticks(axes.xaxis, values)
    elif max(values.values()) > WIDE_RANGE * min(values.values()) > 0:
        logarithmic_x(axes)
    title, y_label = _ESTIMATES[estimate]
    axes.set(xlabel=short_key(key), ylabel=y_label)
    shown = f" ({len(COLOURS)} of {len(series):,} series)" * (len(series) > len(COLOURS))
    return f"{title}{shown}", svg(axes, fitted=True)


def _map(points: Sequence[PointResult], sides: Mapping[str, Mapping[str, Any]], scale: Any) -> str:
    """Cells without a value are grey, and those with warnings have a dot."""
    places = {key: {text: n for n, text in enumerate(values)} for key, values in sides.items()}
    x, y = (np.array([own[str(p.parameters[key])] for p in points]) for key, own in places.items())
    grid = np.full([len(values) for values in sides.values()], np.nan)
    grid[x, y] = [point.melting_temperature.value for point in points]
    axes = new_axes()
    colours = mpl.colormaps["viridis"].with_extremes(bad="#dddddd")
    image = axes.imshow(grid.T, colours, scale, aspect="auto", origin="lower", interpolation="none")
    if grid.size <= MAX_MARKED_CELLS:
        doubtful = np.array([bool(point.warnings) for point in points])
        axes.plot(x[doubtful], y[doubtful], "o", markersize=2, mfc="white", mec="black", mew=0.3)
    for axis, (key, values) in zip((axes.xaxis, axes.yaxis), sides.items(), strict=True):
        axis.set_label_text(short_key(key))
        _name_ticks(axis, values)
    axes.figure.colorbar(image, label=_TITLE)
    return svg(axes, grid=False, fitted=True)


def draw_sweep(points: Sequence[PointResult]) -> Iterator[tuple[str, str]]:
    """Against the longest axis of the sweep and any other with three values, and over two."""
    known = [value for p in points if np.isfinite(value := p.melting_temperature.value)]
    if len(points) < 2:
        return
    axes = list(_axes_of(points).items())
    with mpl.rc_context(STYLE):
        for estimate in _ESTIMATES:
            if any(np.isfinite(p.estimates.get(estimate, Estimate()).value) for p in points):
                for axis in (axes[0], *(each for each in axes[1:MAX_AXES] if len(each[1]) > 2)):
                    yield _series(points, estimate, *axis)
        if known and len(_grouped(points, axes[0][0])) > len(COLOURS):
            sides = dict(axes[:2])
            maps, scale = _grouped(points, *sides), Normalize(min(known), max(known))
            for number in spread(len(maps), MAX_MAPS):
                name, members = maps[number]
                which = f" (map {number + 1} of {len(maps):,})" * (len(maps) > MAX_MAPS)
                yield f"T_m{' at ' * bool(name)}{name}{which}", _map(members, sides, scale)
