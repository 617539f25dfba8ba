"""The default mix of moves for each lattice model."""

from collections.abc import Mapping

from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samples import MOVE_NAMES
from gpu_fold.keys.moves import ordered_weights

# These weights were chosen with benchmarks/moves.py. Translations and turns are dropped in bulk.
GO_MOVES = {"kink-jump": 96, "pull": 3, "translate": 1}
# With no wall to block them, pivots make a chain fold about twice as often in a second.
BULK_GO_MOVES = {"kink-jump": 90, "pull": 3, "pivot": 7}
SEQUENCE_MOVES = {
    "kink-jump": 42,
    "pull": 40,
    "rebridge": 10,
    "pivot": 6,
    "translate": 1,
    "turn": 1,
}
# In a room that is larger than the chain and than SMALL_ROOM, translations seldom find the wall.
FAR_MOVES, SMALL_ROOM = {"hop": 1}, 16
# In a tight cavity most moves are blocked, but rebridging changes only bonds and needs no free
# site.
TIGHT_MOVES = {"rebridge": 20}
# The optional terms make a folded chain's orientation matter, and a stiff or stretched chain has
# few corners for kink jumps.
TERM_MOVES = {"pivot": 3, "turn": 0.25}
_RIGID, _RESHAPING = ("translate", "turn", "hop"), ("kink-jump", "pull", "pivot", "regrow")


def _near_moves(system: System) -> dict[str, float]:
    of_go = GO_MOVES if system.walls else BULK_GO_MOVES
    moves = of_go if system.protein.is_go else SEQUENCE_MOVES
    return {
        **(TERM_MOVES if system.terms else {}),
        **moves,
        **(TIGHT_MOVES if system.is_tight else {}),
    }


def _is_large(system: System) -> bool:
    return bool(system.walls and system.walls.size > max(system.beads, SMALL_ROOM))


def former_moves(system: System) -> dict[str, dict[str, float]]:
    """The key `moves` as format 1 had it by default, if that differs from today's."""
    return {"moves": _near_moves(system)} if _is_large(system) else {}


def move_weights(moves: Mapping[str, float] | None, system: System) -> tuple[float, ...]:
    if moves is None:
        moves = _near_moves(system) | (FAR_MOVES if _is_large(system) else {})
        # A move of many beads costs in proportion to them, so very long chains make fewer.
        rarer = min(LOCKSTEP_BEADS / system.beads, 1)
        moves = {k: w * rarer if k in (*_RIGID, "pivot") else w for k, w in moves.items()}
    weights = ordered_weights(moves, MOVE_NAMES, _RESHAPING)
    useless = () if system.walls else {*_RIGID} - {"turn"} if system.fixed_axes else _RIGID
    return tuple(0 if name in useless else weight for name, weight in weights.items())
