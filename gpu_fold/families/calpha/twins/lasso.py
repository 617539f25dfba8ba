"""The lasso variable L and the Gauss linking number G (Perego and Potestio 2018, equation 22)."""

import math

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.families.calpha.arguments import Watch
from gpu_fold.families.calpha.twins.double_vectors import (
    DoubleVector,
    inner,
    minus,
    outer,
    point_at,
)


@device
def piercing(a: DoubleVector, b: DoubleVector, c: DoubleVector, leg: DoubleVector) -> int:
    """Whether a segment from the origin to `leg` pierces the triangle abc.

    The result is 1 along the triangle's normal, -1 against it, and 0 if the segment misses.
    """
    ab, bc, ca = inner(outer(a, b), leg), inner(outer(b, c), leg), inner(outer(c, a), leg)
    depth, total = inner(outer(a, b), c), ab + bc + ca
    forward = ab > 0 and bc > 0 and ca > 0 and 0 < depth < total
    return int(forward) - int(ab < 0 and bc < 0 and ca < 0 and 0 > depth > total)


@device
def is_threaded(watch: Watch, points: Array) -> bool:
    """Whether each segment of the thread pierces the loop's triangles as in the native."""
    threaded = True
    for number in range(watch.legs):
        start, count = point_at(points, watch.leg_beads[number, 0]), 0
        leg = minus(point_at(points, watch.leg_beads[number, 1]), start)
        hub = minus(point_at(points, watch.loop[0]), start)
        for corner in range(2, watch.corners):
            one, other = (
                point_at(points, watch.loop[corner - 1]),
                point_at(points, watch.loop[corner]),
            )
            count += piercing(hub, minus(one, start), minus(other, start), leg)
        threaded &= count == watch.piercings[number]
    return threaded


@device
def solid_angle(a: DoubleVector, b: DoubleVector, c: DoubleVector) -> float:
    """The solid angle of the triangle abc (Van Oosterom and Strackee 1983).

    The angle of its arctangent is halved four times, after which a short series is accurate.
    """
    r, s, t = math.sqrt(inner(a, a)), math.sqrt(inner(b, b)), math.sqrt(inner(c, c))
    y, x = inner(outer(a, b), c), r * s * t + inner(a, b) * t + inner(b, c) * r + inner(c, a) * s
    for _ in range(4):
        x += math.sqrt(x * x + y * y)
    z = y / x if x > 0 else 0.0
    w = z * z
    return 32 * z * (1 - w * (1 / 3 - w * (1 / 5 - w * (1 / 7 - w / 9))))


@device
def linking(watch: Watch, points: Array) -> float:
    """The Gauss linking number of the open loop with the thread.

    Each segment of the thread takes the sign of its native piercing, so that those add up.
    """
    total = 0.0
    for number in range(watch.legs):
        start, end = (
            point_at(points, watch.leg_beads[number, 0]),
            point_at(points, watch.leg_beads[number, 1]),
        )
        for corner in range(1, watch.corners):
            one, other = (
                point_at(points, watch.loop[corner - 1]),
                point_at(points, watch.loop[corner]),
            )
            a, b, c, d = minus(one, start), minus(other, start), minus(other, end), minus(one, end)
            total += watch.piercings[number] * (solid_angle(a, b, c) + solid_angle(c, d, a))
    return total / (-4 * math.pi)
