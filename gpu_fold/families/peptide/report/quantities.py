"""The labels and units of what is measured on a peptide."""

from gpu_fold.report import ladders
from gpu_fold.report.presentation import Quantity

# The shares of the four regions of the Ramachandran map.
BASINS = {
    "alpha_r": Quantity("alpha_R", headline=True),
    "beta_basin": Quantity("beta basin", headline=True),
    "ppii": Quantity("PPII", headline=True),
    "alpha_l": Quantity("alpha_L", headline=True),
}
QUANTITIES = {
    **ladders.QUANTITIES,
    # These are in physical units, where the other families have reduced ones.
    "temperature": Quantity("Temperature T", "K"),
    "melting_temperature": Quantity("T_m", "K"),
    "folding_temperature": Quantity("T_f", "K"),
    "ladder_energy": Quantity("E, mean over the ladder", "kJ/mol"),
    "energy_drift": Quantity("Drift of the energy", "kJ/mol"),
    # The table of points.
    "q_aa": Quantity("Q_aa", headline=True),
    "q_n_nn": Quantity("Q_n-nn", headline=True),
    "folding_free_energy": Quantity("dF", "kT", headline=True),
    "alpha_helix": Quantity("helix", headline=True),
    "strand": Quantity("strand", headline=True),
    **BASINS,
    "adsorbed": Quantity("adsorbed", headline=True),
    "inside": Quantity("inside", headline=True),
    "water_density": Quantity("water", "g/cm³", headline=True),
    # Estimates that have no column in that table.
    "radius_of_gyration": Quantity("Rg", "Å"),
    "helix_310": Quantity("3-10 helix"),
    "pi_helix": Quantity("pi helix"),
    **{name: Quantity(name) for name in ("bridge", "turn", "bend", "coil")},
    # The axes of charts.
    "phi": Quantity("φ", "degrees"),
    "psi": Quantity("ψ", "degrees"),
    "free_energy": Quantity("F", "kT"),
    "position": Quantity("Height, or distance from a tube's axis", "Å"),
    # The list beneath the picture of a point.
    "atoms": Quantity("Atoms", fact=True),
    "waters": Quantity("Waters", fact=True),
    "ions": Quantity("Ions", fact=True),
    "box": Quantity("Box", "Å", fact=True),
    "nanoseconds": Quantity("Nanoseconds of each replica", fact=True),
    "native_contacts": Quantity("Native contacts", fact=True),
    "lost_repeats": Quantity("Repeats left out", fact=True),
    "foldings": Quantity("Foldings", fact=True),
    "unfoldings": Quantity("Unfoldings", fact=True),
    "basin_crossings": Quantity("Crossings between helical and extended", fact=True),
    **ladders.MIXING_FACTS,
    **ladders.ERROR_FACTS,
}
