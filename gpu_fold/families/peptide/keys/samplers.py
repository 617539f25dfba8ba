"""The [sampler] sections of a peptide in water, and the job that is built from them."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gpu_fold.backends.layout import MAX_RUNGS
from gpu_fold.errors import InputError
from gpu_fold.families.peptide.model.solution import Solution
from gpu_fold.families.peptide.samplers.job import PeptideJob
from gpu_fold.keys.dynamics import SettlingKeys, whole_rounds
from gpu_fold.keys.fields import KeyedError, Whole, at_key
from gpu_fold.keys.precision import LengthKeys
from gpu_fold.keys.replica_exchange import Start
from gpu_fold.keys.temperatures import Temperatures, read_temperatures
from gpu_fold.structure.residues import ROOM_TEMPERATURE

COLDEST, WARMEST, WARMEST_SOLUTE = 200, 800, 2000
# Times are in picoseconds. The step is TIME_STEP up to a true temperature of HOT kelvins, and
# HOT_TIME_STEP above. ROUND is the time between swaps, and EQUILIBRATION the time before sampling.
TIME_STEP, HOT_TIME_STEP, HOT = 0.004, 0.002, 400
LONGEST_STEP, ROUND, EQUILIBRATION = 0.005, 1, 50
FRICTION, FRAMES = 1.0, 200
# To span a factor of 2 in temperature, REST2 needs about RUNGS x sqrt(peptide atoms) replicas.
RUNGS = 0.45


class Rest2(SettlingKeys, LengthKeys):
    """Replica exchange with solute tempering of a peptide, with `steps` for each replica.

    The lowest of the `temperatures`, in kelvins, is the true one. On the others only the peptide's
    energies are weakened, as if it were that warm. The default runs from 300 to 600. The repeats
    `start` in turn from the native and from a coil, unless the model gives a start of its own.
    """

    kind: Literal["rest2"] = "rest2"
    temperatures: Temperatures | None = None
    swap_interval: Whole | None = Field(default=None, ge=1, le=10**9)
    start: Start | None = None


def _ladder(section: Any, system: Solution, folder: Path) -> tuple[float, ...]:
    ladder = read_temperatures(section.temperatures, folder, MAX_RUNGS)
    tempered = isinstance(section, Rest2)
    if tempered and not ladder:
        rungs = 1 + math.ceil(RUNGS * math.sqrt(len(system.peptide.names)))
        ladder = tuple(np.geomspace(ROOM_TEMPERATURE, 2 * ROOM_TEMPERATURE, rungs).round().tolist())
    with at_key("sampler", "temperatures"):
        if not ladder:
            raise InputError("give them in kelvins. One alone is plain dynamics.")
        warmest = WARMEST_SOLUTE if tempered else WARMEST
        if not (COLDEST <= ladder[0] <= WARMEST and ladder[-1] <= warmest):
            raise InputError(f"those of a peptide are in kelvins, from {COLDEST} to {warmest}.")
    return ladder


def _working(section: Any, ladder: tuple[float, ...]) -> float:
    if isinstance(section, Rest2):
        return ladder[0]
    wanted = section.working_temperature
    nearest = min(ladder, key=lambda each: abs(each - (wanted or ROOM_TEMPERATURE)))
    if wanted and abs(nearest - wanted) > 0.5:
        cause = f"it must be a rung of the ladder, and the nearest is {nearest:g}."
        raise KeyedError("sampler.working_temperature", cause)
    return nearest


def former_defaults(_section: Any, system: Solution) -> dict[str, Any]:
    return {} if system.start_given else {"start": "native"}


def _start(section: Any, system: Solution) -> str:
    start = section.start or ("unfolded" if system.start_given else "opposite")
    if system.start_given and start != "unfolded":
        with at_key("sampler", "start"):
            system.surroundings.placed(system.native, system.peptide.heavy)
    return start


def peptide_job(
    section: Any, system: Solution, seed: int, repeats: int, folder: Path
) -> PeptideJob:
    """The job for a `Rest2` or `ReplicaExchange` section."""
    if section.friction == 0:
        raise KeyedError("sampler.friction", "without friction, a replica has no temperature.")
    ladder, tempered = _ladder(section, system, folder), isinstance(section, Rest2)
    time_step = section.time_step or (TIME_STEP if ladder[tempered - 1] <= HOT else HOT_TIME_STEP)
    if time_step > LONGEST_STEP:
        raise KeyedError("sampler.time_step", f"it is in picoseconds, and at most {LONGEST_STEP}.")
    interval = section.swap_interval or round(ROUND / time_step)
    equilibration = EQUILIBRATION if section.equilibration is None else section.equilibration
    settling = whole_rounds(round(equilibration / time_step), interval)
    saved = section.saved_trajectories
    return PeptideJob(
        system=system,
        temperatures=ladder,
        tempered=tempered,
        start=_start(section, system),
        working_temperature=_working(section, ladder),
        seed=seed,
        repeats=repeats,
        interval=interval,
        settling=settling,
        steps=settling + whole_rounds(section.steps, interval),
        time_step=time_step,
        friction=section.friction or FRICTION,
        saved=(1 if tempered else len(ladder)) if saved is None else saved,
        frames=section.frames or FRAMES,
    )
