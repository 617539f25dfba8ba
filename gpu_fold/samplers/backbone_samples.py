"""From the states of a backbone job's pools to its samples."""

from collections.abc import Sequence

import numpy as np

from gpu_fold.backends import layout
from gpu_fold.samplers.aligned import align
from gpu_fold.samplers.backbone import BackboneJob
from gpu_fold.samplers.keeping import gathered
from gpu_fold.samplers.rungs import binned_fields
from gpu_fold.samplers.state import Progressed, by_pool, joined
from gpu_fold.samples import BackboneSamples, Kept


def assemble(job: BackboneJob, parts: Sequence[Progressed]) -> BackboneSamples:
    aligned = align(job, parts, layout.RUNG_TALLIES)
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
        kept=Kept(sequence=job.chain.sequence, **kept) if kept else None,
        sequence=job.chain.sequence,
        tempering=job.tempering,
        cell_alpha=sums[:, layout.LEVEL_ALPHA],
        cell_beta=sums[:, layout.LEVEL_BETA],
        cell_end_to_end=sums[:, layout.LEVEL_END_TO_END] / layout.LENGTH_SCALE,
        cell_gyration=sums[:, layout.LEVEL_GYRATION] / layout.LENGTH_SCALE,
        accepted=tally[..., layout.RUNG_ACCEPTED : layout.RUNG_TRIED],
        tried=tally[..., layout.RUNG_TRIED :],
        best_torsions=lowest.reshape(-1, job.residues, 2),
    )
