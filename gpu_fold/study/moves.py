"""The `moves` key of a sampler, and each model's default mix."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import AfterValidator, Field

from gpu_fold.errors import InputError, suggest
from gpu_fold.models.system import System
from gpu_fold.samples import MOVE_NAMES, TORSION_MOVE_NAMES
from gpu_fold.study.fields import KeyedError, Number, at_key

# Chosen by benchmarks/moves.py. The rigid moves are dropped in bulk.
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
# Where little else can move, beads can still trade sites.
TIGHT_MOVES = {"rebridge": 20}
TORSION_MOVES = {"pivot": 30, "nudge": 40, "crank": 30}
_RIGID = ("translate", "turn")


def _require_among(moves: Mapping[str, float], names: Sequence[str], cause: str) -> None:
    for name in moves:
        if name not in names:
            raise KeyedError(name, f"{cause} {suggest(name, names)}")


def _check(moves: Mapping[str, float]) -> Mapping[str, float]:
    _require_among(moves, [*dict.fromkeys(MOVE_NAMES + TORSION_MOVE_NAMES)], "unknown move.")
    if not any(moves.get(name) for name in ("kink-jump", "pull", "pivot", "nudge")):
        raise InputError(
            "no move changes the chain's shape. Give kink-jump, pull or pivot a weight, or for a "
            "backbone pivot or nudge."
        )
    return moves


Moves = Annotated[Mapping[str, Annotated[Number, Field(ge=0, le=10**9)]], AfterValidator(_check)]


def move_weights(moves: Mapping[str, float] | None, system: System) -> tuple[float, ...]:
    if moves is None:
        of_go = GO_MOVES if system.walls else BULK_GO_MOVES
        moves = SEQUENCE_MOVES if system.protein.native is None else of_go
        if system.walls and system.walls.is_tight_for(system.beads):
            moves = {**moves, **TIGHT_MOVES}
    with at_key("sampler", "moves"):
        _require_among(moves, MOVE_NAMES, "this move is not for a lattice.")
    useless = () if system.walls else _RIGID
    return tuple(0 if name in useless else moves.get(name, 0) for name in MOVE_NAMES)


def torsion_weights(moves: Mapping[str, float] | None) -> tuple[float, ...]:
    with at_key("sampler", "moves"):
        _require_among(moves or {}, TORSION_MOVE_NAMES, "this move is not for a backbone.")
    return tuple((moves or TORSION_MOVES).get(name, 0) for name in TORSION_MOVE_NAMES)
