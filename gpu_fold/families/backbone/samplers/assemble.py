"""From the states of a backbone job's pools to its samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import LENGTH_SCALE, RUNG_TALLIES
from gpu_fold.families.backbone import layout
from gpu_fold.families.backbone.samplers.ladder import BackboneJob
from gpu_fold.families.backbone.samples import BY_SERIES, OBSERVABLES, BackboneSamples
from gpu_fold.samples import LENGTH_NAMES, Kept
from gpu_fold.sampling.aligned import align
from gpu_fold.sampling.replica_series import series_fields
from gpu_fold.sampling.rungs import binned_fields, move_fields
from gpu_fold.sampling.snapshots import gathered
from gpu_fold.sampling.state import Progressed, by_pool, joined


def _observed(sums: NDArray[np.int64], name: str) -> NDArray[Any]:
    """The sums of one observable. Lengths are in fixed point, and the others count residues."""
    column = sums[:, layout.SUM_NAMES.index(name)]
    return column / LENGTH_SCALE if name in LENGTH_NAMES else column


def assemble(job: BackboneJob, parts: Sequence[Progressed]) -> BackboneSamples:
    aligned = align(job, parts, RUNG_TALLIES)
    tally, (fields, sums) = aligned.tally, binned_fields(job, aligned)
    best = []
    for own in by_pool(aligned.used).values():
        states = [state for _, state in own]
        energies, torsions = joined(states, "best_energy"), joined(states, "best_torsion")
        best.append((int(energies.min()), torsions[:, energies.argmin()].tolist()))
    lowest = np.array([torsions for _, torsions in sorted(best)], dtype=np.int16)
    kept = gathered(job, aligned.used)
    return BackboneSamples(
        **fields,
        **series_fields(job, aligned, BY_SERIES.names),
        opposed=int(job.opposed),
        kept=Kept(sequence=job.chain.sequence, **kept) if kept else None,
        sequence=job.chain.sequence,
        tempering=job.tempering,
        observed={name: _observed(sums, name) for name in OBSERVABLES},
        **move_fields(tally, layout.TORSION_MOVES),
        best_torsions=lowest.reshape(-1, job.residues, 2),
    )
