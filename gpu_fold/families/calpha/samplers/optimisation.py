"""Force-field optimisation, which tests the mutations of all populations at once."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.backends.layout import LENGTH_SCALE
from gpu_fold.families.calpha import layout
from gpu_fold.families.calpha.kernel_tables import stiffness_rows
from gpu_fold.families.calpha.samplers.assemble import bead_fields
from gpu_fold.families.calpha.samplers.dynamics import DynamicsBatch, DynamicsJob
from gpu_fold.families.calpha.samplers.evolution import Evolution
from gpu_fold.families.calpha.samples import OptimisationSamples
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import Progressed, State, joined, spans, steps_made

# These key the random streams of a test, other than those of its starting conformations.
MUTATING, JUDGING = range(2)


@dataclass(frozen=True, eq=False, kw_only=True)
class OptimisationJob(DynamicsJob):
    """A repeat is a population. A test runs `runs` trajectories of `test_steps` for each member."""

    evolution: Evolution
    runs: int
    test_steps: int

    @property
    def chains_per_repeat(self) -> int:
        return self.evolution.population * self.runs

    @property
    def description(self) -> str:
        method = "MFFO" if self.evolution.crossover else "SFFO"
        return f"{method} of {self.evolution.population} force fields"

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | asdict(self.evolution) | {"test_steps": self.test_steps}

    @property
    def lockstep_key(self) -> Hashable:
        return super().lockstep_key, self.test_steps, self.evolution.population


class OptimisationBatch(DynamicsBatch):
    """A test's random numbers are keyed by its number, so the trial genes need not be stored."""

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        super().__init__(pools, backend, states)
        self._repeats = [(pool.job, repeat) for pool in pools for repeat in pool.repeats]
        founders = [
            job.evolution.founders() | {"lost_runs": np.array(0)} for job, _ in self._repeats
        ]
        self._populations = [
            {name: np.array(values) for name, values in zip(founders[0], own, strict=True)}
            for state in states
            for own in zip(*(state[name] for name in founders[0]), strict=True)
        ] or founders
        self._load_trials()

    def states(self) -> list[State]:
        places = spans(len(pool.repeats) for pool in self._pools)
        return [
            state
            | {
                name: np.stack([each[name] for each in self._populations[own]])
                for name in self._populations[0]
            }
            for state, own in zip(super().states(), places, strict=True)
        ]

    @property
    def _test(self) -> int:
        return int(self.step // self._job.test_steps)

    def _age(self) -> int:
        return int(self.step % self._job.test_steps // self._job.interval)

    def _stops(self) -> Iterator[int]:
        yield int((self._test + 1) * self._job.test_steps)

    def _replace(self, group: str, **arrays: NDArray[Any]) -> None:
        old = getattr(self.arguments, group)
        new = {
            name: self._backend.upload(a.astype(getattr(old, name).dtype))
            for name, a in arrays.items()
        }
        self.arguments = self.arguments._replace(**{group: old._replace(**new)})

    def _load_trials(self) -> None:
        self._trials, rows = [], []
        for (job, repeat), own in zip(self._repeats, self._populations, strict=True):
            rng = np.random.default_rng(job.seeds(repeat, self._test, MUTATING))
            self._trials.append(trial := job.evolution.mutated(own["genes"], rng))
            fields = [
                stiffness_rows(job.system, *job.evolution.expressed(genes)) for genes in trial
            ]
            rows.append(np.repeat(fields, job.runs, axis=0))
        bending, torsion = np.concatenate(rows).transpose(1, 0, 2)
        self._replace("chains", bending=bending, torsion=torsion)

    def _after_launch(self) -> None:
        if self._age():
            return
        record = self._backend.download(self.arguments.watch.record)
        least = record[:, layout.LEAST_RMSD] / LENGTH_SCALE
        squares = np.where(record[:, layout.LOST] == layout.NEVER, least**2, np.nan)
        by_repeat = np.split(squares, len(self._repeats))
        for (job, repeat), own, trial, seen in zip(
            self._repeats, self._populations, self._trials, by_repeat, strict=True
        ):
            rng = np.random.default_rng(job.seeds(repeat, self._test, JUDGING))
            own["lost_runs"] += np.isnan(seen).sum()
            job.evolution.judge(own, trial, seen.reshape(-1, job.runs), rng)
            if self._test % job.evolution.mutations == 0:
                job.evolution.rank(own, rng)
        fresh = [job.fresh(repeat, self._test) for job, repeat in self._repeats]
        self._replace("chains", **{name: joined(fresh, name, axis=0) for name in fresh[0]})
        self._replace("watch", record=np.full_like(record, layout.NEVER))
        self._load_trials()


def assemble(job: OptimisationJob, parts: Sequence[Progressed]) -> OptimisationSamples:
    """Energies under different force fields cannot be compared, so no lowest one is reported."""
    ranked = {
        repeat: (state["rankings"][place], state["best_genes"][place])
        for pool, state in parts
        for place, repeat in enumerate(pool.repeats)
        if state["rankings"].shape[1]
    }
    repeats, cycles = sorted(ranked), max((len(own) for own, _ in ranked.values()), default=0)
    rankings = np.full((len(repeats), cycles, 3, job.evolution.population), np.nan)
    genes = np.zeros((len(repeats), job.system.beads - 2))
    for row, repeat in enumerate(repeats):
        rankings[row, : len(ranked[repeat][0])], genes[row] = ranked[repeat]
    bending, torsion = job.evolution.expressed(genes)
    return OptimisationSamples(
        **bead_fields(job, [], 0),
        mutations=job.evolution.mutations,
        complete=steps_made(parts) == job.chains * job.steps,
        attempts=steps_made(parts),
        lost_runs=sum(int(state["lost_runs"].sum()) for _, state in parts),
        tested_runs=sum(pool.chains * (int(s["step"]) // job.test_steps) for pool, s in parts),
        repeat=np.array(repeats, dtype=np.int64),
        success=rankings[:, :, 0],
        deviation=rankings[:, :, 1],
        accepted=rankings[:, :, 2],
        best_bending=bending,
        best_torsion=torsion,
    )
