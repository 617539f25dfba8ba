"""What the report shows of a lattice model."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpu_fold.families.lattice.analysis.wall_scan import SWEPT
from gpu_fold.families.lattice.model.terms import TERMS
from gpu_fold.families.lattice.report.evidence import transition_panels
from gpu_fold.families.lattice.report.maps import lattice_maps
from gpu_fold.families.lattice.report.pathways import chevron_panels, commitment_panels
from gpu_fold.families.lattice.report.quantities import QUANTITIES
from gpu_fold.families.lattice.report.scaling import scaling_notes, scaling_panels
from gpu_fold.families.lattice.samples import TERM_COUNTS
from gpu_fold.report import ladders
from gpu_fold.report.figures import rows_with
from gpu_fold.report.ladders import acceptance, curve
from gpu_fold.report.picture import beads_note
from gpu_fold.report.presentation import (
    LOWEST_ENERGY,
    Chart,
    Interpolation,
    Presentation,
    Ranking,
    Trend,
)
from gpu_fold.results import PointResult, Table

_PROFILE = "Free energy along Q, at T_f"
_MICROCANONICAL, _PHI, _RELAXATION = "Microcanonical temperature", "φ-values", "Q against time"
_CONTACTS = "Native or H-H contacts"


def _with_their_zero(_: PointResult, curves: Table) -> Table:
    """F and S count as supported only if their zero is. Other families' curves lack that mark."""
    return {**curves, "supported": curves["supported"] * curves.get("zero_supported", 1)}


def _inner_rows(_: PointResult, table: Table) -> Table:
    """Beyond the supported energies β shoots up, and would flatten the rest of its chart."""
    return rows_with(table, "supported", 1)


def _by_doublings(_: PointResult, table: Table) -> Table:
    return {**table, "doublings": np.log2(table["step"])}


_CURVES = (
    *ladders.ENERGY_CURVES,
    curve("Native contacts", "q", "<Q>"),
    curve("Native state", "p_native"),
    Chart(_PROFILE, "free_energy_profile", "q", "free_energy", "F(Q)"),
    Chart("Knots", "curves", "temperature", "p_knot", "P(knot); dashed, KMT only", dashed="p_kmt"),
    Chart(
        "Knots along Q",
        "free_energy_profile",
        "q",
        "p_knot",
        "P(knot | Q); dashed, KMT only",
        dashed="p_kmt",
    ),
    curve("Pairs in contact", "pairs", _CONTACTS),
    curve("All contacts", "contacts"),
    *(
        curve(term.label.partition(" (")[0], TERM_COUNTS[name])
        for name, term in TERMS.items()
        if term.label
    ),
    curve("H beads at a wall", "wall_h"),
    curve("P beads at a wall", "wall_p"),
    curve("Contact energy", "contact_energy"),
    curve("Wall energy", "wall_energy"),
    *ladders.SIZE_CURVES,
    Chart("Size exponent", "size_scaling", "temperature", "nu", marked=True),
    Chart("Free energy", "curves", "temperature", "free_energy", rows=_with_their_zero),
    Chart("Entropy", "curves", "temperature", "entropy", rows=_with_their_zero),
    Chart("Shape", "shape", "temperature", "asphericity"),
    ladders.DENSITY_OF_STATES,
    Chart(_MICROCANONICAL, "microcanonical", "energy", "beta", rows=_inner_rows),
    Chart(_PHI, "phi_values", "bead", "phi", marked=True, whole_x=True, y_from_zero=True),
)
_KINETICS = (
    Chart("Folding", "survival", "step", "never_folded", "Share not yet folded"),
    Chart("Unfolding", "survival", "step", "never_unfolded", "Share not yet unfolded"),
    Chart(_RELAXATION, "relaxation", "step", "q", "<Q>"),
    Chart("Growth", "growth", "beads", "q", "<Q>", marked=True, whole_x=True),
    Chart("Knotting", "survival", "step", "never_knotted", "Share not yet knotted"),
    Chart("Native state in a cycle", "cycle_trace", "phase", "p_native"),
    Chart("Contacts in a cycle", "cycle_trace", "phase", "pairs", _CONTACTS),
    Chart("H beads at a wall in a cycle", "cycle_trace", "phase", "wall_h"),
    Chart(
        "Chains left",
        "cycles",
        "cycle",
        "remaining",
        "Share; dashed, without memory",
        marked=True,
        dashed="remaining_without_memory",
        whole_x=True,
    ),
)
_DIAGNOSTICS = (
    Chart(
        "Search",
        "search_progress",
        "doublings",
        "lowest_energy",
        "Lowest; dashed, the median search",
        marked=True,
        dashed="median_energy",
        rows=_by_doublings,
    ),
    ladders.DENSITY_ERROR,
    Chart(
        "Samples on each level",
        "density_of_states",
        "energy",
        "samples",
        "Samples",
        y_from_zero=True,
    ),
    ladders.SETTLING,
    *ladders.MIXING,
    acceptance("Kink-jump moves", "kink_jump"),
    acceptance("Pull moves", "pull"),
)
_NOTES = {
    **ladders.NOTES,
    "native_probability": "P(native) is at the working temperature, {working}.",
    "assisted_rate": (
        "k_f is the chance of leaving a chaperonin folded, over the time of its cycle."
    ),
    "folding_time": "Times are mean first passages, in steps.",
    "knotting_time": "A knot counts when a test first finds it, and tests are knot_interval apart.",
    "folding_temperature": "At T_f the native state is as likely as the likeliest unfolded Q.",
    "core_formation_temperature": (
        "On cooling, the chain gains its own contacts fastest at T_core, and wall contacts first "
        "at T_ads and again at T_flat."
    ),
    "half_native_temperature": "At T_1/2, P(native) is 1/2.",
    "unfolding_time": "Times are mean first passages, in steps.",
    _RELAXATION: "A run that has stopped keeps its last Q.",
    _PHI: (
        "φ is the share of a bead's native contacts that is formed in the transition state, which "
        "is the barrier of F(Q) or, where P_fold was measured, the conformations near P_fold = 1/2."
    ),
    "Entropy": "F and S take g to sum to 1, so S is 0 at infinite temperature.",
    _PROFILE: "Without a T_f, F(Q) is at T_m or else mid-ladder.",
}


