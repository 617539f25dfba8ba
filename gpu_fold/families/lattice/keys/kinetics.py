"""The [sampler] sections that follow chains in time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.keys.conformations import Conformations, read_conformations
from gpu_fold.families.lattice.keys.knots import knot_steps
from gpu_fold.families.lattice.keys.moves import move_weights
from gpu_fold.families.lattice.keys.samplers import (
    at_strengths,
    checked_start,
    refuse_a_positive_goal,
    refuse_kept_long_chains,
)
from gpu_fold.families.lattice.layout import PAIRS
from gpu_fold.families.lattice.model.protein import simplest
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.model.terms.graft import Graft
from gpu_fold.families.lattice.samplers.kinetics.job import KineticsJob, growth_ends
from gpu_fold.families.lattice.samplers.levels import energy_levels
from gpu_fold.families.lattice.samples import OUT_OF_REACH
from gpu_fold.keys.fields import (
    KeyedError,
    Number,
    Section,
    Strength,
    Whole,
    as_list,
    at_key,
    choice,
    listed,
)
from gpu_fold.keys.replica_exchange import CYCLE_SECONDS, CycleSeconds, KeptKeys, TimedKnotKeys
from gpu_fold.keys.temperatures import Temperature

STAGES = 32
# The Q at which a chain counts as unfolded, and as folded.
USUAL_MARKS = 0.25, 1.0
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


def _q_marks(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "never":
        return "never"
    marks = TypeAdapter(list[Number]).validate_python(as_list(value))
    if (
        len(marks) not in (1, 2)
        or not 0 <= marks[0] <= marks[-1] <= 1
        or len({*marks}) < len(marks)
    ):
        raise InputError(
            f'should be a Q from 0 to 1, a lower and a higher one such as [0.25, 1], or "never", '
            f"not {value!r:.60}."
        )
    return marks if len(marks) == 2 else marks[0]


if TYPE_CHECKING:
    QMarks = float | Sequence[float] | Literal["never"]
else:
    QMarks = Annotated[Any, PlainValidator(_q_marks)]


def _pair_marks(system: System, marks: Any) -> tuple[int, int]:
    """The most native contacts of an unfolded chain, and the fewest of a folded one."""
    if system.protein.native is None:
        raise KeyedError("model.native", "these runs stop on Q, which takes a native.")
    lower, upper = (simplest(q) * system.protein.pair_count for q in np.resize(marks, 2).tolist())
    return math.floor(lower), math.ceil(upper)


class _AtOneTemperature(KeptKeys):
    temperature: Temperature

    def _job(self, system: System, steps: int, warm_up: int, **fields: Any) -> KineticsJob:
        refuse_kept_long_chains(self, system)
        with at_strengths(system):
            levels = energy_levels(_scaled(system, fields.get("wall_factors", [1])[-1]))
        return KineticsJob(
            system=system,
            levels=levels,
            steps=warm_up + steps,
            interval=1,
            move_weights=move_weights({"kink-jump": 1}, system),
            temperature=self.temperature,
            keep=self.keep_conformations,
            warm_up=warm_up,
            **fields,
        )


class _Filmed(Section):
    saved_trajectories: Whole = Field(default=0, ge=0, le=10_000)
    frames: Whole = Field(default=200, ge=1, le=10_000)

    @property
    def _films(self) -> dict[str, int]:
        saved = self.saved_trajectories
        return {"saved": saved, "frames": self.frames if saved else 0}


class _Timed(_AtOneTemperature):
    runs: Whole = Field(default=128, ge=1, le=1_000_000)
    warm_up: Whole | None = Field(default=None, ge=0, le=MAX_STEPS)
    stop_at_energy: Number | None = None

    def _warm_up(self, system: System) -> int:
        usual = min(RELAXATIONS * system.beads**3, LONGEST_WARM_UP)
        return usual if self.warm_up is None else self.warm_up

    def _goal(self, system: System) -> dict[str, Any]:
        if system.protein.native is None and self.stop_at_energy is None:
            cause = "this model has no native state, so give model.native, or the energy at which"
            raise KeyedError("sampler.stop_at_energy", f"{cause} it has folded.")
        refuse_a_positive_goal(self.stop_at_energy, system)
        return {"runs": self.runs, "stop_energy": self.stop_at_energy}


class Kinetics(_Filmed, _Timed, TimedKnotKeys):
    """First-passage times by kink jumps. A repeat has `runs` chains, of up to `steps` steps.

    A chain starts open, after `warm_up` steps at infinite temperature. It may instead `start` as
    the native, start as one of the `conformations`, or grow from a surface with `growth` steps for
    each of its beads at each length, and then be set free if `release`. It runs at `temperature`
    until Q has reached `stop_at_q` from the side of its start, or the energy `stop_at_energy`.
    """

    kind: Literal["kinetics"] = "kinetics"
    steps: Whole = Field(ge=1, le=MAX_STEPS)
    start: Annotated[str, choice("unfolded", "native")] | None = None
    conformations: Conformations | None = None
    growth: Whole | None = Field(default=None, ge=1, le=10**9)
    release: bool = True
    stop_at_q: QMarks | None = None

    def _start(self, system: System, folder: Path) -> dict[str, Any]:
        keys = ("start",) * (self.start == "native") + ("conformations", "growth", "warm_up")
        if len(given := [key for key in keys if getattr(self, key)]) > 1:
            cause = f"`{given[0]}` already says how the runs start. Leave one of the two out."
            raise KeyedError(f"sampler.{given[1]}", cause)
        if not (self.release or self.growth):
            raise KeyedError("sampler.release", "it counts only for a chain with `growth`.")
        if self.conformations:
            with at_key("sampler", "conformations"):
                return {
                    "warm_up": 0,
                    "given": read_conformations(self.conformations, system, folder),
                }
        if self.growth:
            grafted = any(isinstance(term, Graft) and term.end == "last" for term in system.terms)
            if not (grafted and system.walls and system.walls.size >= system.beads):
                raise KeyedError(
                    "sampler.growth",
                    'a chain grows out of a surface. Set environment.kind = "surface" and '
                    f'environment.graft = "last", with a size of {system.beads} or more.',
                )
            steps = int(growth_ends(system.beads, self.growth)[-1])
            return {"warm_up": steps, "growth": self.growth, "released": self.release}
        if self.start == "native":
            return {"warm_up": 0, "start": checked_start(self.start, system)}
        return {"warm_up": self._warm_up(system)}

    def _stop_pairs(self, system: System, start: dict[str, Any]) -> tuple[int, int] | None:
        """Runs that start nearer to the folded mark unfold, and all others fold."""
        if self.stop_at_energy is not None:
            if self.stop_at_q is not None:
                raise KeyedError("sampler.stop_at_q", "give either this or stop_at_energy.")
            return None
        every = system.protein.pair_count
        if self.stop_at_q == "never":
            return -1, OUT_OF_REACH
        lower, upper = _pair_marks(
            system, USUAL_MARKS if self.stop_at_q is None else self.stop_at_q
        )
        pairs = float(every if self.start == "native" else 0)
        if "given" in start:
            pairs = np.median(system.counts_of(start["given"])[:, PAIRS])
        if self.start == "native" or 2 * pairs > lower + upper:
            if lower >= every:
                raise KeyedError("sampler.stop_at_q", "runs that start folded stop at a Q below 1.")
            return lower, OUT_OF_REACH
        if not upper:
            raise KeyedError("sampler.stop_at_q", "runs that start unfolded stop at a Q above 0.")
        return None if upper == every else (-1, upper)

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> KineticsJob:
        never = self.stop_at_q == "never"
        goal = {"runs": self.runs, "stop_energy": None} if never else self._goal(system)
        start = self._start(system, folder)
        return self._job(
            system,
            self.steps,
            **start,
            **goal,
            **self._films,
            stop_pairs=self._stop_pairs(system, start),
            seed=seed,
            repeats=repeats,
            knot_interval=knot_steps(self, system.protein, 1, KNOT_STEPS_PER_BEAD),
        )


class PFold(_Filmed, _AtOneTemperature):
    """The chance of each of the `conformations` to fold before it unfolds, by kink jumps.

    In each repeat every conformation has `runs` runs at `temperature`, of up to `steps` steps. A
    run stops at the lower or the higher Q of `stop_at_q`.
    """

    kind: Literal["p-fold"] = "p-fold"
    conformations: Conformations
    steps: Whole = Field(default=10**8, ge=1, le=MAX_STEPS)
    runs: Whole = Field(default=16, ge=1, le=1_000_000)
    stop_at_q: QMarks | None = None

    def _build(self, system: System, seed: int, repeats: int, folder: Path) -> KineticsJob:
        marks = USUAL_MARKS if self.stop_at_q is None else self.stop_at_q
        if np.shape(marks) != (2,):
            raise KeyedError("sampler.stop_at_q", "give a lower and a higher Q, such as [0.25, 1].")
        stop_pairs = _pair_marks(system, marks)
        with at_key("sampler", "conformations"):
            given = read_conformations(self.conformations, system, folder)
        return self._job(
            system,
            self.steps,
            warm_up=0,
            runs=self.runs * len(given),
            given=given,
            stop_energy=None,
            stop_pairs=stop_pairs,
            **self._films,
            seed=seed,
            repeats=repeats,
        )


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
            self._warm_up(system),
            **self._goal(system),
            seed=seed,
            repeats=repeats,
            wall_factors=tuple(factors.tolist()),
            stage_length=stage_length,
            cycle_seconds=self.cycle_seconds,
        )
