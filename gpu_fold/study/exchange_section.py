"""The [sampler] section for replica exchange."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from gpu_fold.backends.layout import MAX_RUNGS
from gpu_fold.errors import InputError, suggest
from gpu_fold.models.system import System
from gpu_fold.samplers.job import ExchangeJob
from gpu_fold.samplers.levels import Levels
from gpu_fold.samples import MOVE_NAMES
from gpu_fold.study.fields import KeyedError, Number, Section, Whole, choice, listed

DEFAULT_MOVES = {"kink-jump": 96.0, "pull": 3.0, "translate": 1.0}

Temperature = Annotated[Number, Field(ge=0.001, le=1_000_000)]
Weight = Annotated[Number, Field(ge=0, le=10**9)]


class ReplicaExchange(Section):
    """Replica exchange, with `steps` attempts for each replica.

    `temperatures` is a list, or a dict of from, to and count. `moves` weighs kink-jump, pull and
    translate. Every `swap_interval` steps each replica is sampled and neighbours try to swap.
    """

    kind: Literal["replica-exchange"] = "replica-exchange"
    temperatures: Sequence[Temperature]
    steps: Whole = Field(ge=1, le=10**15)
    moves: Mapping[str, Weight] = DEFAULT_MOVES
    swap_interval: Whole = Field(default=1000, ge=1, le=10**9)
    start: Annotated[Literal["unfolded", "native"], choice("unfolded", "native")] = "unfolded"

    @field_validator("temperatures", mode="before")
    @classmethod
    def _expand(cls, temperatures: Any) -> list[Any]:
        values = [temperatures] if isinstance(temperatures, Real) else listed(temperatures)
        if not 1 <= len(values) <= MAX_RUNGS:
            raise InputError(f"a ladder has 1 to {MAX_RUNGS} temperatures, not {len(values):,}.")
        return values

    @field_validator("temperatures")
    @classmethod
    def _order(cls, temperatures: Sequence[float]) -> list[float]:
        ordered = sorted(temperatures)
        for colder, warmer in pairwise(ordered):
            if colder == warmer:
                raise InputError(f"{colder:g} is given twice.")
        return ordered

    @field_validator("moves")
    @classmethod
    def _check_moves(cls, moves: Mapping[str, float]) -> Mapping[str, float]:
        for name in moves:
            if name not in MOVE_NAMES:
                raise KeyedError(name, f"unknown move. {suggest(name, MOVE_NAMES)}")
        if not (moves.get("kink-jump") or moves.get("pull")):
            raise InputError("no move changes the chain's shape. Give kink-jump or pull a weight.")
        return moves

    def _build(self, system: System, levels: Levels, seed: int, repeats: int) -> ExchangeJob:
        moves = {**self.moves} if system.cage else {**self.moves, "translate": 0}
        return ExchangeJob(
            system=system,
            levels=levels,
            temperatures=tuple(self.temperatures),
            steps=self.steps,
            move_weights=tuple(moves.get(name, 0) for name in MOVE_NAMES),
            swap_interval=self.swap_interval,
            start_folded=self.start == "native",
            seed=seed,
            repeats=repeats,
        )
