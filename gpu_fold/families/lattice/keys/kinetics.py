"""The [sampler] sections that follow chains in time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from gpu_fold.families.lattice.keys.knots import knot_steps
from gpu_fold.families.lattice.keys.moves import move_weights
from gpu_fold.families.lattice.keys.samplers import at_strengths
from gpu_fold.families.lattice.model.protein import simplest
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.kinetics.batch import KineticsJob
from gpu_fold.families.lattice.samplers.levels import energy_levels
from gpu_fold.keys.fields import KeyedError, Number, Strength, Whole, listed
from gpu_fold.keys.replica_exchange import CYCLE_SECONDS, CycleSeconds, KeptKeys, TimedKnotKeys
from gpu_fold.keys.temperatures import Temperature

STAGES = 32
MAX_STEPS = 10**15
# The default number of steps per bead between knot tests. It is lower than in equilibrium, since a
# kinetic step costs more, and a knotting time needs more frequent tests than an average does.
KNOT_STEPS_PER_BEAD = 500
# A chain forgets its start in about beads^3 steps. The default warm-up is RELAXATIONS times that.
RELAXATIONS, LONGEST_WARM_UP = 4, 10**8


def _scaled(system: System, factor: float) -> System:
    """The system with its wall strengths multiplied by `factor`, as at the end of a cycle."""
    if not (walls := system.walls):
        return system
    attract_h, attract_p = (simplest(factor) * each for each in (walls.attract_h, walls.attract_p))
    return replace(system, walls=replace(walls, attract_h=attract_h, attract_p=attract_p))


class _Timed(KeptKeys):
    temperature: Temperature
    runs: Whole = Field(default=128, ge=1, le=1_000_000)
    warm_up: Whole | None = Field(default=None, ge=0, le=MAX_STEPS)
    stop_at_energy: Number | None = None

    def _job(self, system: System, steps: int, **fields: Any) -> KineticsJob:
        if system.protein.native is None and self.stop_at_energy is None:
            cause = "this model has no native state, so give the energy at which it has folded."
            raise KeyedError("sampler.stop_at_energy", cause)
        if 0 < (self.stop_at_energy or 0) >= system.energy(system.start()):
            cause = f"the chain starts below {self.stop_at_energy:g}. Bound states are negative."
            raise KeyedError("sampler.stop_at_energy", cause)
        with at_strengths(system):
            levels = energy_levels(_scaled(system, fields.get("wall_factors", [1])[-1]))
        usual = min(RELAXATIONS * system.beads**3, LONGEST_WARM_UP)
        warm_up = usual if self.warm_up is None else self.warm_up
        return KineticsJob(
            system=system,
            levels=levels,
            steps=warm_up + steps,
            interval=1,
            move_weights=move_weights({"kink-jump": 1}, system),
            temperature=self.temperature,
            runs=self.runs,
            keep=self.keep_conformations,
            warm_up=warm_up,
            stop_energy=self.stop_at_energy,
            **fields,
        )


class Kinetics(_Timed, TimedKnotKeys):
    """First-passage times by kink jumps. A repeat has `runs` chains, of up to `steps` steps.

    After `warm_up` steps at infinite temperature, a chain runs at `temperature` until it is native,
    or else has reached `stop_at_energy`.
    """

    kind: Literal["kinetics"] = "kinetics"
    steps: Whole = Field(ge=1, le=MAX_STEPS)

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> KineticsJob:
        interval = knot_steps(self, system.protein, 1, KNOT_STEPS_PER_BEAD)
        return self._job(system, self.steps, seed=seed, repeats=repeats, knot_interval=interval)


class Cycle(_Timed):
    """A chaperonin: up to `cycles` cycles of `cycle_length` steps, until one ends folded.

    In each cycle, the walls' strengths are multiplied by the factors of `schedule`, which are
    evenly spaced in time. The other keys are those of `Kinetics`.
    """

    kind: Literal["cycle"] = "cycle"
    cycle_length: Whole = Field(ge=1, le=MAX_STEPS)
    cycles: Whole = Field(default=10, ge=1, le=1_000_000)
    schedule: Annotated[
        Sequence[Strength], BeforeValidator(listed), Field(min_length=1, max_length=STAGES)
    ] = (1, 0)
    cycle_seconds: CycleSeconds = CYCLE_SECONDS

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> KineticsJob:
        if not any(system.strengths[1:3]):
            cause = "a cycle scales the strengths of the walls, so set attract_h or attract_p."
            raise KeyedError("environment", cause)
        if self.cycles * self.cycle_length > MAX_STEPS:
            raise KeyedError("sampler.cycles", f"they come to over {MAX_STEPS:.0e} steps.")
        if self.cycle_length % STAGES and self.cycle_length < 100 * STAGES:
            cause = (
                f"a cycle has {STAGES} equal stages, so one this short must be a multiple of that."
            )
            raise KeyedError("sampler.cycle_length", cause)
        given = np.linspace(0, STAGES - 1, len(self.schedule))
        factors = np.interp(range(STAGES), given, self.schedule).round(9)
        stage_length = math.ceil(self.cycle_length / STAGES)
        return self._job(
            system,
            self.cycles * STAGES * stage_length,
            seed=seed,
            repeats=repeats,
            wall_factors=tuple(factors.tolist()),
            stage_length=stage_length,
            cycle_seconds=self.cycle_seconds,
        )
