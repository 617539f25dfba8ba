"""What the report shows of a backbone."""

from gpu_fold.report import ladders
from gpu_fold.report.picture import beads_note
from gpu_fold.report.presentation import Presentation, Quantity, Ranking, Trend

PRESENTATION = Presentation(
    quantities={
        **ladders.QUANTITIES,
        "energy": Quantity("Energy E", "ε", headline="E"),
        "alpha": Quantity("alpha", headline=True),
        "beta": Quantity("beta", headline=True),
        "end_to_end_distance": Quantity("Ree", "Å", headline=True),
        "radius_of_gyration": Quantity("Rg", "Å"),
        **ladders.MIXING_FACTS,
        **ladders.ERROR_FACTS,
    },
    curves=(
        *ladders.ENERGY_CURVES,
        ladders.curve("Alpha content", "alpha", "Residues"),
        ladders.curve("Beta content", "beta", "Residues"),
        *ladders.SIZE_CURVES,
        ladders.DENSITY_OF_STATES,
    ),
    diagnostics=(
        ladders.DENSITY_ERROR,
        ladders.SETTLING,
        *ladders.MIXING,
        ladders.acceptance("Small turns", "nudge"),
        ladders.RUNG_SHARES,
    ),
    trends=(
        Trend("Alpha content", "alpha", "Residues"),
        Trend("Beta content", "beta", "Residues"),
        *ladders.AVERAGE_TRENDS,
        ladders.MELTING_TREND,
    ),
    rankings=(Ranking("melting_temperature"), Ranking("energy", lowest_first=True)),
    notes={
        **ladders.NOTES,
        "alpha": (
            "E, alpha, beta and Ree are averages at the working temperature, {working}. "
            "Alpha and beta count the inner residues with those torsions."
        ),
    },
    units_note=ladders.REDUCED_UNITS,
    conformations_note=beads_note(", and t residues green; only CA atoms are drawn"),
)
