"""The report's charts, as SVG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np

from gpu_fold.report.figures import (
    AXES,
    COLOURS,
    STYLE,
    new_axes,
    rows_with,
    scale_temperatures,
    svg,
)
from gpu_fold.report.overview import has_all_atoms
from gpu_fold.results import PointResult, Table


@dataclass(frozen=True)
class Chart:
    """One column of a table against another, for each point. A third may be dashed beside it.

    Of a table with several temperatures or coordinates it shows the working one, and `x`.
    """

    title: str
    table: str
    x: str
    y: str
    y_label: str
    marked: bool = False
    dashed: str | None = None


THERMODYNAMICS = (
    Chart("Heat capacity", "curves", "temperature", "heat_capacity", "C_V (k)"),
    Chart("Energy", "curves", "temperature", "energy", "U (ε)"),
    Chart("Alpha content", "curves", "temperature", "alpha", "Residues"),
    Chart("Beta content", "curves", "temperature", "beta", "Residues"),
    Chart("RMSD from the native", "curves", "temperature", "rmsd", "<RMSD> (Å)"),
    Chart("Lasso", "curves", "temperature", "lasso", "<L>"),
    Chart("Native contacts", "curves", "temperature", "q", "<Q>"),
    Chart("Native state", "curves", "temperature", "p_native", "P(native)"),
    Chart("Free energy along Q, at T_f", "free_energy_profile", "q", "free_energy", "F(Q) (ε)"),
    Chart("Knots", "curves", "temperature", "p_knot", "P(knot); dashed, KMT only", dashed="p_kmt"),
    Chart(
        "Knots along Q",
        "free_energy_profile",
        "q",
        "p_knot",
        "P(knot | Q); dashed, KMT only",
        dashed="p_kmt",
    ),
    Chart("Pairs in contact", "curves", "temperature", "pairs", "Native or H-H contacts"),
    Chart("H beads at a wall", "curves", "temperature", "wall_h", "<n_SH>"),
    Chart("P beads at a wall", "curves", "temperature", "wall_p", "<n_SP>"),
    Chart("Contact energy", "curves", "temperature", "contact_energy", "U of contacts (ε)"),
    Chart("Wall energy", "curves", "temperature", "wall_energy", "U of walls (ε)"),
    Chart("Radius of gyration", "curves", "temperature", "radius_of_gyration", "<Rg> ({length})"),
    Chart(
        "End-to-end distance", "curves", "temperature", "end_to_end_distance", "<Ree> ({length})"
    ),
    Chart("Free energy", "curves", "temperature", "free_energy", "F (ε)"),
    Chart("Entropy", "curves", "temperature", "entropy", "S (k)"),
    Chart("Bound complexes by dRMS", "drms", "drms", "share", "Share in each ångström"),
    Chart("Bound complexes within a dRMS", "drms", "drms", "cumulative", "Share"),
    Chart("Binding along the ladder", "ladder", "temperature", "bound_fraction", "Bound", True),
    Chart("Free energy along φ", "free_energies", "phi", "free_energy", "F (kT)"),
    Chart("Free energy along ψ", "free_energies", "psi", "free_energy", "F (kT)"),
    Chart("Free energy along Q_aa", "free_energies", "q_aa", "free_energy", "F (kT)", True),
    Chart("Free energy along Q_n-nn", "free_energies", "q_n_nn", "free_energy", "F (kT)", True),
    Chart("Water", "density_profile", "position", "water", "Molecules in a nm³"),
    Chart("Peptide", "density_profile", "position", "peptide", "Heavy atoms in a nm³"),
    Chart("Q_aa along the ladder", "ladder", "temperature", "q_aa", "<Q_aa>", True),
    Chart("Helix along the ladder", "ladder", "temperature", "alpha_helix", "Share", True),
    Chart("Density of states", "density_of_states", "energy", "ln_g", "ln g"),
)
KINETICS = (
    Chart("Folded", "progress", "time", "folded", "Share that has folded"),
    Chart(
        "Lasso and bridge",
        "progress",
        "time",
        "lassoed",
        "Share with a lasso; dashed, a bridge",
        dashed="bridged",
    ),
    Chart(
        "Evolution",
        "optimisation",
        "cycle",
        "best_success",
        "Π_f of the best; dashed, the mean",
        True,
        "mean_success",
    ),
    Chart("Folding", "survival", "step", "never_folded", "Share not yet folded"),
    Chart("Knotting", "survival", "step", "never_knotted", "Share not yet knotted"),
    Chart("Native state in a cycle", "cycle_trace", "phase", "p_native", "P(native)"),
    Chart("Contacts in a cycle", "cycle_trace", "phase", "pairs", "Native or H-H contacts"),
    Chart("H beads at a wall in a cycle", "cycle_trace", "phase", "wall_h", "<n_SH>"),
    Chart(
        "Chains left",
        "cycles",
        "cycle",
        "remaining",
        "Share; dashed, without memory",
        True,
        "remaining_without_memory",
    ),
)
DIAGNOSTICS = (
    Chart("Error of ln g", "density_of_states", "energy", "ln_g_err", "Standard error"),
    Chart("Samples on each level", "density_of_states", "energy", "samples", "Samples"),
    Chart("Settling", "history", "step", "ladder_energy", "E, mean over the ladder (ε)", True),
    Chart("Q_n-nn in time", "history", "step", "q_n_nn", "At the working temperature", True),
    Chart("Swaps with the next rung", "ladder", "temperature", "swap_rate", "Share accepted", True),
    Chart("Overlap with the next rung", "ladder", "temperature", "overlap", "Shared area", True),
    Chart(
        "Autocorrelation of E", "ladder", "temperature", "autocorrelation_time", "τ (steps)", True
    ),
    Chart(
        "Kink-jump moves", "ladder", "temperature", "acceptance_kink_jump", "Share accepted", True
    ),
    Chart("Pull moves", "ladder", "temperature", "acceptance_pull", "Share accepted", True),
    Chart("Small turns", "ladder", "temperature", "acceptance_nudge", "Share accepted", True),
    Chart("Jumps", "ladder", "temperature", "acceptance_jump", "Share accepted", True),
    Chart("Samples on each rung", "ladder", "temperature", "share", "Share", True),
)


def _table(chart: Chart, point: PointResult) -> Table:
    """Empty if this point's model or sampler has no such columns."""
    table = point.tables.get(chart.table, {})
    if chart.table in ("free_energies", "density_profile") and table:
        table = rows_with(table, "temperature", point.diagnostics["working_temperature"])
    if chart.x in table.get("coordinate", ()):
        table = rows_with(table, "coordinate", chart.x)
        table[chart.x] = table["value"]
    return table if chart.x in table and chart.y in table else {}


