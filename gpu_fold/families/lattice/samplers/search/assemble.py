"""From the states of a job's searches to its samples."""

import math
from collections.abc import Sequence

import numpy as np

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.walks import sites_of
from gpu_fold.families.lattice.samplers.assemble import chain_fields, distinct_folds
from gpu_fold.families.lattice.samplers.search.batch import SearchJob
from gpu_fold.families.lattice.samples import SearchSamples
from gpu_fold.samples import MAX_POOLS
from gpu_fold.sampling.state import Progressed, joined, steps_made


def assemble(job: SearchJob, parts: Sequence[Progressed]) -> SearchSamples:
    """Searches lie in the order of their repeats. Energies are counted again on the host."""
    parts = [(pool, state) for pool, state in parts if state["step"]]
    states, beads = [state for _, state in parts], job.system.beads
    repeat = np.repeat([r for pool, _ in parts for r in pool.repeats], job.searches).astype(
        np.int64
    )
    order = repeat.argsort(kind="stable")
    empty = {
        "search_state": layout.SEARCH_FIELDS,
        "milestones": layout.MILESTONES,
        "best_origins": 3,
        "best_bonds": beads - 1,
    }
    none = {name: np.zeros((rows, 0), np.int8) for name, rows in empty.items()}
    state, milestones, origins, bonds = (joined([none, *states], name)[:, order] for name in empty)
    leaders = np.lexsort((state[layout.BEST_STEP], -state[layout.BEST_SCORE]))[:MAX_POOLS]
    walks = sites_of(origins.T[leaders].astype(np.int16), bonds.T[leaders]).astype(np.int64)
    walks, energies = distinct_folds(job.system, walks)
    ranks, unit = energies.argsort(kind="stable"), job.levels.score_unit
    steps = min((int(own["step"]) for own in states), default=0)
    return SearchSamples(
        system=job.identity,
        **chain_fields(job.system),
        stop_energy=math.nan if job.stop_energy is None else job.stop_energy,
        steps_wanted=job.steps,
        complete=steps_made(parts) == job.steps * job.chains,
        attempts=steps_made(parts),
        steps=steps,
        regrown=int(state[layout.REGROWN].sum()),
        repeat=repeat[order],
        lowest_energy=-state[layout.BEST_SCORE] * float(unit.numerator) / unit.denominator,
        found_at=state[layout.BEST_STEP].astype(np.int64),
        finds=state[layout.FINDS].astype(np.int64),
        cycles=state[layout.CYCLE].astype(np.int64) + 1,
        milestone_energy=-milestones[: steps.bit_length()].T
        * float(unit.numerator)
        / unit.denominator,
        best_conformations=walks[ranks],
        best_energies=energies[ranks],
    )
