"""The RMSD after the best rotation, by Newton's method on a quartic (Theobald 2005).

The determinant keeps its sign, so a mirror image does not fit.
"""

import math

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.families.calpha.arguments import Watch
from gpu_fold.families.calpha.twins.double_vectors import DoubleVector, inner, outer, plus, point_at

NEWTON_STEPS = 60


@device
def best_overlap(x: DoubleVector, y: DoubleVector, z: DoubleVector, bound: float) -> float:
    """The largest root t of (t^2 - f)^2 - 8 det t - 4 c, from the rows of the covariance matrix."""
    xy, yz, zx = outer(x, y), outer(y, z), outer(z, x)
    f, det = inner(x, x) + inner(y, y) + inner(z, z), inner(xy, z)
    c, t = inner(xy, xy) + inner(yz, yz) + inner(zx, zx), bound
    for _ in range(NEWTON_STEPS):
        rest = t * t - f
        value, slope = rest * rest - 8 * det * t - 4 * c, 4 * rest * t - 8 * det
        if not (slope > 0 and value > 1e-11 * t * slope):
            break
        t -= value / slope
    return t


@device
def deviation(watch: Watch, points: Array, beads: int) -> float:
    """The RMSD over the `known` beads, whose centre in the reference is the origin."""
    total = x = y = z = DoubleVector(0.0, 0.0, 0.0)
    count = own = native = 0.0
    for bead in range(beads):
        if watch.known[bead]:
            at, home = point_at(points, bead), point_at(watch.reference, bead)
            x, y, z = plus(x, at.x, home), plus(y, at.y, home), plus(z, at.z, home)
            total, count = plus(total, 1.0, at), count + 1
            own, native = own + inner(at, at), native + inner(home, home)
    own -= inner(total, total) / count
    overlap = best_overlap(x, y, z, (own + native) / 2)
    return math.sqrt(max(own + native - 2 * overlap, 0.0) / count)
