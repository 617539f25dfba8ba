"""The [sampler] sections for equilibrium on a lattice, and the jobs that are built from them."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
)

from gpu_fold.backends.layout import MAX_RUNGS
from gpu_fold.errors import InputError
from gpu_fold.families.lattice.keys.default_ladder import usual_ladder
from gpu_fold.families.lattice.keys.knots import knot_steps, tests_knots
from gpu_fold.families.lattice.keys.moves import move_weights
from gpu_fold.families.lattice.layout import MAX_STRETCH
from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.enumeration.batch import ExactJob, exact_job
from gpu_fold.families.lattice.samplers.levels import (
    contact_levels,
    energy_levels,
    finest_levels,
    pair_levels,
    walking_levels,
)
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeJob
from gpu_fold.families.lattice.samplers.wang_landau.job import WangLandauJob
from gpu_fold.families.lattice.samplers.wang_landau.population import ROUND_STEPS, PopulationJob
from gpu_fold.keys.fields import KeyedError, Number, Whole, at_key, choice
from gpu_fold.keys.moves import Moves
from gpu_fold.keys.precision import LengthKeys
from gpu_fold.keys.replica_exchange import (
    EquilibriumKeys,
    KeptKeys,
    KnotKeys,
    ReplicaExchange,
    Start,
    TimedKnotKeys,
)
from gpu_fold.keys.temperatures import Temperatures, read_temperatures

SWAP_INTERVAL, MERGE_INTERVAL = 1000, 100
# A sample costs in proportion to the beads. So beyond this many, a round has a step for each bead.
SHORT_ROUND_BEADS = 128
DEFAULT_WALKERS = 32
DEFAULT_PRODUCTION = 0.75
# A population keeps the chain's own energy apart from the walls', up to this many classes.
CONTACT_CLASSES = 4096
# The physiological temperature, in units of the contact energy (Especial 2018, section 3.2.6).
WORKING_TEMPERATURE = 0.6


def at_strengths(system: System) -> Any:
    return at_key("environment" if system.walls else "model")


def _round_steps(usual: int, system: System) -> int:
    """Lengths are rounded to a power of two, so that chains which may share a batch do."""
    is_long = system.beads > max(usual, SHORT_ROUND_BEADS)
    return system.rounded_length if is_long else usual


def _shared_fields(section: EquilibriumKeys, system: System) -> dict[str, Any]:
    refuse_kept_long_chains(section, system)
    usual = WORKING_TEMPERATURE * system.protein.energy_scale
    return {
        "working_temperature": section.working_temperature or usual,
        "cycle_seconds": section.cycle_seconds,
        "keep": section.keep_conformations,
    }


def checked_start(given: str | None, system: System) -> str:
    if given == "native":
        with at_key("sampler", "start"):
            if system.protein.native is None:
                raise InputError("there is no native structure to start from. Set model.native.")
            system.start(folded=True)
    return given or "opposite"


def refuse_kept_long_chains(section: KeptKeys, system: System) -> None:
    """The analysis of kept conformations has arrays with a row and a column for each bead."""
    if section.keep_conformations and system.beads > LOCKSTEP_BEADS:
        cause = f"conformations are kept for chains of up to {LOCKSTEP_BEADS:,} beads."
        raise KeyedError("sampler.keep_conformations", cause)


def refuse_a_positive_goal(energy: float | None, system: System) -> None:
    if 0 < (energy or 0) >= system.energy(system.start()):
        cause = f"the chain starts below {energy:g}. Bound states are negative."
        raise KeyedError("sampler.stop_at_energy", cause)


def exchange_job(
    section: ReplicaExchange, system: System, seed: int, repeats: int, folder: Path
) -> ExchangeJob:
    with at_strengths(system):
        levels = pair_levels(system)
    interval = section.swap_interval or _round_steps(SWAP_INTERVAL, system)
    return ExchangeJob(
        system=system,
        levels=levels,
        steps=section._steps,
        interval=interval,
        move_weights=move_weights(section.moves, system),
        seed=seed,
        repeats=repeats,
        temperatures=read_temperatures(section.temperatures, folder, MAX_RUNGS)
        or usual_ladder(system.protein),
        start=checked_start(section.start, system),
        knot_interval=knot_steps(section, system.protein, interval),
        **_shared_fields(section, system),
    )


class WangLandau(EquilibriumKeys, TimedKnotKeys, LengthKeys):
    """Wang-Landau sampling with multicanonical production.

    `steps` are the attempts of one repeat, over all its `walkers`, which merge their estimates
    every `merge_interval` steps. `production` is the share of the time with frozen weights. With
    `stop_at_energy` the run is a search, which ends when any walker has reached that energy.
    """

    _usual_defaults = ("merge_interval",)

    kind: Literal["wang-landau"] = "wang-landau"
    temperatures: Temperatures | None = None
    moves: Moves | None = None
    walkers: Whole | None = Field(default=None, ge=1, le=1_000_000)
    windows: Whole = Field(default=1, ge=1, le=256)
    merge_interval: Whole = Field(default=MERGE_INTERVAL, ge=1, le=MAX_STRETCH)
    schedule: Annotated[str, choice("1/t", "flatness", "constant")] | None = None
    flatness: Number = Field(default=0.8, gt=0, lt=1)
    production: Number | None = Field(default=None, ge=0, le=0.95)
    levels: Annotated[str, choice("energy", "contacts", "bands")] | None = None
    stop_at_energy: Number | None = None
    start: Start | None = None

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> WangLandauJob:
        walkers = self.walkers or DEFAULT_WALKERS + -DEFAULT_WALKERS % self.windows
        if walkers % self.windows:
            cause = f"{walkers:,} walkers cannot be shared equally by {self.windows} windows."
            raise KeyedError("sampler.walkers", cause)
        with at_strengths(system):
            classes = walking_levels(system, self.levels)
        refuse_a_positive_goal(self.stop_at_energy, system)
        searching = self.stop_at_energy is not None
        if searching and self.precision:
            raise KeyedError("sampler.precision", "a search gives no averages. Give it `steps`.")
        schedule = self.schedule or ("constant" if searching else "1/t")
        given = "merge_interval" in self.model_fields_set
        interval = self.merge_interval if given else _round_steps(MERGE_INTERVAL, system)
        usual_production = 0 if schedule == "constant" else DEFAULT_PRODUCTION
        return WangLandauJob(
            system=system,
            levels=finest_levels(system, classes, searching),
            steps=-(-self._steps // (walkers * interval)) * interval,
            interval=interval,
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
            start=checked_start(self.start or ("unfolded" if searching else None), system),
            temperatures=read_temperatures(self.temperatures, folder),
            knot_interval=knot_steps(self, system.protein, interval),
            **_shared_fields(self, system),
        )


class Population(EquilibriumKeys, TimedKnotKeys, LengthKeys):
    """The density of states from many short chains, which is how a GPU is fastest.

    Each repeat is one population of `chains` that share their weights, and `steps` are all the
    attempts of one chain.
    """

    kind: Literal["population"] = "population"
    steps: Whole | None = Field(default=None, ge=1, le=10**11)
    chains: Whole = Field(default=256, ge=1, le=1_000_000)
    temperatures: Temperatures | None = None
    moves: Moves | None = None
    levels: Annotated[str, choice("energy", "contacts", "bands")] | None = None
    start: Start | None = None

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> PopulationJob:
        # By energy alone, chains that lie on a wall hide those that begin to fold.
        apart = system.protein.weights is None and contact_levels(system).size <= CONTACT_CLASSES
        with at_strengths(system):
            classes = walking_levels(system, self.levels or ("contacts" if apart else None))
        interval = _round_steps(ROUND_STEPS, system)
        return PopulationJob(
            system=system,
            levels=finest_levels(system, classes),
            steps=self._steps + -self._steps % interval,
            interval=interval,
            move_weights=move_weights(self.moves, system),
            seed=seed,
            repeats=repeats,
            classes=classes,
            walkers=self.chains,
            start=checked_start(self.start, system),
            temperatures=read_temperatures(self.temperatures, folder),
            knot_interval=knot_steps(self, system.protein, interval),
            **_shared_fields(self, system),
        )


class Exact(EquilibriumKeys, KnotKeys):
    """Count every conformation of a short chain. `temperatures` says where to tabulate."""

    kind: Literal["exact"] = "exact"
    temperatures: Temperatures | None = None

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> ExactJob:
        with at_strengths(system):
            energies = energy_levels(system)
        temperatures = read_temperatures(self.temperatures, folder)
        with at_key("sampler", "kind"):
            job = exact_job(system, energies, temperatures)
        every_walk = int(tests_knots(self, system.protein))
        return replace(job, knot_interval=every_walk, **_shared_fields(self, system))
