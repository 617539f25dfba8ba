"""From the states of a backbone job's pools to its samples."""

from collections.abc import Sequence

import numpy as np

from gpu_fold.backends import layout
from gpu_fold.samplers.aligned import align
from gpu_fold.samplers.backbone import BackboneJob
from gpu_fold.samplers.harvest import stacked
from gpu_fold.samplers.keeping import gathered
from gpu_fold.samplers.state import Progressed, by_pool, joined
from gpu_fold.samples import BackboneSamples, Kept


def assemble(job: BackboneJob, parts: Sequence[Progressed]) -> BackboneSamples:
    aligned = align(job, parts, layout.RUNG_TALLIES)
    tally, (cell, sums) = aligned.tally, stacked(aligned.cells, layout.LEVEL_SUMS)
    best = []
    for own in by_pool(aligned.used).values():
        states = [state for _, state in own]
        energies, torsions = joined(states, "best_energy"), joined(states, "best_torsion")
        best.append((int(energies.min()), torsions[:, energies.argmin()].tolist()))
    lowest = np.array([torsions for _, torsions in sorted(best)], dtype=np.int16)
    kept = gathered(job, aligned.used)
    return BackboneSamples(
        **aligned.fields,
        kept=Kept(sequence=job.chain.sequence, **kept) if kept else None,
        sequence=job.chain.sequence,
        tempering=job.tempering,
        temperatures=np.array(job.temperatures),
        working_temperature=job.working_temperature,
        level_width=job.level_width / layout.ENERGY_SCALE,
        cell=cell,
        cell_samples=sums[:, layout.LEVEL_SAMPLES],
        cell_energy=sums[:, layout.LEVEL_ENERGY] / layout.ENERGY_SCALE,
        cell_alpha=sums[:, layout.LEVEL_ALPHA],
        cell_beta=sums[:, layout.LEVEL_BETA],
        cell_end_to_end=sums[:, layout.LEVEL_END_TO_END] / layout.LENGTH_SCALE,
        cell_gyration=sums[:, layout.LEVEL_GYRATION] / layout.LENGTH_SCALE,
        rung_samples=tally[..., layout.RUNG_SAMPLES],
        rung_energy=tally[..., layout.RUNG_ENERGY] / layout.ENERGY_SCALE,
        offers=tally[..., layout.RUNG_OFFERS],
        swaps=tally[..., layout.RUNG_SWAPS],
        round_trips=tally[..., layout.RUNG_TRIPS].sum(axis=2),
        accepted=tally[..., layout.RUNG_ACCEPTED : layout.RUNG_TRIED],
        tried=tally[..., layout.RUNG_TRIED :],
        best_torsions=lowest.reshape(-1, job.residues, 2),
    )
