"""Positions in double precision, for the observables of a chain."""

from typing import NamedTuple

from numpy import float64

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import device


class DoubleVector(NamedTuple):
    x: float
    y: float
    z: float


@device
def point_at(points: Array, bead: int) -> DoubleVector:
    return DoubleVector(
        float64(points[bead, 0]), float64(points[bead, 1]), float64(points[bead, 2])
    )


@device
def minus(a: DoubleVector, b: DoubleVector) -> DoubleVector:
    return DoubleVector(a.x - b.x, a.y - b.y, a.z - b.z)


@device
def plus(a: DoubleVector, factor: float, b: DoubleVector) -> DoubleVector:
    return DoubleVector(a.x + factor * b.x, a.y + factor * b.y, a.z + factor * b.z)


@device
def inner(a: DoubleVector, b: DoubleVector) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@device
def outer(a: DoubleVector, b: DoubleVector) -> DoubleVector:
    return DoubleVector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@device
def squared_gap(points: Array, bead: int, other: int) -> float:
    apart = minus(point_at(points, bead), point_at(points, other))
    return inner(apart, apart)
