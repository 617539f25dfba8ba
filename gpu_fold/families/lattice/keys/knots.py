"""Whether a lattice sampler tests its chains for knots, and how often."""

from functools import lru_cache

from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS
from gpu_fold.families.lattice.model.protein import Protein
from gpu_fold.keys.fields import KeyedError
from gpu_fold.keys.replica_exchange import KnotKeys, TimedKnotKeys
from gpu_fold.structure.alexander import centre_rays, is_knotted

# The default number of steps per bead between knot tests. One test costs about 200 steps per bead.
STEPS_PER_BEAD = 2500
# A native of up to this many beads is tested without KMT reduction, which would have to be compiled
# at start-up.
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
    if protein.beads > LOCKSTEP_BEADS:
        if section.knots or getattr(section, "knot_interval", None):
            cause = f"chains of up to {LOCKSTEP_BEADS:,} beads can be tested for knots."
            raise KeyedError("sampler.knots", cause)
        return False
    return _has_knotted_native(protein) if section.knots is None else section.knots


def knot_steps(
    section: TimedKnotKeys, protein: Protein, round_steps: int, per_bead: int = STEPS_PER_BEAD
) -> int:
    """The number of steps between knot tests, or 0 if there are no tests.

    It is rounded up to whole rounds, of `round_steps` steps between two samples. Setting
    `knot_interval` turns the tests on, unless `knots` is false or the lattice is square.
    """
    asked = section.knots is None and section.knot_interval and protein.dimension == 3
    if not (tests_knots(section, protein) or asked):
        return 0
    steps = section.knot_interval or per_bead * protein.beads
    return -(-steps // round_steps) * round_steps
