"""What the report shows of a peptide in water."""

import math
from collections.abc import Collection, Iterator, Sequence

from gpu_fold.families.peptide.report.maps import peptide_maps
from gpu_fold.families.peptide.report.quantities import BASINS, QUANTITIES
from gpu_fold.report import ladders
from gpu_fold.report.figures import rows_with
from gpu_fold.report.presentation import Chart, Presentation, Ranking, Trend
from gpu_fold.results import Estimate, PointResult, Table


def _at_working_temperature(point: PointResult, table: Table) -> Table:
    return rows_with(table, "temperature", point.diagnostics["working_temperature"])


def _free_energy_along(coordinate: str, marked: bool = False) -> Chart:
    """The table has the rows of all coordinates, one after another."""

    def rows(point: PointResult, table: Table) -> Table:
        own = rows_with(_at_working_temperature(point, table), "coordinate", coordinate)
        return {**own, coordinate: own["value"]} if len(own["value"]) else {}

    title = f"Free energy along {QUANTITIES[coordinate].label}"
    columns = "free_energies", coordinate, "free_energy"
    return Chart(title, *columns, marked=marked, rows=rows, shown_if_zero=True)


def _profile(title: str, y: str, y_label: str) -> Chart:
    return Chart(title, "density_profile", "position", y, y_label, rows=_at_working_temperature)


def _redundant(points: Sequence[PointResult]) -> Collection[str]:
    """The basins describe a peptide that is too short to fold. Q_aa says more of a longer one."""
    can_fold = any(not math.isnan(p.estimates.get("q_aa", Estimate()).value) for p in points)
    return BASINS if can_fold else ()


def _table_notes(_points: Sequence[PointResult], shown: Collection[str]) -> Iterator[str]:
    yield "These are at {working} K."
    if "q_aa" in shown:
        yield (
            "Helix and strand are shares of the residues by DSSP, and dF is the free energy of "
            "folding along Q_n-nn."
        )
    else:
        yield "The four basins cover the Ramachandran map."
    yield "Water is measured away from the peptide and from any surface."


PRESENTATION = Presentation(
    quantities=QUANTITIES,
    redundant=_redundant,
    curves=(
        _free_energy_along("phi"),
        _free_energy_along("psi"),
        _free_energy_along("q_aa", marked=True),
        _free_energy_along("q_n_nn", marked=True),
        _profile("Water", "water", "Molecules in a nm³"),
        _profile("Peptide", "peptide", "Heavy atoms in a nm³"),
        ladders.along_ladder("Q_aa along the ladder", "q_aa", "<Q_aa>"),
        ladders.along_ladder("Helix along the ladder", "alpha_helix", "Share"),
    ),
    diagnostics=(
        ladders.SETTLING,
        Chart(
            "Q_n-nn in time", "history", "step", "q_n_nn", "At the working temperature", marked=True
        ),
        *ladders.MIXING,
    ),
    trends=(
        Trend("Folding free energy", "folding_free_energy", "ΔF"),
        Trend("Native contacts", "q_aa", "<Q_aa>"),
        Trend("Alpha helix", "alpha_helix", "Share of the residues"),
    ),
    rankings=(Ranking("folding_free_energy", lowest_first=True), Ranking("alpha_helix")),
    maps=peptide_maps,
    notes=ladders.NOTES,
    table_notes=_table_notes,
    curves_note="Under REST2 only the first temperature is a true one.",
    conformations_heading="Last conformations and checks",
    conformations_note=(
        "The peptide's heavy atoms from the side, in a slice of the box: water is pale blue, ions "
        "are green, and carbon and walls are grey. The folder conformations has PDB and DCD files."
    ),
    work="steps",
)
