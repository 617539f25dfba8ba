"""The charts of one point: the evidence for its transitions, and its phase diagram."""

from collections.abc import Iterator

import numpy as np

from gpu_fold.families.lattice.report.quantities import QUANTITIES
from gpu_fold.report.figures import (
    COLOURS,
    UNSUPPORTED_NOTE,
    new_axes,
    plot_supported,
    rows_with,
    scale_temperatures,
    supported_rows,
    svg,
)
from gpu_fold.report.presentation import Panel, sentences
from gpu_fold.results import Estimate, PointResult, Table

MASK_COLOUR = "#d9d9d9"
_MARKS = {"core_formation": "core", "adsorption": "adsorption", "flattening": "flattening"}
_DIAGRAM_NOTE = (
    "A phase diagram is reweighted from its point alone, and grey where the samples do not "
    "support it."
)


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
    x, sound = curves["temperature"], supported_rows(curves)
    for name, values, colour in signals:
        if (top := np.abs(values).max()) > 1e-9:
            plot_supported(axes, x, values / top, sound, color=colour, linewidth=1.3, label=name)
    for process, name in _MARKS.items():
        if np.isfinite(at := point.estimates[f"{process}_temperature"].value):
            axes.axvline(at, color="#777", linewidth=0.7, linestyle=":")
            axes.text(at, 1.04, name, rotation=90, fontsize=7, ha="right", va="bottom")
    axes.set(xlabel=str(QUANTITIES["temperature"]), ylabel="C_V and -d<n>/dT, scaled")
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
    axes.figure.colorbar(image, ax=axes, label=str(QUANTITIES["heat_capacity"]), pad=0.02)
    axes.set(
        xlabel=str(QUANTITIES["temperature"]),
        ylabel=f"{'Wall strength' if alike else stronger} (ε)",
    )
    axes.dataLim.intervalx = grid["temperature"][0, [0, -1]]
    scale_temperatures(axes)
    axes.set_xlim(*grid["temperature"][0, [0, -1]])
    return svg(axes, grid=False)


def _peaks(transitions: Table) -> str:
    peaks = rows_with(transitions, "signal", "heat_capacity_peak")
    found = ", ".join(map(str, map(Estimate, peaks["temperature"], peaks["temperature_err"])))
    return f"C_V peaks at T = {found}." if found else ""


def transition_panels(point: PointResult) -> Iterator[Panel]:
    """Only a point whose density of states is known over all energies has such a panel."""
    if "transitions" not in point.tables:
        return
    figures = [("Signals of the transitions", _signals(point))]
    notes = [] if supported_rows(point.tables["curves"]).all() else [UNSUPPORTED_NOTE]
    if (diagram := point.tables.get("phase_diagram")) and diagram["supported"].any():
        figures.append(("Phase diagram", _phase_diagram(diagram)))
        notes.append(_DIAGRAM_NOTE)
    evidence = point.diagnostics["category_evidence"] if point.category else ""
    yield Panel(
        "Transitions",
        verdict=f"Category {point.category}." if point.category else "",
        text=sentences([evidence, _peaks(point.tables["transitions"])]),
        figures=figures,
        note=sentences(notes),
    )
