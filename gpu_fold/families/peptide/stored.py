"""The names of the columns in the checkpoints of a peptide, and those of format 1."""

from collections.abc import Sequence

from gpu_fold.families.peptide.samples import PEPTIDE_SUMS
from gpu_fold.samples import Columns
from gpu_fold.sampling.rungs import format_1_tally, tally_names


def _of_rung(tally: Sequence[str]) -> list[str]:
    """A peptide's own sums follow the tally of every rung, which has an unused "energy" too."""
    return [f"rung {name}" for name in tally]


def state_columns(_: object) -> dict[str, Columns]:
    names = *_of_rung(tally_names()), *PEPTIDE_SUMS
    return {"block_tally": Columns(names, observables=PEPTIDE_SUMS)}


# Format 1 stored no names. These are its columns, so nothing below may ever change.
_SUMS = (
    *("energy", "energy_squared", "q_aa", "q_n_nn", "radius_of_gyration", "open_waters"),
    *("open_volume", "near_image", "held", "foldings", "unfoldings", "basin_crossings"),
)
FORMAT_1 = {"rung_sums": _SUMS, "block_tally": (*_of_rung(format_1_tally()), *_SUMS)}
