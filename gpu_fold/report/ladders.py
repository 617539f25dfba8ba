"""Quantities, charts and words for what the shared analysis of a ladder of temperatures gives.

A family takes those that apply to it into its `Presentation`.
"""

from gpu_fold.report.presentation import Chart, Quantity, Trend

# In reduced units, energies are multiples of ε and temperatures multiples of ε/k.
QUANTITIES = {
    "temperature": Quantity("Temperature T", "ε/k"),
    "step": Quantity("Step"),
    "melting_temperature": Quantity("T_m", "ε/k", headline="T_m"),
    "folding_temperature": Quantity("T_f", "ε/k", headline="T_f"),
    "heat_capacity": Quantity("C_V", "k"),
    "ladder_energy": Quantity("E, mean over the ladder", "ε"),
    "energy_drift": Quantity("Drift of the energy", "ε"),
    "autocorrelation_time": Quantity("τ", "steps"),
}
MIXING_FACTS = {
    "round_trips": Quantity("Round trips of the ladder", fact=True),
    "burn_in_steps": Quantity("Burn-in", "steps", fact=True),
}
ERROR_FACTS = {
    "errors_from": Quantity("Errors from", fact=True),
    "independent_units": Quantity("Independent units", fact=True),
}

NOTES = {
    "melting_temperature": "T_m is the highest peak of the heat capacity.",
    "Settling": "Hollow blocks under Settling were dropped as burn-in.",
}
REDUCED_UNITS = "ε is the unit of the study's strengths, and k is Boltzmann's constant."


def curve(title: str, y: str, y_label: str = "") -> Chart:
    """A reweighted average against the temperature."""
    return Chart(title, "curves", "temperature", y, y_label)


def along_ladder(title: str, y: str, y_label: str = "") -> Chart:
    """A value for each rung."""
    return Chart(title, "ladder", "temperature", y, y_label, marked=True)


def acceptance(title: str, move: str) -> Chart:
    return along_ladder(title, f"acceptance_{move}", "Share accepted")


ENERGY_CURVES = (curve("Heat capacity", "heat_capacity"), curve("Energy", "energy", "U"))
SIZE_CURVES = (
    curve("Radius of gyration", "radius_of_gyration", "<Rg>"),
    curve("End-to-end distance", "end_to_end_distance", "<Ree>"),
)
DENSITY_OF_STATES = Chart("Density of states", "density_of_states", "energy", "ln_g", "ln g")
DENSITY_ERROR = Chart("Error of ln g", "density_of_states", "energy", "ln_g_err", "Standard error")
SETTLING = Chart("Settling", "history", "step", "ladder_energy", marked=True)
MIXING = (
    along_ladder("Swaps with the next rung", "swap_rate", "Share accepted"),
    along_ladder("Overlap with the next rung", "overlap", "Shared area"),
    along_ladder("Autocorrelation of E", "autocorrelation_time"),
)
RUNG_SHARES = Chart(
    "Samples on each rung", "ladder", "temperature", "share", "Share", marked=True, y_from_zero=True
)

AVERAGE_TRENDS = (
    Trend("End-to-end distance", "end_to_end_distance", "<Ree>"),
    Trend("Energy", "energy", "U"),
)
MELTING_TREND = Trend("Melting temperature", "melting_temperature")
NATIVE_TREND = Trend("Native state at the working temperature", "native_probability")
