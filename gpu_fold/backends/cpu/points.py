"""Points of one chain in double precision, for what is observed of it."""

from typing import NamedTuple

from numpy import float64

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import device


class Point(NamedTuple):
    x: float
    y: float
    z: float


@device
def point_at(points: Array, bead: int) -> Point:
    return Point(float64(points[bead, 0]), float64(points[bead, 1]), float64(points[bead, 2]))


@device
def minus(a: Point, b: Point) -> Point:
    return Point(a.x - b.x, a.y - b.y, a.z - b.z)


@device
def plus(a: Point, factor: float, b: Point) -> Point:
    return Point(a.x + factor * b.x, a.y + factor * b.y, a.z + factor * b.z)


@device
def inner(a: Point, b: Point) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@device
def outer(a: Point, b: Point) -> Point:
    return Point(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@device
def squared_gap(points: Array, bead: int, other: int) -> float:
    apart = minus(point_at(points, bead), point_at(points, other))
    return inner(apart, apart)
