"""Kept lattice conformations, with the rules that give any sequence its energy on them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.walks import kept_energies, sites_of
from gpu_fold.families.lattice.samplers.job import LatticeJob
from gpu_fold.families.lattice.samples import KeptWalks
from gpu_fold.samples import Kept
from gpu_fold.sampling.state import State


def class_weights(job: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """What each contact, and each bead at a wall, adds to `counts . class_strides`."""
    protein, (pairs, wall_h, wall_p, weighted, *_) = (
        job.system.protein,
        job.classes.linear_form()[1],
    )
    multiples = 0 if protein.multiples is None else protein.multiples.astype(np.int64)
    of_pairs = pairs * protein.paired.astype(np.int64) + weighted * multiples
    return of_pairs, np.where(protein.hydrophobic, wall_h, wall_p)


def kept_walks(
    job: LatticeJob, kept: State, classes: NDArray[np.int64] | None = None
) -> KeptWalks | None:
    """Kept walks, with the rules that score any sequence. The samples list the rows `classes`."""
    if not kept:
        return None
    protein, walls = job.system.protein, job.system.walls
    contact, attract_h, attract_p, *_ = map(float, job.system.strengths)
    none = np.zeros(0, dtype=np.int64)
    kept = {"copies": none, "class_pairs": none, "class_walls": none, **kept}
    if classes is not None:
        kept["ensemble"] = np.searchsorted(classes, kept["ensemble"])
        kept["class_pairs"], kept["class_walls"] = class_weights(job)
    is_h = np.array([letter in protein.alphabet.hydrophobic for letter in protein.alphabet.letters])
    walks = KeptWalks(
        **kept,
        sequence=protein.sequence,
        dimension=protein.dimension,
        walls=walls.shape if walls else "bulk",
        size=walls.size if walls else 0,
        letters=protein.alphabet.letters,
        hydrophobic_letters=protein.alphabet.hydrophobic,
        amino_acids=protein.amino_acids,
        pair_energy=np.array(protein.alphabet.energy, dtype=np.float64),
        wall_energy=-np.where(is_h, attract_h, attract_p),
        native_contacts=protein.native_contacts,
        native_energy=-contact,
        native_attracts=protein.is_go,
    )
    if not (job.system.terms or protein.own_strengths):
        return walks
    counts = job.system.counts_of(sites_of(walks.origin, walks.shape))
    whole = counts @ -np.array(job.system.strengths, dtype=np.float64)
    fixed = np.array(job.system.fixed_axes, dtype=np.int64)
    return replace(walks, further_energy=whole - kept_energies(walks), fixed_axes=fixed)


def blank_kept(job: Any) -> Kept:
    """One made-up conformation, which shows what a job would keep."""
    labels: dict[str, Any] = dict.fromkeys(("repeat", "step", "ensemble"), np.zeros(1, np.int64))
    if not isinstance(job, LatticeJob):
        return Kept(job.chain.sequence, np.zeros((1, 2 * job.residues), np.int16), **labels)
    shape, origin = np.zeros((1, job.system.beads - 1), np.int8), np.zeros((1, 3), np.int16)
    walks = kept_walks(job, {"shape": shape, "origin": origin, **labels})
    assert walks
    return walks
