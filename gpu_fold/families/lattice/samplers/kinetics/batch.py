"""First passages by kink jumps: under fixed walls, or under the cycle of a chaperonin."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import KineticsArguments, Runs
from gpu_fold.families.lattice.kernels import KINETICS
from gpu_fold.families.lattice.model.protein import simplest
from gpu_fold.families.lattice.samplers.batch_arguments import starting_chains
from gpu_fold.families.lattice.samplers.job import ChainJob
from gpu_fold.families.lattice.samplers.knot_tests import NEVER, KnotTests
from gpu_fold.families.lattice.samplers.state import bare_states, restore_bare
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined, spans

# Chains that have reached their goal leave the batch once they make up this share of it.
IDLE_SHARE = 1 / 16
_PROGRESS = ("running", "taken", "accepted")


@dataclass(frozen=True, eq=False, kw_only=True)
class KineticsJob(ChainJob):
    """Kinetic runs, whose `steps` include the warm-up.

    A cycle has one stage for each of the `wall_factors`, which multiply the walls' strengths.
    `levels` are the energies in the last stage, and `stop_energy` is compared with those.
    """

    temperature: float
    runs: int
    warm_up: int
    stop_energy: float | None
    wall_factors: tuple[float, ...] = (1.0,)
    stage_length: int = NEVER

    may_end_early = True

    @property
    def chains_per_repeat(self) -> int:
        return self.runs

    @property
    def cycle_length(self) -> int:
        return 0 if self.stage_length == NEVER else self.stage_length * len(self.wall_factors)

    @property
    def stream_name(self) -> str:
        numbers = self.temperature, self.warm_up, self.cycle_length, *self.wall_factors
        return " ".join(["kinetics", *(float(number).hex() for number in numbers)])

    @property
    def description(self) -> str:
        return f"{'cycles' if self.cycle_length else 'first passages'} by kink jumps"

    @property
    def settings(self) -> dict[str, Any]:
        names = "temperature", "runs", "warm_up", "stop_energy", "cycle_length"
        own = {name: getattr(self, name) for name in names}
        return super().settings | own | {"wall_factors": list(self.wall_factors)}

    @property
    def lockstep_key(self) -> Hashable:
        return super().lockstep_key, self.warm_up, self.stage_length, len(self.wall_factors)

    @cached_property
    def step_cost(self) -> float:
        return 3 * super().step_cost

    def device_bytes(self, repeats: int) -> int:
        weights = 4 * (layout.COUNTS + 1) * len(self.wall_factors)
        return super().device_bytes(repeats) + 2 * weights * repeats * self.runs


def _weights(job: KineticsJob) -> NDArray[np.int32]:
    """The Boltzmann weights as `[stage, count, 1]`, with the coarseness after the last count."""
    strengths, ranges = np.array(job.system.strengths, dtype=np.float64), job.system.count_ranges
    stages = (strengths * [1, factor, factor, 1] for factor in job.wall_factors)
    temperature = np.array([job.temperature])
    return np.array([np.vstack(layout.fixed_point_weights(b, ranges, temperature)) for b in stages])


def _goal(job: KineticsJob) -> NDArray[np.int64]:
    """The weights of the counts, and then the goal that their sum must reach, as `[count, 1]`."""
    if job.stop_energy is None:
        return np.array([[1], [0], [0], [0], [len(job.system.protein.pairs)]])
    score = math.ceil(-simplest(job.stop_energy) / job.levels.score_unit)
    limit = np.iinfo(np.int32).max
    return np.append(job.levels.score_weights(), max(min(score, limit), -limit))[:, None]


def _starting_arguments(pools: Sequence[Pool]) -> KineticsArguments:
    first = pools[0].job
    models, chains = starting_chains(pools)
    weights, goal = (
        batch_arguments.for_all_chains(pools, _weights),
        batch_arguments.for_all_chains(pools, _goal),
    )
    runs = Runs(
        first_step=np.int64(0),
        stop_step=np.int64(0),
        warm_up=np.int64(first.warm_up),
        stage_length=np.int64(first.stage_length),
        stages=np.int32(len(weights)),
        weight=weights[:, :-1],
        coarseness=weights[:, -1],
        goal_weight=goal[:-1],
        goal=goal[-1],
        running=np.ones(chains.chains, dtype=np.int32),
        taken=np.zeros(chains.chains, dtype=np.int64),
        accepted=np.zeros(chains.chains, dtype=np.int64),
        pools=np.int32(len(pools)),
        pool=np.repeat(np.arange(len(pools), dtype=np.int32), [pool.chains for pool in pools]),
        trace=np.zeros((len(pools), len(weights), layout.TRACES), dtype=np.int64),
    )
    return KineticsArguments(models, chains, runs)


class KineticsBatch:
    """The host holds every chain, and the device only those that are still needed."""

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        self._job: KineticsJob = pools[0].job
        self.step, self.steps = int(states[0]["step"]) if states else 0, self._job.steps
        self.chains = sum(pool.chains for pool in pools)
        self._pools, self._backend, self._knots = pools, backend, KnotTests(pools, backend)
        self._whole = _, chains, runs = _starting_arguments(pools)
        # The time of each chain's last test for a knot, and whether it found one.
        self._knotting = np.zeros((2, self.chains), dtype=np.int64)
        if states:
            restore_bare(chains, pools, states)
            for name in _PROGRESS:
                getattr(runs, name)[:] = joined(states, name)
            runs.trace[:] = [state["trace"] for state in states]
            self._knotting[:] = joined(states, "knotting")
        self._load(np.arange(self.chains))

    def compile(self) -> None:
        self._launch(self.step)
        self._knots.compile(self.arguments)

    def advance(self, stop: int) -> None:
        warm_up = self._job.warm_up
        while self.step < stop:
            self._drop_idle()
            if not len(self._live):
                self.step = self.steps
                return
            test = warm_up + self._knots.next_step(max(self.step - warm_up, 0))
            self._launch(min(stop, test))
            if self.step == test:
                self._test_knots()

    def states(self) -> list[State]:
        """The stream of a finished chain is stored as zeros, since it would depend on the batch."""
        self._save()
        _, chains, runs = self._whole
        chains = chains._replace(stream=chains.stream * runs.running)
        places = spans(pool.chains for pool in self._pools)
        parts = zip(bare_states(chains, self._pools, self.step), places, runs.trace, strict=True)
        return [
            state
            | {name: getattr(runs, name)[own].copy() for name in _PROGRESS}
            | {"knotting": self._knotting[:, own].copy(), "trace": trace.copy()}
            for state, own, trace in parts
        ]

    def _launch(self, stop: int) -> None:
        steps = {"first_step": np.int64(self.step), "stop_step": np.int64(stop)}
        runs = self.arguments.runs._replace(**steps)
        self._backend.launch(KINETICS, self.arguments._replace(runs=runs))
        self.step = stop

    def _awaiting_test(self) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The live chains' times, and which have moved since a test that found no knot."""
        time = (self._backend.download(self.arguments.runs.taken) - self._job.warm_up).clip(min=0)
        tested, knotted = self._knotting[:, self._live]
        return time, (time > tested) & (knotted == 0) & bool(self._job.knot_interval)

    def _test_knots(self) -> None:
        time, wanted = self._awaiting_test()
        if wanted.any():
            found = self._knots.verdicts(
                self.arguments, self._backend.upload(wanted.astype(np.int32))
            )
            knotted = self._backend.download(found) >= layout.KNOTTED
            self._knotting[:, self._live[wanted]] = time[wanted], knotted[wanted]

    def _drop_idle(self) -> None:
        needed = self._awaiting_test()[1] | (
            self._backend.download(self.arguments.runs.running) > 0
        )
        if len(needed) and needed.mean() <= 1 - IDLE_SHARE:
            self._save()
            self._load(self._live[needed])

    def _load(self, live: NDArray[np.int64]) -> None:
        models, chains, runs = self._whole
        chains = batch_arguments.transferred(chains, lambda values: values[..., live])
        trace, runs = runs.trace, runs._replace(trace=np.int32(0))
        runs = batch_arguments.transferred(runs, lambda values: values[..., live])._replace(
            trace=trace
        )
        arguments = KineticsArguments(models, chains._replace(chains=np.int32(len(live))), runs)
        self.arguments, self._live = batch_arguments.uploaded(arguments, self._backend), live

    def _save(self) -> None:
        download = self._backend.download
        for group, names in ("chains", ("site", "count", "stream")), ("runs", _PROGRESS):
            whole, own = getattr(self._whole, group), getattr(self.arguments, group)
            for name in names:
                getattr(whole, name)[..., self._live] = download(getattr(own, name))
        self._whole.runs.trace[:] = download(self.arguments.runs.trace)
