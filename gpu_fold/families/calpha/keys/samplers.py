"""The [sampler] sections that run Langevin dynamics, and the jobs that are built from them."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from gpu_fold.backends.layout import MAX_RUNGS
from gpu_fold.errors import InputError
from gpu_fold.families.calpha.keys.models import ElasticFolder
from gpu_fold.families.calpha.model.starts import CHECKING_SEED, native_fits, starts
from gpu_fold.families.calpha.model.system import BeadSystem
from gpu_fold.families.calpha.samplers.evolution import Evolution
from gpu_fold.families.calpha.samplers.folding import FoldingJob
from gpu_fold.families.calpha.samplers.optimisation import OptimisationJob
from gpu_fold.families.calpha.samplers.replica_exchange import BeadExchangeJob
from gpu_fold.keys.dynamics import (
    INTERVAL,
    MAX_INTERVAL,
    MAX_ROUNDS,
    DynamicsKeys,
    MotionKeys,
    whole_rounds,
)
from gpu_fold.keys.fields import KeyedError, Number, Whole, at_key, choice
from gpu_fold.keys.temperatures import read_temperatures

# The defaults for the Elastic Folder Model (True) and the Gō model (False). docs/models/lassos.md
# shows that these steps are safe. The temperatures are those of Perego and Potestio (2018).
TIME_STEPS = {True: 0.005, False: 0.01}
TEMPERATURES = {True: 0.1, False: 0.7}
COLDEST, WARMEST = 0.01, 20
FRICTION = 1.0
SAVED_TRAJECTORIES, FRAMES = 4, 200
MAX_LEVELS = 1 << 18


_Temperature = Annotated[Number, Field(ge=COLDEST, le=WARMEST)]
_Interval = Annotated[Whole, Field(ge=1, le=MAX_INTERVAL)]


def _motion(section: Any, system: BeadSystem, seed: int, repeats: int) -> dict[str, Any]:
    start = getattr(section, "start", None)
    with at_key("environment", "size"):
        for folded in (False, True) if start == "opposite" else [start == "native"]:
            starts(system, 1, folded, np.random.default_rng(CHECKING_SEED))
    return {
        "system": system,
        "seed": seed,
        "repeats": repeats,
        "time_step": section.time_step or TIME_STEPS[system.terms.elastic],
        "friction": FRICTION if section.friction is None else section.friction,
        "start_folded": start == "native",
    }


def _trajectory_fields(section: DynamicsKeys) -> dict[str, Any]:
    saved = section.saved_trajectories
    return {
        "saved": SAVED_TRAJECTORIES if saved is None else saved,
        "frames": section.frames or FRAMES,
    }


class Langevin(DynamicsKeys):
    """Folding by Langevin dynamics: each repeat has `runs` trajectories of `steps` steps.

    Each is sampled every `sample_interval` steps, and an event counts once it has lasted for
    `dwell_time`. The first `saved_trajectories` are written with up to `frames` frames.
    """

    kind: Literal["langevin"] = "langevin"
    temperature: _Temperature | None = None
    steps: Whole = Field(ge=1, le=10**15)
    runs: Whole | None = Field(default=None, ge=1, le=1_000_000)
    sample_interval: _Interval = INTERVAL
    dwell_time: Number = Field(default=10, ge=0, le=1e6)
    start: Annotated[Literal["unfolded", "native"], choice("unfolded", "native")] = "unfolded"

    def _build(self, system: BeadSystem, seed: int, repeats: int, folder: Path) -> FoldingJob:
        motion, interval = _motion(self, system, seed, repeats), self.sample_interval
        dwell = math.ceil(round(self.dwell_time / (motion["time_step"] * interval), 6))
        return FoldingJob(
            **motion,
            **_trajectory_fields(self),
            temperatures=(self.temperature or TEMPERATURES[system.terms.elastic],),
            steps=whole_rounds(self.steps, interval),
            interval=interval,
            runs=self.runs or 16,
            dwell=min(dwell, MAX_ROUNDS),
        )


class Optimisation(MotionKeys):
    """Evolve the stiffnesses of the Elastic Folder Model towards reliable folding.

    Each repeat is a `population` of force fields. In each of the `cycles`, every force field tries
    `mutations` mutations, each tested by `runs` trajectories of `steps` steps. With `crossover`
    (MFFO), all but the `winners` are then replaced by hybrids. Without it, the force fields are
    independent searches (SFFO).
    """

    kind: Literal["optimisation"] = "optimisation"
    temperature: _Temperature | None = None
    steps: Whole = Field(ge=1, le=10**15)
    runs: Whole | None = Field(default=None, ge=1, le=1_000_000)
    sample_interval: _Interval = INTERVAL
    cycles: Whole | None = Field(default=None, ge=1, le=10_000)
    mutations: Whole = Field(default=50, ge=1, le=10**6)
    mutation_size: Number = Field(default=2.5, ge=0, le=20)
    population: Whole = Field(default=16, ge=1, le=10_000)
    crossover: bool = True
    winners: Whole | None = Field(default=None, ge=1)
    low_fit: Whole | None = Field(default=None, ge=0, le=10_000)
    threshold: Number = Field(default=0.9, gt=0, le=1000)

    def _build(self, system: BeadSystem, seed: int, repeats: int, folder: Path) -> OptimisationJob:
        if not system.terms.elastic:
            raise KeyedError("sampler.kind", "optimisation is for the model elastic-folder.")
        if {*system.bending, *system.torsion} != {*ElasticFolder._usual[:2]}:
            cause = "an optimisation sets its own. Leave out bending, torsion and force_field."
            raise KeyedError("model", cause)
        winners = self.winners or max(3 * self.population // 8, 1)
        if self.crossover and winners >= self.population:
            cause = f"{winners:,} of {self.population:,} leave no room for a hybrid."
            raise KeyedError(
                "sampler.winners", f"{cause} Raise population, or set crossover = false."
            )
        tests = (self.cycles or 30) * self.mutations
        test_steps = whole_rounds(self.steps, self.sample_interval, tests)
        evolution = Evolution(
            beads=system.beads,
            population=self.population,
            mutations=self.mutations,
            mutation_size=self.mutation_size,
            threshold=self.threshold,
            crossover=self.crossover,
            winners=winners,
            low_fit=self.population // 4 if self.low_fit is None else self.low_fit,
        )
        return OptimisationJob(
            **_motion(self, system, seed, repeats),
            temperatures=(self.temperature or TEMPERATURES[True],),
            steps=tests * test_steps,
            test_steps=test_steps,
            interval=self.sample_interval,
            runs=self.runs or 16,
            evolution=evolution,
        )


def exchange_job(
    section: Any, system: BeadSystem, seed: int, repeats: int, folder: Path
) -> BeadExchangeJob:
    """The job for a `ReplicaExchange` section."""
    ladder = read_temperatures(section.temperatures, folder, MAX_RUNGS)
    with at_key("sampler", "temperatures"):
        if not ladder:
            raise InputError("the Elastic Folder Model has no default, for want of a transition.")
        if not COLDEST <= ladder[0] <= ladder[-1] <= WARMEST:
            raise InputError(f"those of a C-alpha model lie from {COLDEST} to {WARMEST}.")
    if (interval := section.swap_interval or INTERVAL) > MAX_INTERVAL:
        raise KeyedError("sampler.swap_interval", f"that of dynamics is at most {MAX_INTERVAL:,}.")
    if not ladder[0] <= (working := section.working_temperature or ladder[0]) <= ladder[-1]:
        cause = f"it lies outside the ladder, {ladder[0]:g} to {ladder[-1]:g}."
        raise KeyedError("sampler.working_temperature", cause)
    job = BeadExchangeJob(
        **_motion(section, system, seed, repeats),
        **_trajectory_fields(section),
        temperatures=ladder,
        steps=whole_rounds(section.steps, interval),
        interval=interval,
        working_temperature=working,
        opposite=section.start == "opposite" if section.start else native_fits(system),
    )
    if job.bins.levels > MAX_LEVELS or system.lowest_energy < -1e5:
        cause = (
            "the range of energies is too wide for the coldest. Raise it, or lower the attractions."
        )
        raise KeyedError("sampler.temperatures", cause)
    if job.friction == 0:
        raise KeyedError("sampler.friction", "without friction, a replica has no temperature.")
    return job
