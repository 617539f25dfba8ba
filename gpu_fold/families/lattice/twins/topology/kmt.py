"""KMT reduction (Koniaris and Muthukumar 1991; Especial 2018, section 3.2.5), in exact integers.

A corner is cut off if nothing touches its triangle. Chains cannot be reduced in lockstep, so this
twin uses no lanes.
"""

from typing import NamedTuple

from numpy import uint32

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import device


class Vector(NamedTuple):
    x: int
    y: int
    z: int


class Rays(NamedTuple):
    """The directions in which the two ends go on to infinity. Both are zero for an open chain."""

    first: Vector
    last: Vector


@device
def corner(points: Array, k: int) -> Vector:
    return Vector(points[uint32(3 * k)], points[uint32(3 * k + 1)], points[uint32(3 * k + 2)])


@device
def minus(a: Vector, b: Vector) -> Vector:
    return Vector(a.x - b.x, a.y - b.y, a.z - b.z)


@device
def cross(a: Vector, b: Vector) -> Vector:
    return Vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@device
def dot(a: Vector, b: Vector) -> int:
    return a.x * b.x + a.y * b.y + a.z * b.z


@device
def opposed(a: int, b: int) -> bool:
    return (a < 0) & (b > 0) | (a > 0) & (b < 0)


@device
def pierces(points: Array, middle: int, start: Vector, direction: Vector) -> bool:
    """Whether a line meets the triangle of corner `middle` and its neighbours, or its edge."""
    a, b = minus(corner(points, middle - 1), start), minus(corner(points, middle), start)
    c = minus(corner(points, middle + 1), start)
    u, v, w = dot(direction, cross(a, b)), dot(direction, cross(b, c)), dot(direction, cross(c, a))
    return (u >= 0) & (v >= 0) & (w >= 0) | (u <= 0) & (v <= 0) & (w <= 0)


@device
def is_blocked(points: Array, count: int, middle: int, rays: Rays) -> bool:
    """Whether any other part of the chain touches the triangle at corner `middle`.

    A bond in the triangle's plane cannot cross the chain, so only its ends need a test.
    """
    tip = corner(points, middle)
    normal = cross(minus(corner(points, middle - 1), tip), minus(corner(points, middle + 1), tip))
    if not normal.x | normal.y | normal.z:
        return False
    plane, before = dot(normal, tip), 0
    for k in range(count):
        point = corner(points, k)
        height = dot(normal, point) - plane
        if height == 0 and abs(k - middle) > 1 and pierces(points, middle, point, normal):
            return True
        if opposed(height, before) and pierces(
            points, middle, point, minus(corner(points, k - 1), point)
        ):
            return True
        before = height
    for end in range(2):
        point, ray = corner(points, end * (count - 1)), rays.last if end else rays.first
        towards = opposed(dot(normal, point) - plane, dot(normal, ray))
        if towards and pierces(points, middle, point, ray):
            return True
    return False


@device
def reduce_chain(beads: Array, count: int, points: Array, rays: Rays) -> int:
    """Leave in `points` the corners that cannot be cut off, and count them. The ends stay."""
    for k in range(3 * count):
        points[k] = beads[k]
    before = 0
    while count != before:
        before, middle = count, 1
        while middle < count - 1:
            if not is_blocked(points, count, middle, rays):
                count -= 1
                for k in range(3 * middle, 3 * count):
                    points[uint32(k)] = points[uint32(k + 3)]
            middle += 1
    return count
