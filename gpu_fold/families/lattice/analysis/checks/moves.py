"""Whether the moves can reach every conformation.

When they cannot, even repeats from opposite starts may agree on a wrong answer.
"""

from collections.abc import Iterator

from gpu_fold.analysis.advice import Shortfall, setting
from gpu_fold.analysis.ladder_checks import events_needed
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.families.lattice.samples import MOVE_NAMES, ExchangeSamples, WangLandauSamples
from gpu_fold.results import Caveat

# The weight, beside 100 for all others, that is advised for a missing move.
ADDED_WEIGHT = 10
# Kink jumps alone have been checked against enumeration in rooms of this size.
LEAST_ROOM = 4


def advice_to_add(samples: ExchangeSamples | WangLandauSamples, missing: set[str]) -> str:
    """The run's own mix with these moves in it, or nothing if it has them all."""
    tried = dict(
        zip(MOVE_NAMES, samples.tried.reshape(-1, len(MOVE_NAMES)).sum(axis=0), strict=True)
    )
    if all(tried[name] for name in missing):
        return ""
    mix = {name: max(round(100 * n / samples.attempts), 1) for name, n in tried.items() if n}
    mix = dict.fromkeys(sorted(missing), ADDED_WEIGHT) | mix
    return f" Try {setting('sampler.moves', mix)}, in a new folder."


def _warning(
    samples: ExchangeSamples | WangLandauSamples, missing: set[str], code: str, message: str
) -> Caveat:
    """More steps cure the lack of a move only if it is in the mix."""
    advice = advice_to_add(samples, missing)
    return Caveat(code, message + advice) if advice else Shortfall(code, message)


def check_moves(
    samples: ExchangeSamples | WangLandauSamples, repeats: int, crossings_checked: bool = False
) -> Iterator[Caveat]:
    """Warn if a kind of move that ergodicity needs was hardly ever accepted.

    `crossings_checked` says that foldings and unfoldings are counted, as in replica exchange of a
    Gō model. Such a run may do without pull moves in bulk, or if its kink jumps have room in three
    dimensions. In a plane, walls can keep them from most conformations, whatever the start.
    """
    accepted = samples.accepted.reshape(-1, len(MOVE_NAMES)).sum(axis=0)
    count, least = dict(zip(MOVE_NAMES, accepted.tolist(), strict=True)), events_needed(repeats)
    working = {name for name in MOVE_NAMES if count[name] >= least}
    walls = Walls.neutral(samples.walls, samples.size, samples.dimension)

    # Colour the lattice like a chessboard: only a translation changes the colour under a bead. A
    # cavity of even size, or an unbounded one, has a symmetry that exchanges the colours, so there
    # it is enough to sample one colouring. A pattern or obstacles break that symmetry.
    uneven = [
        f"with its {name}" for name in samples.terms.split() if name in ("pattern", "obstacles")
    ]
    if samples.walls in ("box", "sphere") and samples.size % 2:
        uneven.append("of odd size")
    if uneven and not working & {"translate", "hop"}:
        yield _warning(
            samples,
            {"translate"},
            "half_of_states",
            f"In a {samples.walls} {uneven[0]} only translations reach half of the states, and "
            f"{count['translate']:,} were accepted, where {least:,} are needed. So the results are "
            f"biased.",
        )
    tight = walls and walls.is_tight_for(len(samples.sequence), len(samples.blocked_sites))
    needed = {"pull", "rebridge"} if tight else {"pull"}
    roomy = samples.dimension == 3 and samples.size >= LEAST_ROOM and "kink-jump" in working
    excused = (crossings_checked and roomy) if walls else (crossings_checked or "pivot" in working)
    if excused and not (tight or samples.terms):
        needed = set()
    if missing := sorted(needed - working):
        fewest = min(count[name] for name in missing)
        few = f"Only {fewest:,}" if fewest else "No"
        yield _warning(
            samples,
            set(missing),
            "moves_may_not_mix",
            f"{few} {' or '.join(missing)} moves were accepted, where "
            f"{least:,} are needed. Without them the chain may not reach all its "
            f"conformations{' in so tight a room' if tight else ''}, and the repeats would not "
            "show that.",
        )
