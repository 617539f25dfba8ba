"""The [sampler] section of replica exchange, and the keys that other samplers share with it."""

from typing import Annotated, Literal

from pydantic import (
    Field,
)

from gpu_fold.keys.dynamics import SettlingKeys
from gpu_fold.keys.fields import Number, Section, Whole, choice
from gpu_fold.keys.moves import Moves
from gpu_fold.keys.precision import LengthKeys
from gpu_fold.keys.temperatures import Temperature, Temperatures

# The duration of one cycle of the chaperonin GroEL (Especial 2018, section 2.2).
CYCLE_SECONDS = 6.0

CycleSeconds = Annotated[Number, Field(ge=1e-9, le=1e9)]
# With "opposite", the repeats start in turn from opposite extremes, such as open and folded.
Start = Annotated[
    Literal["opposite", "unfolded", "native"], choice("opposite", "unfolded", "native")
]
# With "mixed", each ladder starts with its colder half at one extreme and the rest at the other.
LadderStart = Annotated[
    Literal["opposite", "unfolded", "native", "mixed"],
    choice("opposite", "unfolded", "native", "mixed"),
]


class KeptKeys(Section):
    keep_conformations: Whole = Field(default=0, ge=0, le=10**7)


class EquilibriumKeys(KeptKeys):
    working_temperature: Temperature | None = None
    cycle_seconds: CycleSeconds = CYCLE_SECONDS


class KnotKeys(Section):
    knots: bool | None = None


class TimedKnotKeys(KnotKeys):
    knot_interval: Whole | None = Field(default=None, ge=1, le=10**15)


class ReplicaExchange(EquilibriumKeys, TimedKnotKeys, SettlingKeys, LengthKeys):
    """Replica exchange, with `steps` attempts for each replica.

    `temperatures` is a list, a dict of from, to and count, or a file; without it the product
    chooses. `moves` weighs the kinds of move. Every `swap_interval` steps each replica is sampled
    and neighbours try to swap. A C-alpha model moves by Langevin dynamics instead, with the keys of
    `Langevin`, and a peptide with those of `Rest2`.
    """

    kind: Literal["replica-exchange"] = "replica-exchange"
    temperatures: Temperatures | None = None
    moves: Moves | None = None
    swap_interval: Whole | None = Field(default=None, ge=1, le=10**9)
    start: LadderStart | None = None
