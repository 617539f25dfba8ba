"""From the states of a job's pools to its samples."""

from collections.abc import Sequence

import numpy as np

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.samplers.assemble import common_fields, journeys
from gpu_fold.families.lattice.samplers.kept_walks import kept_walks
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeJob
from gpu_fold.families.lattice.samplers.state import best_of
from gpu_fold.families.lattice.samplers.time_series import series_fields
from gpu_fold.families.lattice.samples import ExchangeSamples
from gpu_fold.sampling.aligned import align
from gpu_fold.sampling.snapshots import gathered
from gpu_fold.sampling.state import Progressed, by_pool


def assemble(job: ExchangeJob, parts: Sequence[Progressed]) -> ExchangeSamples:
    aligned = align(job, parts, layout.TALLIES)
    best = [best_of(state for _, state in own) for own in by_pool(aligned.used).values()]
    tally = aligned.tally
    return ExchangeSamples(
        **common_fields(job, aligned.cells, best),
        **series_fields(job, aligned.used, aligned.step // job.interval),
        **aligned.fields,
        kept=kept_walks(job, gathered(job, aligned.used)),
        temperatures=np.array(job.temperatures),
        opposed=job.opposed,
        journeys=journeys(job, aligned.used),
        count_sums=tally[..., : layout.COUNTS],
        swaps=tally[..., layout.SWAPS],
        round_trips=tally[..., layout.ROUND_TRIPS].sum(axis=2),
        foldings=tally[..., layout.FOLDINGS].sum(axis=2),
        unfoldings=tally[..., layout.UNFOLDINGS].sum(axis=2),
        accepted=tally[..., layout.ACCEPTED : layout.TRIED],
        tried=tally[..., layout.TRIED :],
    )
