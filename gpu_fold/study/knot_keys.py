"""The keys with which any sampler tests for knots."""

from functools import lru_cache

from pydantic import Field

from gpu_fold.analysis.alexander import centre_rays, is_knotted
from gpu_fold.models.protein import Protein
from gpu_fold.study.fields import KeyedError, Section, Whole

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
        from gpu_fold.analysis.kmt import reduced

        points = reduced(points, rays)
    return is_knotted(points, rays)


class KnotKeys(Section):
    knots: bool | None = None

    def _tests_knots(self, protein: Protein) -> bool:
        if self.knots and protein.dimension == 2:
            raise KeyedError("sampler.knots", "a chain on the square lattice cannot be knotted.")
        return _has_knotted_native(protein) if self.knots is None else self.knots


class TimedKnotKeys(KnotKeys):
    knot_interval: Whole | None = Field(default=None, ge=1, le=10**15)

    def _knot_steps(
        self, protein: Protein, round_steps: int, per_bead: int = STEPS_PER_BEAD
    ) -> int:
        """In whole rounds, or 0 for no tests. Giving an interval asks for them."""
        asked = self.knots is None and self.knot_interval and protein.dimension == 3
        if not (asked or self._tests_knots(protein)):
            return 0
        steps = self.knot_interval or per_bead * protein.beads
        return -(-steps // round_steps) * round_steps
