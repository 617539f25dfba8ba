"""Whether a lattice sampler tests its chains for knots, and how often."""

from functools import lru_cache

from gpu_fold.families.lattice.model.protein import Protein
from gpu_fold.keys.fields import KeyedError
from gpu_fold.keys.replica_exchange import KnotKeys, TimedKnotKeys
from gpu_fold.structure.alexander import centre_rays, is_knotted

# A test costs about as much as 200 steps for each bead.
STEPS_PER_BEAD = 2500
# Up to here a native is typed whole, which spares the start a compiled reduction.
SHORT_NATIVE = 200


@lru_cache(maxsize=256)
def _has_knotted_native(protein: Protein) -> bool:
    if protein.native is None or protein.dimension == 2:
        return False
    points = protein.native.astype(float)
    rays = centre_rays(points)
    if protein.beads > SHORT_NATIVE:
        from gpu_fold.structure.kmt import reduced

        points = reduced(points, rays)
    return is_knotted(points, rays)


def tests_knots(section: KnotKeys, protein: Protein) -> bool:
    """Unless the study says otherwise, chains are tested if their native is knotted."""
    if section.knots and protein.dimension == 2:
        raise KeyedError("sampler.knots", "a chain on the square lattice cannot be knotted.")
    return _has_knotted_native(protein) if section.knots is None else section.knots


def knot_steps(
    section: TimedKnotKeys, protein: Protein, round_steps: int, per_bead: int = STEPS_PER_BEAD
) -> int:
    """The steps between tests, in whole rounds, or 0 for none. An interval asks for tests."""
    asked = section.knots is None and section.knot_interval and protein.dimension == 3
    if not (asked or tests_knots(section, protein)):
        return 0
    steps = section.knot_interval or per_bead * protein.beads
    return -(-steps // round_steps) * round_steps
