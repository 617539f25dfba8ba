"""Whether the moves can reach every conformation.

All repeats start alike, so when the moves cannot, the repeats agree on a wrong answer.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import cast

import numpy as np

from gpu_fold.analysis.ladder_checks import events_needed
from gpu_fold.families.lattice.model.walls import Shape, Walls
from gpu_fold.families.lattice.samples import MOVE_NAMES, ExchangeSamples, WangLandauSamples
from gpu_fold.results import Caveat


def check_moves(
    samples: ExchangeSamples | WangLandauSamples, repeats: int, crossings_checked: bool = False
) -> Iterator[Caveat]:
    """Warn if a kind of move that ergodicity needs was hardly ever accepted.

    `crossings_checked` says that foldings and unfoldings are counted, as in replica exchange of a
    Gō model. Such a run may do without pull moves, unless its walls are tight.
    """
    accepted = samples.accepted.reshape(-1, len(MOVE_NAMES)).sum(axis=0)
    working = set(np.array(MOVE_NAMES)[accepted >= events_needed(repeats)])
    walls = None
    if samples.size:
        shape = cast(Shape, samples.walls)
        walls = Walls(shape, samples.size, samples.dimension, Fraction(0), Fraction(0))

    # Colour the lattice like a chessboard: only a translation changes the colour under a bead. A
    # cavity of even size, or an unbounded one, has a symmetry that exchanges the colours, so there
    # it is enough to sample one colouring.
    if samples.walls in ("box", "sphere") and samples.size % 2 and "translate" not in working:
        yield Caveat(
            "half_of_states",
            f"In a {samples.walls} of odd size only translations reach half of the states, and "
            "hardly any were accepted, so the results are biased. Give translate more weight, or "
            "use an even size.",
        )
    tight = walls and walls.is_tight_for(len(samples.sequence))
    needed = {"pull", "rebridge"} if tight else {"pull"}
    if not tight and (crossings_checked or (not walls and "pivot" in working)):
        needed = set()
    if missing := sorted(needed - working):
        yield Caveat(
            "moves_may_not_mix",
            f"Hardly any {' or '.join(missing)} moves were accepted, and without them the chain "
            f"may not reach all its conformations{' in so tight a room' if tight else ''}. The "
            "repeats would not show that.",
        )
