"""Metropolis moves of a rigid ligand and of crowders. The receptor stays where it is."""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import Column, Lanes, Mask, device
from gpu_fold.backends.cpu.reals import Real, choose, few, fma, real, reinterpreted, root
from gpu_fold.backends.layout import ENERGY_SCALE
from gpu_fold.backends.twins.noise import exponential_draw
from gpu_fold.backends.twins.random import next_word
from gpu_fold.backends.twins.vectors import (
    Vector,
    cross,
    dot,
    put_vector,
    scaled,
    shifted,
    vector_at,
)
from gpu_fold.families.binding.arguments import Bodies, Cell
from gpu_fold.families.binding.twins.periodic import image, nearest
from gpu_fold.families.binding.twins.rigid_energy import (
    crowd_pair,
    crowding_ligand,
    facing_ligand,
    share,
)


class Pose(NamedTuple):
    """The position of the ligand's centre, and its orientation as a unit quaternion."""

    centre: Vector
    axis: Vector
    cosine: Real


@device
def even_draw(stream: Column) -> Real:
    """A uniform random number from -1 to 1."""
    return real(next_word(stream) | 1) * 2.0**-31


@device
def cube_draw(stream: Column) -> Vector:
    x = even_draw(stream)
    y = even_draw(stream)
    return Vector(x, y, even_draw(stream))


@device
def either(mask: Mask, a: Vector, b: Vector) -> Vector:
    return Vector(choose(mask, a.x, b.x), choose(mask, a.y, b.y), choose(mask, a.z, b.z))


@device
def nudged(cell: Cell, bodies: Bodies, pose: Pose, stream: Column, stride: int) -> Pose:
    """Shift and turn a pose at random. Each such move is as likely as its reverse."""
    centre = image(cell, shifted(pose.centre, bodies.stride[stride, 0], cube_draw(stream)))
    turn = scaled(bodies.stride[stride, 1], cube_draw(stream))
    axis = shifted(shifted(cross(turn, pose.axis), pose.cosine, turn), 1, pose.axis)
    cosine = pose.cosine - dot(turn, pose.axis)
    scale = 1 / root(fma(cosine, cosine, dot(axis, axis)))
    return Pose(centre, scaled(scale, axis), scale * cosine)


@device
def posed(bodies: Bodies, pose: Pose, bead: int) -> Vector:
    own = Vector(few(bodies.body[bead, 0]), few(bodies.body[bead, 1]), few(bodies.body[bead, 2]))
    across = shifted(cross(pose.axis, own), pose.cosine, own)
    return shifted(pose.centre, 1, shifted(own, 2, cross(pose.axis, across)))


@device
def binding_energy(cell: Cell, bodies: Bodies, place: Column, ligand: Column) -> Lanes:
    total = share(few(0))
    for other in range(cell.receptor):
        total += facing_ligand(cell, bodies, ligand, other, vector_at(place, other))
    return total


@device
def try_ligand(
    cell: Cell,
    bodies: Bodies,
    place: Column,
    trial: Column,
    stream: Column,
    stride: int,
    strength: Real,
    pose: Pose,
    energy: Lanes,
) -> tuple[Mask, Pose, Lanes]:
    """Try to move the ligand. Return whether it moved, and its pose and energy afterwards."""
    new = nudged(cell, bodies, pose, stream, stride)
    for bead in range(cell.receptor, cell.residues):
        put_vector(trial, bead, posed(bodies, new, bead))
    binding, crowding = binding_energy(cell, bodies, place, trial), share(few(0))
    for other in range(cell.residues, cell.particles):
        there = vector_at(place, other)
        crowding += crowding_ligand(cell, trial, other, there)
        crowding -= crowding_ligand(cell, place, other, there)
    cost = fma(real(binding - energy), strength, real(crowding))
    taken = cost < exponential_draw(stream) * ENERGY_SCALE
    for bead in range(cell.receptor, cell.residues):
        put_vector(place, bead, either(taken, vector_at(trial, bead), vector_at(place, bead)))
    centre, axis = either(taken, new.centre, pose.centre), either(taken, new.axis, pose.axis)
    kept = reinterpreted(choose(taken, reinterpreted(binding), reinterpreted(energy)))
    return taken, Pose(centre, axis, choose(taken, new.cosine, pose.cosine)), kept


@device
def try_crowder(cell: Cell, place: Column, stream: Column, moved: int, far: bool) -> Mask:
    """Try to move a crowder by up to half its radius along each axis or, if `far`, to anywhere."""
    old, stride = vector_at(place, moved), few(cell.box if far else cell.radius[moved]) * 0.5
    new, cost = image(cell, shifted(old, stride, cube_draw(stream))), share(few(0))
    for other in range(cell.particles):
        if other != moved:
            there = vector_at(place, other)
            cost += share(crowd_pair(cell, other, moved, nearest(cell, there, new)))
            cost -= share(crowd_pair(cell, other, moved, nearest(cell, there, old)))
    taken = real(cost) < exponential_draw(stream) * ENERGY_SCALE
    put_vector(place, moved, either(taken, new, old))
    return taken
