"""First passages by kink jumps: under fixed walls, or under the cycle of a chaperonin."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import Chains, KineticsArguments, Runs
from gpu_fold.families.lattice.kernels import KINETICS
from gpu_fold.families.lattice.model.geometry import MIN_BEADS
from gpu_fold.families.lattice.model.protein import simplest
from gpu_fold.families.lattice.samplers.batch_arguments import describe_proteins, starting_chains
from gpu_fold.families.lattice.samplers.kinetics.films import Films
from gpu_fold.families.lattice.samplers.kinetics.job import KineticsJob
from gpu_fold.families.lattice.samplers.knot_tests import KnotTests
from gpu_fold.families.lattice.samplers.state import bare_states, restore_bare
from gpu_fold.families.lattice.samples import AT_WALLS
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined, spans

# Chains that have reached their goal leave the batch once they make up this share of it.
IDLE_SHARE = 1 / 16
_PROGRESS = ("running", "taken", "accepted")
_LIMIT = np.iinfo(np.int32).max


def _weights(job: KineticsJob, step: int) -> NDArray[np.int32]:
    """The Boltzmann weights as `[stage, count, 1]`, with the coarseness after the last count."""
    system = job.system_at(step)
    strengths, ranges = np.array(system.strengths, dtype=np.float64), system.count_ranges
    stages = (strengths * np.where(AT_WALLS, factor, 1) for factor in job.wall_factors)
    temperature = np.array([job.temperature])
    return np.array([np.vstack(layout.fixed_point_weights(b, ranges, temperature)) for b in stages])


def _goal(job: KineticsJob, growing: bool) -> NDArray[np.int64]:
    """The weights of the counts, and then the floor and the goal of their sum, as `[count, 1]`."""
    weights = np.arange(layout.COUNTS) == layout.PAIRS
    ends = job.stop_pairs or (-_LIMIT, job.system.protein.pair_count)
    if growing:
        ends = -_LIMIT, _LIMIT
    elif job.stop_energy is not None:
        score = math.ceil(-simplest(job.stop_energy) / job.levels.score_unit)
        weights, ends = job.levels.score_weights(), (-_LIMIT, max(min(score, _LIMIT), -_LIMIT))
    return np.append(weights, ends)[:, None]


def _rules(pools: Sequence[Pool], step: int) -> dict[str, Any]:
    """The fields of `Runs` that change as a chain grows. It does so at its temperature."""
    growing = bool(pools[0].job.growth) and step < pools[0].job.warm_up
    weights = batch_arguments.for_all_chains(pools, lambda job: _weights(job, step))
    goal = batch_arguments.for_all_chains(pools, lambda job: _goal(job, growing))
    return {
        "warm_up": np.int64(0 if growing else pools[0].job.warm_up),
        "weight": weights[:, :-1],
        "coarseness": weights[:, -1],
        "goal_weight": goal[:-2],
        "floor": goal[-2],
        "goal": goal[-1],
    }


def _place_given(pools: Sequence[Pool], chains: Chains) -> None:
    for pool, own in zip(pools, spans(pool.chains for pool in pools), strict=True):
        if (job := pool.job).given is not None:
            chosen = job.given_to(pool.repeats)
            chains.site[: job.system.beads, own] = job.packing.pack(job.given)[chosen].T
            chains.count[:, own] = job.given_counts[chosen].T


def _starting_arguments(pools: Sequence[Pool]) -> KineticsArguments:
    first = pools[0].job
    models, chains = starting_chains(pools)
    _place_given(pools, chains)
    runs = Runs(
        first_step=np.int64(0),
        stop_step=np.int64(0),
        stage_length=np.int64(first.stage_length),
        stages=np.int32(len(first.wall_factors)),
        **_rules(pools, 0),
        running=np.ones(chains.chains, dtype=np.int32),
        taken=np.zeros(chains.chains, dtype=np.int64),
        accepted=np.zeros(chains.chains, dtype=np.int64),
        pools=np.int32(len(pools)),
        pool=np.repeat(np.arange(len(pools), dtype=np.int32), [pool.chains for pool in pools]),
        trace=np.zeros((len(pools), len(first.wall_factors), layout.TRACES), dtype=np.int64),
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
        # For each pool and each reading: its runs, and the sums of their pairs and of the squares.
        self._readings = np.zeros((len(pools), len(self._job.readings), 3), dtype=np.int64)
        self._films = Films(pools, states, len(chains.site))
        if states:
            restore_bare(chains, pools, states)
            for name in _PROGRESS:
                getattr(runs, name)[:] = joined(states, name)
            runs.trace[:] = [state["trace"] for state in states]
            self._knotting[:] = joined(states, "knotting")
            for own, state in zip(self._readings, states, strict=True):
                earlier = state.get("readings", own[:0])  # format 1 took none
                own[: len(earlier)] = earlier
        elif self._job.growth:
            chains.site[:] = (MIN_BEADS - 1 - np.arange(len(chains.site)))[:, None]  # upright
        if self._job.growth:
            self._set_length()
        self._load(np.arange(self.chains))
        if not states:
            self._observe()

    def compile(self) -> None:
        self._launch(self.step)
        self._knots.compile(self.arguments)

    def advance(self, stop: int) -> None:
        warm_up, readings, began = self._job.warm_up, self._job.readings, self.step
        while self.step < stop:
            self._drop_idle()
            if not len(self._live):
                end = self.steps if self.step == began else stop
                self._read(self.step + 1, end)
                self.step = end
                return
            test = warm_up + self._knots.next_step(max(self.step - warm_up, 0))
            reading = readings[readings.searchsorted(self.step, side="right") :][:1].tolist()
            self._launch(
                min(stop, test, *reading, self._films.next_step(self.step, self._running()))
            )
            if self.step == test:
                self._test_knots()
            self._observe()

    def states(self) -> list[State]:
        """The stream of a finished chain is stored as zeros, since it would depend on the batch."""
        self._save()
        _, chains, runs = self._whole
        chains = chains._replace(stream=chains.stream * runs.running)
        places = spans(pool.chains for pool in self._pools)
        taken = self._readings[:, : self._job.readings.searchsorted(self.step, side="right")]
        bare, films = bare_states(chains, self._pools, self.step), self._films.states()
        parts = zip(bare, films, places, runs.trace, taken, strict=True)
        return [
            state
            | film
            | {"readings": readings.copy()}
            | {name: getattr(runs, name)[own].copy() for name in _PROGRESS}
            | {"knotting": self._knotting[:, own].copy(), "trace": trace.copy()}
            for state, film, own, trace, readings in parts
        ]

    def _launch(self, stop: int) -> None:
        steps = {"first_step": np.int64(self.step), "stop_step": np.int64(stop)}
        runs = self.arguments.runs._replace(**steps)
        self._backend.launch(KINETICS, self.arguments._replace(runs=runs))
        self.step = stop

    def _on_host(self, group: str, name: str, row: Any = ...) -> NDArray[Any]:
        """One array of all chains, or a row of it, as it is now."""
        whole = getattr(getattr(self._whole, group), name)[row]
        own = getattr(getattr(self.arguments, group), name)[row]
        whole[..., self._live] = self._backend.download(own)
        return np.asarray(whole)

    def _running(self) -> NDArray[np.bool_]:
        return self._on_host("runs", "running") > 0

    def _observe(self) -> None:
        """Do what falls due at this step: read Q, add a bead, and take a frame."""
        self._read(self.step, self.step)
        if self.step in self._job.growth_ends:
            self._save()
            site, beads = self._whole.chains.site, self._job.system_at(self.step - 1).beads
            if beads < len(site):
                site[beads] = site[beads - 1]
                site[:beads] += 1  # the height is the lowest field of a site
            self._set_length()
            self._load(self._live)
        self._films.take(self.step, self._running(), self._coordinates)

    def _coordinates(self, chains: NDArray[np.int64]) -> NDArray[np.int64]:
        self._on_host("chains", "site")
        return self._job.packing.unpack(self._hang_unborn()[:, chains].T)

    def _read(self, first_step: int, last_step: int) -> None:
        """Take the readings between these steps. A run that has stopped keeps its last Q."""
        readings = self._job.readings
        if (due := (first_step <= readings) & (readings <= last_step)).any():
            pairs = self._on_host("chains", "count", layout.PAIRS).astype(np.int64)
            firsts = np.cumsum([0, *(pool.chains for pool in self._pools[:-1])])
            self._readings[:, due] = np.add.reduceat(pairs[:, None] ** np.arange(3), firsts)[
                :, None
            ]

    def _hang_unborn(self) -> NDArray[Any]:
        """Let the beads that are yet to come hang below the exit, as in a ribosome's tunnel."""
        site = self._whole.chains.site
        if self._job.growth:
            beads = self._job.system_at(self.step).beads
            site[beads:] = site[beads - 1] - np.arange(1, len(site) - beads + 1)[:, None]
        return np.asarray(site)

    def _set_length(self) -> None:
        """Give the host's arrays the systems of this step."""
        pools, step, (_, chains, runs) = self._pools, self.step, self._whole
        beads, packing = self._job.system_at(step).beads, self._job.packing
        for pool, own in zip(pools, spans(pool.chains for pool in pools), strict=True):
            nascent = packing.unpack(chains.site[:beads, own].T)
            chains.count[:, own] = pool.job.system_at(step).counts_of(nascent).T
        models, entry = describe_proteins(pools, lambda job: job.system_at(step))
        self._whole = KineticsArguments(
            models, chains._replace(entry=entry), runs._replace(**_rules(pools, step))
        )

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
        for group, names in ("chains", ("site", "count", "stream")), ("runs", _PROGRESS):
            for name in names:
                self._on_host(group, name)
        self._hang_unborn()
        self._whole.runs.trace[:] = self._backend.download(self.arguments.runs.trace)
