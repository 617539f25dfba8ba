"""The charts that show a table of several points together, as SVG."""

from collections.abc import Iterable, Iterator, Sequence

import matplotlib as mpl
import numpy as np

from gpu_fold.report.figures import (
    COLOURS,
    STYLE,
    UNSUPPORTED_NOTE,
    new_axes,
    plot_supported,
    scale_temperatures,
    supported_rows,
    svg,
)
from gpu_fold.report.presentation import Chart, Figure, quantity_of
from gpu_fold.results import PointResult, Table


def _table(chart: Chart, point: PointResult) -> Table:
    """The rows to draw. There are none if this point's model or sampler lacks the columns."""
    table = point.tables.get(chart.table, {})
    if table and chart.rows:
        table = chart.rows(point, table)
    return table if chart.x in table and chart.y in table else {}


def _draw(chart: Chart, points: Sequence[PointResult]) -> str:
    axes, drawn = new_axes(), []
    for point, colour in zip(points, COLOURS, strict=False):
        if not (table := _table(chart, point)):
            continue
        drawn.append(point)
        x, y = table[chart.x], table[chart.y]
        marker, sound = "o" if chart.marked or len(x) == 1 else "", supported_rows(table)
        plot_supported(axes, x, y, sound, color=colour, linewidth=1.4, marker=marker, markersize=3)
        if (error := table.get(f"{chart.y}_err")) is not None:
            axes.fill_between(
                x, y - error, y + error, where=sound, color=colour, alpha=0.22, linewidth=0
            )
        if chart.dashed:
            plot_supported(
                axes, x, table[chart.dashed], sound, linestyle="--", color=colour, linewidth=0.9
            )
        if "burn_in" in table:
            dropped = table["burn_in"] == 1
            axes.plot(
                x[dropped], y[dropped], "o", color=colour, markersize=3, markerfacecolor="white"
            )
        if "converged" in table:
            doubtful = table["converged"] == 0
            axes.plot(x[doubtful], y[doubtful], "x", color=colour, markersize=4)
    axes.set_xlabel(str(quantity_of(chart.x, drawn)))
    axes.set_ylabel(str(quantity_of(chart.y, drawn).called(chart.y_label)))
    if chart.x == "temperature":
        scale_temperatures(axes)
    if chart.whole_x:
        axes.locator_params(axis="x", integer=True)
    if chart.y_from_zero:
        axes.set_ylim(bottom=0)
    return svg(axes)


def support_note(charts: Iterable[Chart], points: Sequence[PointResult]) -> str:
    """What explains the dotted stretches, if any of these charts has one."""
    tables = (_table(chart, point) for chart in charts for point in points)
    return "" if all(supported_rows(table).all() for table in tables if table) else UNSUPPORTED_NOTE


def draw_charts(charts: Iterable[Chart], points: Sequence[PointResult]) -> Iterator[Figure]:
    """Each chart that has something to show. One that several families list is drawn once."""
    with mpl.rc_context(STYLE):
        for chart in dict.fromkeys(charts):
            columns = [_table(chart, point).get(chart.y, np.nan) for point in points]
            worth_showing = np.isfinite if chart.shown_if_zero else np.nan_to_num
            if any(worth_showing(column).any() for column in columns):
                yield chart.title, _draw(chart, points)
