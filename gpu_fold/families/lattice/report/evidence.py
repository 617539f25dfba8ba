"""The charts of one point: the evidence for its transitions, and its phase diagram."""

from collections.abc import Iterator

import matplotlib as mpl
import numpy as np

from gpu_fold.report.figures import AXES, COLOURS, STYLE, new_axes, scale_temperatures, svg
from gpu_fold.results import PointResult, Table

MASK_COLOUR = "#d9d9d9"
_MARKS = {"core_formation": "core", "adsorption": "adsorption", "flattening": "flattening"}


def _signals(point: PointResult) -> str:
    """Each curve is scaled to its own peak, since only the places of the peaks matter."""
    curves, axes = point.tables["curves"], new_axes()
    pairs = "native" if "q" in curves else "H-H"
    attracted = point.diagnostics["attracted"]
    at_wall = np.sum([curves[f"d_wall_{kind.lower()}_dT"] for kind in attracted], axis=0)
    signals = (
        ("C_V", curves["heat_capacity"], "black"),
        (f"{pairs} contacts", -curves["d_pairs_dT"], COLOURS[1]),
        (f"{' and '.join(attracted)} at a wall", -at_wall, COLOURS[0]),
    )
    for name, values, colour in signals:
        if (top := np.abs(values).max()) > 1e-9:
            axes.plot(curves["temperature"], values / top, color=colour, linewidth=1.3, label=name)
    for process, name in _MARKS.items():
        if np.isfinite(at := point.estimates[f"{process}_temperature"].value):
            axes.axvline(at, color="#777", linewidth=0.7, linestyle=":")
            axes.text(at, 1.04, name, rotation=90, fontsize=7, ha="right", va="bottom")
    axes.set(xlabel=AXES["temperature"], ylabel="C_V and -d<n>/dT, scaled")
    axes.set_ylim(top=1.5)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=7, frameon=False, loc="best")
    scale_temperatures(axes)
    return svg(axes, grid=False)


def _phase_diagram(table: Table) -> str:
    rows = len(np.unique(table["temperature"]))
    grid = {name: values.reshape(-1, rows) for name, values in table.items()}
    stronger = max(("attract_h", "attract_p"), key=lambda name: np.abs(table[name]).max())
    alike = np.array_equal(table["attract_h"], table["attract_p"])
    heat = np.where(grid["supported"], grid["heat_capacity"], np.nan)
    axes = new_axes()
    axes.set_facecolor(MASK_COLOUR)
    image = axes.pcolormesh(
        grid["temperature"][0], grid[stronger][:, 0], heat, cmap="magma", vmin=0, rasterized=True
    )
    axes.figure.colorbar(image, ax=axes, label="C_V (k)", pad=0.02)
    axes.set(xlabel=AXES["temperature"], ylabel=f"{'Wall strength' if alike else stronger} (ε)")
    axes.dataLim.intervalx = grid["temperature"][0, [0, -1]]
    scale_temperatures(axes)
    axes.set_xlim(*grid["temperature"][0, [0, -1]])
    return svg(axes, grid=False)


def draw_evidence(point: PointResult) -> Iterator[tuple[str, str]]:
    tables = point.tables
    with mpl.rc_context({**STYLE, "savefig.dpi": 200}):
        if "transitions" in tables:
            yield "Signals of the transitions", _signals(point)
        if "phase_diagram" in tables and tables["phase_diagram"]["supported"].any():
            yield "Phase diagram", _phase_diagram(tables["phase_diagram"])
