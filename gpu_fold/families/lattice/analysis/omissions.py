"""The warning that a histogram was too large for some results, with a way to get them."""

from collections.abc import Sequence

from gpu_fold.analysis.advice import setting
from gpu_fold.families.lattice.samples import (
    COUNT_NAMES,
    WALL_COUNTS,
    LatticeSamples,
    WangLandauSamples,
)
from gpu_fold.results import Caveat

JOINT, DIAGRAM, PROFILE = "parts of g(E, Q)", "the phase diagram", "F(Q) and T_f"
_KEYS = "environment.attract_h", "environment.attract_p"


def _cure(samples: LatticeSamples, missing: Sequence[str]) -> str:
    """A matrix has so many energies of its own that rounder walls would not be enough."""
    strengths = samples.strengths[WALL_COUNTS].tolist()
    if JOINT in missing and isinstance(samples, WangLandauSamples) and not samples.band_bits:
        return f"Try {setting('sampler.levels', 'bands')}."
    for parts in () if samples.cell_counts[:, COUNT_NAMES.index("weighted")].any() else (10, 2):
        rounded = (round(each * parts) / parts for each in strengths)
        changes = zip(_KEYS, rounded, strengths, strict=True)
        if options := [setting(key, new) for key, new, old in changes if new != old]:
            return f"Rounder strengths give fewer. Try {' '.join(options)}."
    if samples.term_counts and DIAGRAM not in missing:
        return "Each optional term multiplies the rows, so leave out any that you do not need."
    if DIAGRAM in missing:
        own = strengths if any(strengths) else [1, 1]
        scan = [[scale * each for each in own] for scale in (0, 0.5, 1, 2)]
        return (
            f"To sample other strengths instead, try {setting('sweep.' + ','.join(_KEYS), scan)}."
        )
    return "Only a shorter chain, or a model.matrix with rounder entries, has fewer."


def not_resolved(samples: LatticeSamples, missing: Sequence[str]) -> Caveat:
    return Caveat(
        "q_not_resolved",
        f"A histogram would be too large for {' or '.join(missing)}, since this chain has so many "
        f"energies. The other results stand. {_cure(samples, missing)}",
    )
