"""The names of the columns in the checkpoints of a lattice, and those of format 1."""

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.samplers.job import LatticeJob
from gpu_fold.families.lattice.samples import COUNT_NAMES, MOVE_NAMES, OBSERVABLES
from gpu_fold.samples import Columns
from gpu_fold.sampling.state import move_tally_names


def state_columns(job: LatticeJob) -> dict[str, Columns]:
    sums = Columns(job.sum_names, observables=OBSERVABLES)
    tally = Columns((*COUNT_NAMES, *layout.EVENT_NAMES, *move_tally_names(MOVE_NAMES)))
    return {
        "counts": Columns(COUNT_NAMES, axis=0),
        "sums": sums,
        "stageN_sums": sums,
        "tally": tally,
        "block_tally": tally,
        "trace": Columns(layout.SUM_NAMES[: layout.TRACES]),
    }


# Format 1 stored no names. These are its columns, so nothing below may ever change.
_COUNTS = ("pairs", "wall_h", "wall_p", "weighted")
_MOVES = ("kink-jump", "pull", "translate", "rebridge", "pivot", "turn")
_VERDICTS = ("reduced", "unknotted", "knotted", "tangled")
_SUMS = (*_COUNTS, "samples", "native_samples", "radius_of_gyration", "end_to_end_distance")
_EVENTS = ("swaps", "round_trips", "foldings", "unfoldings", "samples")
FORMAT_1 = {
    **dict.fromkeys(("binding", "resolved", "cell_counts", "count_sums", "counts"), _COUNTS),
    **dict.fromkeys(("level_forms", "class_strides", "stage_counts"), _COUNTS),
    **dict.fromkeys(("accepted", "tried"), _MOVES),
    **dict.fromkeys(("sums", "stageN_sums", "trace"), (*_SUMS, *_VERDICTS)),
    **dict.fromkeys(("tally", "block_tally"), (*_COUNTS, *_EVENTS, *move_tally_names(_MOVES))),
    "cell_verdicts": _VERDICTS,
}
