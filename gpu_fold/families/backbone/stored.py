"""The names of the columns in the checkpoints of a backbone, and those of format 1."""

from gpu_fold.families.backbone.layout import SUM_NAMES
from gpu_fold.families.backbone.samples import BY_SERIES, OBSERVABLES, TORSION_MOVE_NAMES
from gpu_fold.samples import Columns
from gpu_fold.sampling.rungs import format_1_tally, tally_names


def state_columns(_: object) -> dict[str, Columns]:
    return {
        "sums": Columns(SUM_NAMES, observables=OBSERVABLES),
        "block_tally": Columns(tally_names(TORSION_MOVE_NAMES)),
        "series": BY_SERIES,
    }


# Format 1 stored no names. These are its columns, so nothing below may ever change.
_MOVES = ("pivot", "nudge", "crank")
FORMAT_1 = {
    "accepted": _MOVES,
    "tried": _MOVES,
    "sums": ("samples", "energy", "alpha", "beta", "end_to_end_distance", "radius_of_gyration"),
    "block_tally": format_1_tally(_MOVES),
}
