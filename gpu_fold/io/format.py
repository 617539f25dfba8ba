"""The names and the version of what a run stores. docs/format.md describes it."""

from pathlib import Path

from gpu_fold.errors import InputError

FORMAT_VERSION = 1
STORE = "results.h5"
CHECKPOINTS = "checkpoints"
# Within CHECKPOINTS: the last complete results, while an extended run is unfinished.
LAST_COMPLETE = "last-complete"
STRUCTURES = "conformations"
FORCE_FIELDS = "force_fields"
TABLES = (
    "thermodynamics",
    "curves",
    "density_of_states",
    "free_energy_profile",
    "ladder",
    "history",
    "transitions",
    "contact_counts",
    "joint_density",
    "phase_diagram",
    "conformations",
    "probability_map",
    "basins",
    "running_histogram",
    "autocorrelation",
    "wall_scan",
    "first_passage",
    "survival",
    "runs",
    "cycles",
    "cycle_trace",
    "pathways",
    "progress",
    "landscapes",
    "trajectories",
    "optimisation",
    "rankings",
    "force_fields",
    "drms",
    "theory",
    "titration",
    "crowding",
    "ramachandran",
    "contact_surface",
    "free_energies",
    "secondary_structure",
    "density_profile",
)
RESULT_FILES = (
    STORE,
    "summary.json",
    "report.html",
    "points.csv",
    *(f"{name}.csv" for name in TABLES),
    STRUCTURES,
    FORCE_FIELDS,
)


def check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this gpu_fold reads up to "
            f"{FORMAT_VERSION}. Upgrade gpu_fold."
        )
