"""Many searches for the lowest energy, each a chain that knows nothing of the others."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import SearchArguments, Searches
from gpu_fold.families.lattice.kernels import SEARCH
from gpu_fold.families.lattice.model.geometry import unit_steps
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.batch_arguments import starting_chains
from gpu_fold.families.lattice.samplers.job import ChainJob
from gpu_fold.families.lattice.samplers.levels import Levels
from gpu_fold.families.lattice.samplers.search.plan import Plan, plan_for
from gpu_fold.families.lattice.samplers.search.starts import CELL_STEPS, STARTS
from gpu_fold.families.lattice.samplers.search.styles import STYLES, UNIT
from gpu_fold.families.lattice.samplers.state import NO_SCORE, bare_states, restore_bare
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined, spans

# The arrays of a state that hold a conformation.
_SHAPE = ("origins", "bonds")


@lru_cache(maxsize=4096)
def _plan(system: System, levels: Levels) -> Plan:
    """Each look at a search builds its job again."""
    return plan_for(system, levels.score_weights())


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchJob(ChainJob):
    """Each repeat has so many `searches`. The samples do not depend on `stop_energy`."""

    look_multiples: ClassVar[tuple[float, ...]] = (1, 1.25, 1.5, 1.75)

    searches: int
    stop_energy: float | None

    @property
    def chains_per_repeat(self) -> int:
        return self.searches

    @property
    def stream_name(self) -> str:
        return "search"

    @property
    def description(self) -> str:
        return "a search by regrowth"

    @property
    def settings(self) -> dict[str, Any]:
        return {"system": self.identity, "seed": self.seed, "searches": self.searches}

    @cached_property
    def plan(self) -> Plan:
        return _plan(self.system, self.levels)

    @cached_property
    def step_cost(self) -> float:
        return 5000 + 10 * self.system.beads

    @property
    def kernel_key(self) -> Hashable:
        return bool(self.system.terms)

    def widened(self, factor: int) -> dict[str, Any]:
        return {"sampler.chains": self.searches * factor}

    def device_bytes(self, repeats: int) -> int:
        beads = self.system.beads
        own = 8 * (layout.search_words(beads) - layout.workspace_words(beads))
        return super().device_bytes(repeats) + repeats * self.searches * own + 8 * STARTS * beads

    def stored_bytes(self, repeats: int) -> int:
        return repeats * self.searches * (16 * self.system.beads + 512)


def _stacked(arrays: Sequence[NDArray[Any]], dtype: type, *last: int) -> NDArray[Any]:
    """The arrays of all plans, with their last axes filled up with zeros to these lengths."""
    stacked: NDArray[Any] = np.zeros((len(arrays), *arrays[0].shape[: -len(last)], *last), dtype)
    for row, array in zip(stacked, arrays, strict=True):
        row[(..., *map(slice, array.shape[-len(last) :]))] = array
    return stacked


def _starting_arguments(pools: Sequence[Pool]) -> SearchArguments:
    models, chains = starting_chains(pools)
    numbers = {job: n for n, job in enumerate(dict.fromkeys(pool.job for pool in pools))}
    plans, first, most = [job.plan for job in numbers], pools[0].job, int(models.most_beads)
    kinds, terms = (
        max(plan.contact.shape[-1] for plan in plans),
        {t for j in numbers for t in j.system.terms},
    )
    # Each chain begins at another style, and each cycle takes the next. No two repeats are in step.
    turns = [np.arange(p.job.searches) + r * p.job.searches for p in pools for r in p.repeats]
    quantiles = (np.arange(1 << layout.NOISE_BITS) + 0.5) / (1 << layout.NOISE_BITS)
    state = np.zeros((chains.chains, layout.SEARCH_FIELDS), dtype=np.int64)
    state[:, layout.BEST_SCORE] = NO_SCORE
    searches = Searches(
        first_step=np.int64(0),
        stop_step=np.int64(0),
        plans=np.int32(len(plans)),
        plan=batch_arguments.for_all_chains(pools, lambda job: [numbers[job]]),
        first_turn=(np.concatenate(turns) * (STYLES + 1) % (STYLES * STARTS)).astype(np.int32),
        cycle_steps=np.array([plan.cycle_steps for plan in plans], dtype=np.int32),
        starts=np.int32(STARTS),
        start=_stacked([first.packing.pack(plan.start) for plan in plans], np.int64, most),
        styles=np.int32(STYLES),
        style=np.array([plan.style for plan in plans], dtype=np.int32),
        search_kinds=np.int32(kinds),
        contact=_stacked([plan.contact for plan in plans], np.int32, kinds, kinds),
        trait=_stacked([plan.trait for plan in plans], np.int32, most),
        count_weight=np.array([plan.count_weight for plan in plans]),
        site_terms=np.int32(sum({1 << t.place for t in terms if "model" not in t.sections})),
        cell_step=(unit_steps(first.system.protein.dimension) @ CELL_STEPS).astype(np.int32),
        noise=np.rint(-UNIT * np.log(-np.log(quantiles))).astype(np.int32),
        search_state=state,
        milestone=np.full((layout.MILESTONES, chains.chains), NO_SCORE, dtype=np.int32),
        best_site=chains.site.copy(),
    )
    return SearchArguments(models, chains, searches)


class SearchBatch:
    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        self.step, self.steps = int(states[0]["step"]) if states else 0, pools[0].job.steps
        self.chains = sum(pool.chains for pool in pools)
        self._pools, self._backend, self._packing = pools, backend, pools[0].job.packing
        _, chains, searches = arguments = _starting_arguments(pools)
        if states:
            restore_bare(chains, pools, states)
            best = [own | {name: own[f"best_{name}"] for name in _SHAPE} for own in states]
            restore_bare(chains._replace(site=searches.best_site), pools, best)
            searches.search_state[:] = joined(states, "search_state").T
            searches.search_state[:, layout.ORIGIN] += chains.site[0]
            searches.milestone[:] = joined(states, "milestones")
        self.arguments = batch_arguments.uploaded(arguments, backend)

    def compile(self) -> None:
        self.advance(self.step)

    def advance(self, stop: int) -> None:
        steps = {"first_step": np.int64(self.step), "stop_step": np.int64(stop)}
        searches = self.arguments.searches._replace(**steps)
        self._backend.launch(SEARCH, self.arguments._replace(searches=searches))
        self.step = stop

    def states(self) -> list[State]:
        """The core's origin is stored from the first bead, since a state drops the free axes."""
        _, chains, searches = self.arguments
        chains = batch_arguments.transferred(chains, self._backend.download)
        state, milestones, best_site = map(
            self._backend.download, (searches.search_state, searches.milestone, searches.best_site)
        )
        state = state.T.copy()
        state[layout.ORIGIN] -= chains.site[0]
        parts = zip(
            bare_states(chains, self._pools, self.step),
            bare_states(chains._replace(site=best_site), self._pools, self.step),
            spans(pool.chains for pool in self._pools),
            strict=True,
        )
        return [
            present
            | {f"best_{name}": best[name] for name in _SHAPE}
            | {"search_state": state[:, own], "milestones": milestones[:, own].copy()}
            for present, best, own in parts
        ]
