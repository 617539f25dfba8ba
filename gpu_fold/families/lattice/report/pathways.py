"""The sections on folding pathways: the chevron of a sweep, and the P_fold of one point."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gpu_fold.families.lattice.analysis.kinetics.chevron import series_of
from gpu_fold.families.lattice.analysis.kinetics.p_fold import HALF_WIDTH
from gpu_fold.families.lattice.report.quantities import QUANTITIES
from gpu_fold.report.figures import COLOURS, logarithmic, new_axes, svg
from gpu_fold.report.presentation import Panel
from gpu_fold.results import Estimate, PointResult, Table

_RATES = {"folding": ("o", "--"), "unfolding": ("s", ":"), "relaxation": ("", "-")}


def _chevron(series: dict[str, list[Table]]) -> str:
    axes = new_axes()
    for (name, rows), colour in zip(series.items(), COLOURS, strict=False):
        rows = sorted(rows, key=lambda row: float(row["temperature"][0]))
        table = {column: np.concatenate([row[column] for row in rows]) for column in rows[0]}
        for event, (marker, line) in _RATES.items():
            values = table["temperature"], table[f"{event}_rate"], table[f"{event}_rate_err"]
            label = (name if event == "relaxation" else "") if len(series) > 1 else event
            style = {"marker": marker, "linestyle": line, "markersize": 3, "linewidth": 1.2}
            axes.errorbar(*values, color=colour, label=label, **style)  # type: ignore[arg-type]
    axes.set(xlabel=str(QUANTITIES["temperature"]), ylabel="Rate (1/step)")
    logarithmic(axes, "y")
    axes.legend(fontsize=7, frameon=False)
    return svg(axes, fitted=True)


def _named(point: PointResult) -> str:
    values = ", ".join(f"{value!s:.40}" for value in series_of(point).values())
    return f" {point.parameters.get('name', values)}"  # Matplotlib hides a label that begins with _


def chevron_panels(points: Sequence[PointResult]) -> Iterator[Panel]:
    series, names, mutants = defaultdict(list), dict[str, str](), []
    for point in points:
        if row := point.tables.get("chevron"):
            series[key := str(series_of(point))].append(row)
            name = names.setdefault(key, _named(point))
            if "phi" in row and np.isfinite(row["phi"][0]):
                phi = str(Estimate(row["phi"][0], row["phi_err"][0]))
                phi += "" if row["phi_supported"][0] else " (stability hardly changed)"
                mutants.append({"Mutant": name, "T": f"{row['temperature'][0]:g}", "φ": phi})
    if not any(np.isfinite(row["folding_rate"][0]) for rows in series.values() for row in rows):
        return
    shown = {f"{names[key]}{' ' * place}": rows for place, (key, rows) in enumerate(series.items())}
    yield Panel(
        "Chevron",
        rows=mutants[:100],
        figures=[("Rates against temperature", _chevron(shown))],
        note="Circles are folding, squares are unfolding, and the full line is their sum.",
    )


def _commitment(table: Table) -> str:
    axes = new_axes()
    axes.axhspan(0.5 - HALF_WIDTH, 0.5 + HALF_WIDTH, color=COLOURS[1], alpha=0.15, linewidth=0)
    axes.plot(table["q"], table["p_fold"], ".", color=COLOURS[0], alpha=0.3, rasterized=True)
    axes.set(xlabel=str(QUANTITIES["q"]), ylabel="P_fold", ylim=(-0.03, 1.03))
    return svg(axes)


def commitment_panels(point: PointResult) -> Iterator[Panel]:
    if table := point.tables.get("p_fold"):
        members = point.diagnostics["transition_states"]
        yield Panel(
            "P_fold",
            text=f"Of {len(table['q']):,} conformations, {members:,} are "
            "in the transition state, which is the shaded band.",
            figures=[("P_fold against Q", _commitment(table))],
        )
