"""KMT (Koniaris-Muthukumar-Taylor) reduction of a closed chain, in floating point.

It removes corners without changing the knot, which leaves the Alexander polynomial fewer crossings.
"""

from typing import TypeAlias

import numpy as np

from gpu_fold.compiling import compiled
from gpu_fold.structure.alexander import Points

_Vector: TypeAlias = tuple[float, float, float]
# Anything within this distance of a corner's triangle, in bond lengths, keeps the corner in place.
TOUCH = 1e-9


@compiled
def _between(points: Points, start: int, stop: int) -> _Vector:
    a, b = points[start], points[stop]
    return b[0] - a[0], b[1] - a[1], b[2] - a[2]


@compiled
def _normal(a: _Vector, b: _Vector) -> _Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled
def _dot(a: _Vector, b: _Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def _pierces(points: Points, tip: int, start: int, direction: _Vector) -> bool:
    a, b = _between(points, start, tip - 1), _between(points, start, tip)
    c = _between(points, start, tip + 1)
    u, v = _dot(direction, _normal(a, b)), _dot(direction, _normal(b, c))
    w, slack = _dot(direction, _normal(c, a)), TOUCH * np.sqrt(_dot(direction, direction))
    return bool(min(u, v, w) >= -slack or max(u, v, w) <= slack)


@compiled
def _is_blocked(points: Points, count: int, tip: int, rays: Points) -> bool:
    normal = _normal(_between(points, tip, tip - 1), _between(points, tip, tip + 1))
    slack = TOUCH * np.sqrt(_dot(normal, normal))
    if slack < TOUCH**2:
        return False
    before = 0.0
    for k in range(count):
        height = _dot(normal, _between(points, tip, k)) if abs(k - tip) > 1 else 0.0
        if abs(height) <= slack and abs(k - tip) > 1 and _pierces(points, tip, k, normal):
            return True
        if height * before < 0 and _pierces(points, tip, k, _between(points, k, k - 1)):
            return True
        if k in (0, count - 1):
            ray = rays[min(k, 1), 0], rays[min(k, 1), 1], rays[min(k, 1), 2]
            if height * _dot(normal, ray) < 0 and _pierces(points, tip, k, ray):
                return True
        before = height
    return False


@compiled
def _cut_corners(points: Points, rays: Points) -> int:
    count, before = len(points), 0
    while count != before:
        before, tip = count, 1
        while tip < count - 1:
            if not _is_blocked(points, count, tip, rays):
                count -= 1
                for k in range(tip, count):
                    for axis in range(3):
                        points[k, axis] = points[k + 1, axis]
            tip += 1
    return count


def reduced(points: Points, rays: Points) -> Points:
    """The corners left by KMT reduction. The ends are fixed, and their rays are obstacles."""
    corners = np.array(points, dtype=np.float64, order="C")
    return corners[: _cut_corners(corners, np.ascontiguousarray(rays))]
