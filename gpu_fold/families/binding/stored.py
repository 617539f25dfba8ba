"""The names of the columns in the checkpoints of a complex, and those of format 1."""

from gpu_fold.families.binding.layout import DRMS_BINS, SUM_NAMES
from gpu_fold.families.binding.samples import BODY_MOVE_NAMES, OBSERVABLES
from gpu_fold.samples import Columns
from gpu_fold.sampling.rungs import format_1_tally, tally_names


def _drms_names(bins: int) -> list[str]:
    return [f"drms {place}" for place in range(bins)]


def state_columns(_: object) -> dict[str, Columns]:
    return {
        "sums": Columns((*SUM_NAMES, *_drms_names(DRMS_BINS)), observables=OBSERVABLES),
        "block_tally": Columns(tally_names(BODY_MOVE_NAMES)),
    }


# Format 1 stored no names. These are its columns, so nothing below may ever change.
_MOVES = ("nudge", "jump", "crowder")
FORMAT_1 = {
    "accepted": _MOVES,
    "tried": _MOVES,
    "sums": ("samples", "energy", "weight", "q", "kinetic_ratio", *_drms_names(40)),
    "block_tally": format_1_tally(_MOVES),
}
