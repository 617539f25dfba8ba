"""The figures of one point: its scans, contacts, g(E, Q), and energies against time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.terms import TERMS
from gpu_fold.families.lattice.report.quantities import QUANTITIES
from gpu_fold.families.lattice.samples import TERM_COUNTS
from gpu_fold.report.figures import (
    COLOURS,
    hatch_unsupported,
    logarithmic,
    mesh,
    new_axes,
    plot_supported,
    rows_with,
    scale_temperatures,
    supported_rows,
    svg,
)
from gpu_fold.report.presentation import Figure
from gpu_fold.results import PointResult, Table

# With more energies than this, neighbours are merged. Fractional strengths give so many energies
# that most cells of a map would be empty.
MAX_ENERGIES = 60
# The quantities X of g(E, X), each with its name in the caption and its label on the axis.
_JOINT = {
    "pairs": ("contacts", "Native or H-H contacts"),
    "wall_h": ("H at a wall", "H beads at a wall"),
    "radius_of_gyration": ("Rg", str(QUANTITIES["radius_of_gyration"])),
}


def _coarse(energy: NDArray[np.float64]) -> NDArray[np.float64]:
    distinct, place = np.unique(energy, return_inverse=True)
    merged = -(-len(distinct) // MAX_ENERGIES)
    return np.asarray(distinct[place // merged * merged])


def _joint(rows: Table, label: str) -> str:
    cells = np.stack([_coarse(rows["energy"]), rows["value"]])
    (energy, value), cell = np.unique(cells, axis=1, return_inverse=True)
    ln_g = np.full(len(energy), -np.inf)
    np.logaddexp.at(ln_g, cell.ravel(), rows["ln_g"])
    axes = mesh(energy, value, ln_g, "ln g")
    axes.set(xlabel=str(QUANTITIES["energy"]), ylabel=label)
    return svg(axes, grid=False)


def _knotted_states(rows: Table) -> str:
    axes = new_axes()
    for value, name in enumerate(("no knot", "knot")):
        own = rows_with(rows, "value", value)
        axes.plot(own["energy"], own["ln_g"], ".", color=COLOURS[value], markersize=3, label=name)
    axes.set(xlabel=str(QUANTITIES["energy"]), ylabel="ln g")
    axes.legend(fontsize=7, frameon=False)
    return svg(axes)


def _over_temperature(table: Table, column: str, label: str, **style: Any) -> str:
    y = "q" if "q" in table else "pairs"
    sound = supported_rows(table)
    values = np.where(sound, table[column], np.nan)
    scale = {"vmin": 0} if sound.any() else {"vmin": 0, "vmax": 1}
    axes = mesh(table["temperature"], table[y], values, label, **scale | style)
    hatch_unsupported(axes, table["temperature"], sound)
    axes.set(xlabel=str(QUANTITIES["temperature"]), ylabel=str(QUANTITIES[y]))
    axes.dataLim.intervalx = limits = table["temperature"][[0, -1]]
    scale_temperatures(axes)
    axes.set_xlim(*limits)
    return svg(axes, grid=False)


def _running(rows: Table) -> str:
    cells = np.stack([rows["step"], _coarse(rows["energy"])])
    (step, energy), cell = np.unique(cells, axis=1, return_inverse=True)
    axes = mesh(
        step, energy, np.bincount(cell.ravel(), rows["share"]), "Share", cmap="magma_r", vmin=0
    )
    axes.set(xlabel=str(QUANTITIES["step"]), ylabel=str(QUANTITIES["energy"]))
    return svg(axes, grid=False)


def _autocorrelation(table: Table) -> str:
    axes = new_axes()
    for temperature, colour in zip(np.unique(table["temperature"]), COLOURS, strict=False):
        own = rows_with(table, "temperature", temperature)
        values = own["lag"], own["correlation"], own["correlation_err"]
        axes.errorbar(*values, color=colour, linewidth=1.2, label=f"T = {temperature:.4g}")
    axes.set(xlabel="Lag (steps)", ylabel="Correlation of E")
    logarithmic(axes)
    axes.legend(fontsize=7, frameon=False)
    return svg(axes)


def _contact_map(rows: Table) -> str:
    """The probabilities lie above the diagonal, and any native contacts below it."""
    beads = rows["j"].max()
    grid, axes = np.zeros((beads + 1, beads + 1)), new_axes()
    grid[rows["j"], rows["i"]], grid[rows["i"], rows["j"]] = rows["probability"], rows["native"]
    edges = np.arange(beads + 1) + 0.5
    image = axes.pcolormesh(edges, edges, grid[1:, 1:], cmap="magma_r", vmin=0, rasterized=True)
    axes.figure.colorbar(image, ax=axes, label="P(contact)", pad=0.02)
    axes.set(xlabel="Bead", ylabel="Bead", aspect="equal")
    axes.locator_params(integer=True)
    if rows["native"].any():
        axes.set_title("Below the diagonal: the native", fontsize=7, loc="left", pad=3)
    return svg(axes, grid=False)


def _by_temperature(table: Table, x: str, y: str, labels: tuple[str, str]) -> str:
    axes = new_axes()
    for temperature, colour in zip(np.unique(table["temperature"]), COLOURS, strict=False):
        own = rows_with(table, "temperature", temperature)
        sound, error = supported_rows(own), own[f"{y}_err"]
        plot_supported(axes, own[x], own[y], sound, color=colour, label=f"T = {temperature:.4g}")
        band = own[x], own[y] - error, own[y] + error
        axes.fill_between(*band, where=sound, color=colour, alpha=0.22, linewidth=0)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.legend(fontsize=7, frameon=False)
    return svg(axes)


def _nearest_melting(point: PointResult, table: Table) -> float:
    shown = np.unique(table["temperature"])
    return float(shown[np.nan_to_num(np.abs(shown - point.melting_temperature.value)).argmin()])


def _scans_and_profiles(point: PointResult) -> Iterator[Figure]:
    for name, term in TERMS.items():
        if scan := point.tables.get(f"{name}_scan"):
            key, count = term.strength_key, TERM_COUNTS[name]
            title = f"{term.label.partition(' (')[0]} against {key}, reweighted"
            yield title, _by_temperature(scan, key, count, (key, term.label))
    if contacts := point.tables.get("contact_map"):
        rows = rows_with(contacts, "temperature", at := _nearest_melting(point, contacts))
        doubt = "" if rows["supported"].all() else ", which the samples do not support"
        yield f"Contact map at T = {at:.4g}{doubt}", _contact_map(rows)
    if profile := point.tables.get("density_profile"):
        rows = rows_with(profile, "axis", axis := profile["axis"][-1])
        labels = f"Layer along {axis}", "Beads for each site"
        yield "Density profile", _by_temperature(rows, "layer", "density", labels)


def _varies(table: Table, *columns: str) -> bool:
    return all(len(np.unique(table.get(column, []))) > 1 for column in columns)


def lattice_maps(point: PointResult) -> Iterator[Figure]:
    yield from _scans_and_profiles(point)
    if _varies(chances := point.tables.get("probability_map", {}), "temperature", "pairs"):
        yield "Probability map", _over_temperature(chances, "probability", "P", cmap="magma_r")
        if "p_knot" in chances:
            yield "Knots at each Q", _over_temperature(chances, "p_knot", "P(knot | Q)", vmax=1)
    if joint := point.tables.get("joint_density"):
        for quantity, (name, label) in _JOINT.items():
            rows = rows_with(joint, "quantity", quantity)
            if _varies(rows, "energy", "value") and len(rows["energy"]) > len(set(rows["energy"])):
                yield f"Joint density g(E, {name})", _joint(rows, label)
        if _varies(rows := rows_with(joint, "quantity", "knot"), "value"):
            yield "Joint density g(E, knot)", _knotted_states(rows)
    if _varies(running := point.tables.get("running_histogram", {}), "step"):
        middle = _nearest_melting(point, running)
        if _varies(rows := rows_with(running, "temperature", middle), "energy"):
            yield f"Running histogram at T = {middle:.4g}", _running(rows)
    if _varies(correlation := point.tables.get("autocorrelation", {}), "lag"):
        yield "Autocorrelation", _autocorrelation(correlation)
