"""Vectors in single precision. A column holds each in three rows."""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import Column, device
from gpu_fold.backends.cpu.reals import Real, fma


class Vector(NamedTuple):
    x: Real
    y: Real
    z: Real


@device
def vector_at(rows: Column, index: int) -> Vector:
    return Vector(rows[3 * index], rows[3 * index + 1], rows[3 * index + 2])


@device
def put_vector(rows: Column, index: int, a: Vector) -> None:
    rows[3 * index], rows[3 * index + 1], rows[3 * index + 2] = a.x, a.y, a.z


@device
def between(start: Vector, end: Vector) -> Vector:
    return Vector(end.x - start.x, end.y - start.y, end.z - start.z)


@device
def dot(a: Vector, b: Vector) -> Real:
    return fma(a.x, b.x, fma(a.y, b.y, a.z * b.z))


@device
def shifted(start: Vector, length: Real, way: Vector) -> Vector:
    return Vector(
        fma(length, way.x, start.x), fma(length, way.y, start.y), fma(length, way.z, start.z)
    )


@device
def scaled(factor: Real, a: Vector) -> Vector:
    return Vector(factor * a.x, factor * a.y, factor * a.z)


@device
def cross(a: Vector, b: Vector) -> Vector:
    return Vector(
        fma(a.y, b.z, -(a.z * b.y)), fma(a.z, b.x, -(a.x * b.z)), fma(a.x, b.y, -(a.y * b.x))
    )
