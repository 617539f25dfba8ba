"""The labels and units of what lattice models measure."""

from gpu_fold.families.lattice.model.terms import TERMS
from gpu_fold.families.lattice.samples import TERM_COUNTS
from gpu_fold.report import ladders
from gpu_fold.report.presentation import Quantity

QUANTITIES = {
    **ladders.QUANTITIES,
    # The table of points.
    "half_native_temperature": Quantity("T_1/2", "ε/k", headline="T_1/2"),
    "core_formation_temperature": Quantity("T_core", "ε/k", headline="T_core"),
    "adsorption_temperature": Quantity("T_ads", "ε/k", headline="T_ads"),
    "flattening_temperature": Quantity("T_flat", "ε/k", headline="T_flat"),
    "native_probability": Quantity("P(native)", headline=True),
    "folding_time": Quantity("folding time", headline=True),
    "unfolding_time": Quantity("unfolding time", headline=True),
    "knotting_time": Quantity("knotting time", headline=True),
    "cycle_yield": Quantity("yield", headline=True),
    "assisted_rate": Quantity("k_f", "1/min", headline=True),
    # Estimates that only the files give.
    "folding_rate": Quantity("Folding rate", "1/step"),
    "unfolding_rate": Quantity("Unfolding rate", "1/step"),
    "knotting_rate": Quantity("Knotting rate", "1/step"),
    # The axes of charts.
    "energy": Quantity("Energy E", "ε"),
    "contact_energy": Quantity("U of contacts", "ε"),
    "wall_energy": Quantity("U of walls", "ε"),
    "free_energy": Quantity("F", "ε"),
    "entropy": Quantity("S", "k"),
    "q": Quantity("Share of native contacts Q"),
    "pairs": Quantity("H-H contacts"),
    "p_native": Quantity("P(native)"),
    "wall_h": Quantity("<n_SH>"),
    "wall_p": Quantity("<n_SP>"),
    "radius_of_gyration": Quantity("Rg", "bonds"),
    "end_to_end_distance": Quantity("Ree", "bonds"),
    "contacts": Quantity("All contacts"),
    "radius_of_gyration_squared": Quantity("<Rg²>", "bonds²"),
    "end_to_end_squared": Quantity("<Ree²>", "bonds²"),
    "asphericity": Quantity("Asphericity"),
    "beta": Quantity("β = dS/dE", "1/ε"),
    "bead": Quantity("Bead"),
    "beads": Quantity("Beads made"),
    "phi": Quantity("φ"),
    **{TERM_COUNTS[name]: Quantity(term.label) for name, term in TERMS.items() if term.label},
    "phase": Quantity("Phase of the cycle"),
    "cycle": Quantity("Cycle"),
    # The list beneath the picture of a point.
    "melting_temperature_first_half": Quantity("T_m, first half", fact=True),
    "melting_temperature_second_half": Quantity("T_m, second half", fact=True),
    "energy_gap": Quantity("Gap to the lowest other fold seen", "ε", fact=True),
    "barrier": Quantity("Barrier above the native state at T_f", "ε", fact=True),
    "knot_tests": Quantity("Samples tested for knots", fact=True),
    "foldings": Quantity("Foldings", fact=True),
    "unfoldings": Quantity("Unfoldings", fact=True),
    **ladders.MIXING_FACTS,
    "conformations": Quantity("Conformations counted", fact=True),
    "levels": Quantity("Energy levels", fact=True),
    "levels_not_converged": Quantity("Of those, not converged", fact=True),
    "bands": Quantity("Bands that share a weight", fact=True),
    "bands_not_converged": Quantity("Bands not converged", fact=True),
    "ground_state_visits": Quantity("Steps on the lowest level", fact=True),
    "descents": Quantity("Descents to a repeat's lowest level", fact=True),
    "longest_stay": Quantity("Longest stay, as a share of the stage", fact=True),
    "learning_disagreement": Quantity("Excess gap to the learnt C_V", fact=True),
    "ln_f": Quantity("Last ln f", fact=True),
    **ladders.ERROR_FACTS,
}
