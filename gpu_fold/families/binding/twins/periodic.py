"""The nearest image in a periodic box."""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import Real, fma
from gpu_fold.backends.twins.vectors import Vector, between
from gpu_fold.families.binding.arguments import Cell

# Adding and then subtracting this number rounds a float to the nearest integer.
_WHOLE = 1.5 * 2**23


@device
def boxes(cell: Cell, length: Real) -> Real:
    """The length in units of the box's edge, rounded to the nearest integer."""
    return fma(length, cell.inverse_box, _WHOLE) - _WHOLE


@device
def image(cell: Cell, a: Vector) -> Vector:
    return Vector(
        fma(-boxes(cell, a.x), cell.box, a.x),
        fma(-boxes(cell, a.y), cell.box, a.y),
        fma(-boxes(cell, a.z), cell.box, a.z),
    )


@device
def nearest(cell: Cell, start: Vector, end: Vector) -> Vector:
    return image(cell, between(start, end))