def _redundant(points: Sequence[PointResult]) -> list[str]:
    """In bulk, T_core only repeats T_m."""
    in_bulk = all(getattr(point.lowest_conformation, "walls", None) == "bulk" for point in points)
    return ["core_formation_temperature"] if in_bulk else []


def _basin_facts(point: PointResult) -> Iterator[tuple[str, str]]:
    if (basins := point.tables.get("basins")) and len(basins["q"]):
        for name in ("unfolded", "barrier", "intermediate"):
            places = ", ".join(f"{q:.3g}" for q in basins["q"][basins["basin"] == name])
            yield f"Q of the {name} state{'s' * (name == 'intermediate')}", places or "none"


PRESENTATION = Presentation(
    quantities=QUANTITIES,
    redundant=_redundant,
    further_facts=_basin_facts,
    kinetics=_KINETICS,
    curves=_CURVES,
    diagnostics=_DIAGNOSTICS,
    trends=(
        ladders.MELTING_TREND,
        ladders.NATIVE_TREND,
        Trend("Folding time", "folding_time", "Steps"),
        Trend("Unfolding time", "unfolding_time", "Steps"),
        Trend("Knotting time", "knotting_time", "Steps"),
        Trend("Yield of a cycle", "cycle_yield", "Share that leaves folded"),
    ),
    rankings=(
        Ranking(LOWEST_ENERGY, lowest_first=True, if_set="sampler.stop_at_energy"),
        Ranking(LOWEST_ENERGY, lowest_first=True, if_known="searches"),
        Ranking("cycle_yield"),
        Ranking("folding_time", lowest_first=True),
        Ranking("unfolding_time"),
        Ranking("melting_temperature"),
    ),
    interpolation=Interpolation(
        key=SWEPT,
        table="wall_scan",
        column="attract_h",
        note="Curves between wall strengths are reweighted, and dotted beside such a point.",
    ),
    maps=lattice_maps,
    point_panels=lambda point: [*transition_panels(point), *commitment_panels(point)],
    study_panels=lambda points: [*chevron_panels(points), *scaling_panels(points)],
    screen_notes=scaling_notes,
    notes=_NOTES,
    units_note=ladders.REDUCED_UNITS,
    curves_note="A crossed level has not converged.",
    conformations_note=beads_note(", unless the letters of an alphabet have colours of their own"),
)