def _length_unit(points: Sequence[PointResult]) -> str:
    return " or ".join(
        sorted({"Å" if "end_to_end_distance" in point.estimates else "bonds" for point in points})
    )


def _draw(chart: Chart, points: Sequence[PointResult]) -> str:
    axes = new_axes()
    for point, colour in zip(points, COLOURS, strict=False):
        if not (table := _table(chart, point)):
            continue
        x, y = table[chart.x], table[chart.y]
        dots = chart.marked or len(x) == 1
        axes.plot(x, y, color=colour, linewidth=1.4, marker="o" if dots else "", markersize=3)
        if (error := table.get(f"{chart.y}_err")) is not None:
            axes.fill_between(x, y - error, y + error, color=colour, alpha=0.22, linewidth=0)
        if chart.dashed:
            axes.plot(x, table[chart.dashed], "--", color=colour, linewidth=0.9)
        if "burn_in" in table:
            dropped = table["burn_in"] == 1
            axes.plot(
                x[dropped], y[dropped], "o", color=colour, markersize=3, markerfacecolor="white"
            )
        if "converged" in table:
            doubtful = table["converged"] == 0
            axes.plot(x[doubtful], y[doubtful], "x", color=colour, markersize=4)
    labels = AXES[chart.x], chart.y_label.format(length=_length_unit(points))
    if has_all_atoms(points):
        labels = labels[0].replace("ε/k", "K"), labels[1].replace("ε", "kJ/mol")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    if chart.x == "temperature":
        scale_temperatures(axes)
    if chart.x == "cycle":
        axes.locator_params(axis="x", integer=True)
    if chart.y in ("samples", "share"):
        axes.set_ylim(bottom=0)
    return svg(axes)


def draw_charts(
    charts: Sequence[Chart], points: Sequence[PointResult]
) -> Iterator[tuple[str, str]]:
    """The title and picture of each chart that has something to show."""
    with mpl.rc_context(STYLE):
        for chart in charts:
            columns = [_table(chart, point).get(chart.y, np.nan) for point in points]
            telling = np.isfinite if chart.table == "free_energies" else np.nan_to_num
            if any(telling(column).any() for column in columns):
                yield chart.title, _draw(chart, points)
