"""Replica exchange of Langevin trajectories (Sugita and Okamoto 1999)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpu_fold.backends.layout import LEVEL_ENERGY, RUNG_TALLIES
from gpu_fold.families.calpha import layout
from gpu_fold.families.calpha.samplers.assemble import UNITS, bead_fields
from gpu_fold.families.calpha.samplers.dynamics import DynamicsBatch, DynamicsJob
from gpu_fold.families.calpha.samples import BeadLadderSamples
from gpu_fold.sampling.aligned import align
from gpu_fold.sampling.round_batch import BinnedBatch
from gpu_fold.sampling.rungs import Bins, binned_fields
from gpu_fold.sampling.state import Progressed, steps_made

# A bin is about a tenth of the spread of the energy on the coldest rung.
BINS_PER_SPREAD = 8
# The bins reach up to these energies for each bead: the strain of a misfolded chain, and a bound on
# its thermal energy in kT.
STRAIN, HEAT = 10, 4
_FIRST_OBSERVED = LEVEL_ENERGY + 1


@dataclass(frozen=True, eq=False, kw_only=True)
class BeadExchangeJob(DynamicsJob):
    @property
    def chains_per_repeat(self) -> int:
        return len(self.temperatures)

    @property
    def description(self) -> str:
        return "replica exchange with Langevin dynamics"

    @property
    def bins(self) -> Bins:
        system, (coldest, *_), warmest = self.system, self.temperatures, self.temperatures[-1]
        top = system.beads * (system.terms.lowest + STRAIN + HEAT * warmest) + 30 * warmest
        width = coldest * math.sqrt(system.beads) / BINS_PER_SPREAD
        return Bins.spanning(system.lowest_energy, top, width, _FIRST_OBSERVED + layout.OBSERVED)

    def stored_bytes(self, repeats: int) -> int:
        own = self.bins.stored_bytes(self.steps // self.interval, repeats, self.chains_per_repeat)
        return own + super().stored_bytes(repeats)


class BeadExchangeBatch(BinnedBatch, DynamicsBatch):
    """Ladders of trajectories, which save frames and also collect their samples in blocks."""


def assemble(job: BeadExchangeJob, parts: Sequence[Progressed]) -> BeadLadderSamples:
    spoilt = {p.number for p, s in parts if (s["record"][:, layout.LOST] != layout.NEVER).any()}
    sound = [(pool, state) for pool, state in parts if pool.number not in spoilt]
    aligned = align(job, sound, RUNG_TALLIES)
    fields, sums = binned_fields(job, aligned)
    no_moves = np.zeros((*aligned.tally.shape[:-1], 0), dtype=np.int64)
    return BeadLadderSamples(
        **fields,
        **bead_fields(job, aligned.used, aligned.step),
        accepted=no_moves,
        tried=no_moves,
        cell_observed=sums[:, _FIRST_OBSERVED:] * UNITS,
        top_level=job.bins.levels - 1,
        lost_repeats=sum(len(pool.repeats) for pool, _ in parts if pool.number in spoilt),
        steps_made=steps_made(parts),
    )
