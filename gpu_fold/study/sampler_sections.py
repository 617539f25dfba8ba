"""The [sampler] sections."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from gpu_fold.backends.layout import MAX_RUNGS, MAX_STRETCH
from gpu_fold.errors import InputError
from gpu_fold.io.temperatures import parse_temperatures
from gpu_fold.models.system import System
from gpu_fold.samplers.enumeration import ExactJob, exact_job
from gpu_fold.samplers.levels import energy_levels, finest_levels, pair_levels, walking_levels
from gpu_fold.samplers.replica_exchange import ExchangeJob
from gpu_fold.samplers.wang_landau_job import WangLandauJob
from gpu_fold.study.dynamics_keys import SettlingKeys, refuse_dynamics
from gpu_fold.study.fields import KeyedError, Number, Section, Whole, at_key, choice, listed
from gpu_fold.study.files import read_named_file
from gpu_fold.study.knot_keys import KnotKeys, TimedKnotKeys
from gpu_fold.study.ladder import usual_ladder
from gpu_fold.study.moves import Moves, move_weights

MAX_TEMPERATURES = 10_000
SWAP_INTERVAL = 1000
DEFAULT_WALKERS = 32
DEFAULT_PRODUCTION = 0.75
# Body heat in units of a contact, and one cycle of GroEL (Especial 2018, 3.2.6 and 2.2).
WORKING_TEMPERATURE, CYCLE_SECONDS = 0.6, 6.0

Temperature = Annotated[Number, Field(ge=0.001, le=1_000_000)]
CycleSeconds = Annotated[Number, Field(ge=1e-9, le=1e9)]


def _expand(temperatures: Any) -> list[Any]:
    values = [temperatures] if isinstance(temperatures, Real) else listed(temperatures)
    if not 1 <= len(values) <= MAX_TEMPERATURES:
        raise InputError(f"give 1 to {MAX_TEMPERATURES:,} temperatures, not {len(values):,}.")
    return values


def _order(temperatures: Sequence[float]) -> list[float]:
    ordered = sorted(temperatures)
    for colder, warmer in pairwise(ordered):
        if colder == warmer:
            raise InputError(f"{colder:g} is given twice.")
    return ordered


def _or_text(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    return os.fspath(value) if isinstance(value, str | os.PathLike) else check(value)


_Values = Annotated[
    Sequence[Temperature],
    BeforeValidator(_expand),
    AfterValidator(_order),
]
if TYPE_CHECKING:
    Temperatures = Sequence[float] | Mapping[str, float] | str | os.PathLike[str]
else:
    Temperatures = Annotated[_Values, WrapValidator(_or_text)]


def read_temperatures(given: Any, folder: Path, most: int = MAX_TEMPERATURES) -> tuple[float, ...]:
    """Text names a file of them, or else lists them."""
    with at_key("sampler", "temperatures"):
        if isinstance(given, str):
            read = read_named_file(given, folder, parse_temperatures) or parse_temperatures(given)
            given = _checker().validate_python(read)
        if len(given or ()) > most:
            raise InputError(f"a ladder has 1 to {most} temperatures, not {len(given):,}.")
    return tuple(given or ())


@cache
def _checker() -> TypeAdapter[Any]:
    return TypeAdapter(_Values)


def at_strengths(system: System) -> Any:
    return at_key("environment" if system.walls else "model")


class Keeping(Section):
    keep_conformations: Whole = Field(default=0, ge=0, le=10**7)


class _Equilibrium(Keeping):
    working_temperature: Temperature | None = None
    cycle_seconds: CycleSeconds = CYCLE_SECONDS

    def _shared_fields(self, system: System) -> dict[str, Any]:
        usual = WORKING_TEMPERATURE * float(system.protein.contact or 1)
        return {
            "working_temperature": self.working_temperature or usual,
            "cycle_seconds": self.cycle_seconds,
            "keep": self.keep_conformations,
        }


class ReplicaExchange(_Equilibrium, TimedKnotKeys, SettlingKeys):
    """Replica exchange, with `steps` attempts for each replica.

    `temperatures` is a list, a dict of from, to and count, or a file; a Gō model and a backbone
    have a default. `moves` weighs the kinds of move. Every `swap_interval` steps each replica is
    sampled and neighbours try to swap. A C-alpha model moves by Langevin dynamics instead, with the
    keys of `Langevin`, and a peptide with those of `Rest2`.
    """

    kind: Literal["replica-exchange"] = "replica-exchange"
    temperatures: Temperatures | None = None
    steps: Whole = Field(ge=1, le=10**15)
    moves: Moves | None = None
    swap_interval: Whole | None = Field(default=None, ge=1, le=10**9)
    start: Annotated[Literal["unfolded", "native"], choice("unfolded", "native")] | None = None

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> ExchangeJob:
        refuse_dynamics(self)
        if self.start == "native":
            with at_key("sampler", "start"):
                if system.protein.native is None:
                    raise InputError("only a Gō model has a native structure to start from.")
                system.start(folded=True)
        with at_strengths(system):
            levels = pair_levels(system)
        interval = self.swap_interval or SWAP_INTERVAL
        return ExchangeJob(
            system=system,
            levels=levels,
            steps=self.steps,
            interval=interval,
            move_weights=move_weights(self.moves, system),
            seed=seed,
            repeats=repeats,
            temperatures=read_temperatures(self.temperatures, folder, MAX_RUNGS)
            or usual_ladder(system.protein),
            start_folded=self.start == "native",
            knot_interval=self._knot_steps(system.protein, interval),
            **self._shared_fields(system),
        )


class WangLandau(_Equilibrium, TimedKnotKeys):
    """Wang-Landau sampling with multicanonical production.

    `steps` are the attempts of one repeat, over all its `walkers`, which merge their estimates
    every `merge_interval` steps. `production` is the share of the time with frozen weights. With
    `stop_at_energy` the run is a search, which ends when any walker has reached that energy.
    """

    kind: Literal["wang-landau"] = "wang-landau"
    steps: Whole = Field(ge=1, le=10**15)
    temperatures: Temperatures | None = None
    moves: Moves | None = None
    walkers: Whole | None = Field(default=None, ge=1, le=1_000_000)
    windows: Whole = Field(default=1, ge=1, le=256)
    merge_interval: Whole = Field(default=100, ge=1, le=MAX_STRETCH)
    schedule: Annotated[str, choice("1/t", "flatness", "constant")] | None = None
    flatness: Number = Field(default=0.8, gt=0, lt=1)
    production: Number | None = Field(default=None, ge=0, le=0.95)
    levels: Annotated[str, choice("energy", "contacts", "bands")] | None = None
    stop_at_energy: Number | None = None

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> WangLandauJob:
        walkers = self.walkers or DEFAULT_WALKERS + -DEFAULT_WALKERS % self.windows
        if walkers % self.windows:
            cause = f"{walkers:,} walkers cannot be shared equally by {self.windows} windows."
            raise KeyedError("sampler.walkers", cause)
        with at_strengths(system):
            classes = walking_levels(system, self.levels)
        if 0 < (self.stop_at_energy or 0) >= system.energy(system.start()):
            cause = f"the chain starts below {self.stop_at_energy:g}. Bound states are negative."
            raise KeyedError("sampler.stop_at_energy", cause)
        searching = self.stop_at_energy is not None
        schedule = self.schedule or ("constant" if searching else "1/t")
        usual_production = 0 if schedule == "constant" else DEFAULT_PRODUCTION
        return WangLandauJob(
            system=system,
            levels=finest_levels(system, classes, searching),
            steps=-(-self.steps // (walkers * self.merge_interval)) * self.merge_interval,
            interval=self.merge_interval,
            move_weights=move_weights(self.moves, system),
            seed=seed,
            repeats=repeats,
            classes=classes,
            walkers=walkers,
            windows=self.windows,
            schedule=schedule,
            flatness=self.flatness,
            production=usual_production if self.production is None else self.production,
            stop_energy=self.stop_at_energy,
            temperatures=read_temperatures(self.temperatures, folder),
            knot_interval=self._knot_steps(system.protein, self.merge_interval),
            **self._shared_fields(system),
        )


class Exact(_Equilibrium, KnotKeys):
    """Count every conformation of a short chain. `temperatures` says where to tabulate."""

    kind: Literal["exact"] = "exact"
    temperatures: Temperatures | None = None

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> ExactJob:
        with at_strengths(system):
            energies = energy_levels(system)
        temperatures = read_temperatures(self.temperatures, folder)
        with at_key("sampler", "kind"):
            job = exact_job(system, energies, temperatures)
        every_walk = int(self._tests_knots(system.protein))
        return replace(job, knot_interval=every_walk, **self._shared_fields(system))
