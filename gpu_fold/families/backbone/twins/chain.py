"""A backbone, and its atoms from its torsions. The family's model/chain.py gives the geometry."""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import Column, Lanes, device, short, wide
from gpu_fold.backends.cpu.reals import Real, choose, fma, real
from gpu_fold.backends.twins.vectors import Vector, put_vector, shifted, vector_at
from gpu_fold.families.backbone.arguments import Force
from gpu_fold.families.backbone.layout import QUARTER_TURN, SINE_TERMS
from gpu_fold.families.backbone.model.chain import (
    ALPHA_C,
    AMIDE_H,
    AMIDE_N,
    ATOMS,
    BEND_AT_CA,
    BEND_AT_PEPTIDE,
    CARBONYL_C,
    CARBONYL_O,
    SECOND_H,
    SIDE,
    TURN_LETTER,
)


class TorsionChain(NamedTuple):
    """`pair` has the energy of residues i <= j in row j (j + 1) / 2 + i, and `trial` a new one."""

    kind: Column
    torsion: Column
    stream: Column
    place: Column
    pair: Column
    trial: Column


class Axes(NamedTuple):
    x: Vector
    y: Vector
    z: Vector


@device
def atom(chain: TorsionChain, residue: int, name: int) -> Vector:
    return vector_at(chain.place, ATOMS * residue + name)


@device
def put_atom(chain: TorsionChain, residue: int, name: int, at: Vector) -> None:
    put_vector(chain.place, ATOMS * residue + name, at)


@device
def cosine(force: Force, angle: Lanes) -> Real:
    """The cosine comes from a series, since no two libraries agree in the last bit."""
    u = real(QUARTER_TURN - abs(wide(short(angle)))) * (1 / QUARTER_TURN)
    total = real(force.sine[0])
    for term in range(1, SINE_TERMS):
        total = fma(total, u * u, force.sine[term])
    return total * u


@device
def turned(force: Force, axes: Axes, torsion: Lanes) -> Axes:
    cos, sin = cosine(force, torsion), cosine(force, torsion - QUARTER_TURN)
    none = Vector(real(0), real(0), real(0))
    y = shifted(shifted(none, cos, axes.y), sin, axes.z)
    return Axes(axes.x, y, shifted(shifted(none, cos, axes.z), 0 - sin, axes.y))


@device
def located(force: Force, origin: Vector, axes: Axes, row: int) -> Vector:
    along = shifted(origin, real(force.geometry[row, 0]), axes.x)
    along = shifted(along, real(force.geometry[row, 1]), axes.y)
    return shifted(along, real(force.geometry[row, 2]), axes.z)


@device
def bent(force: Force, axes: Axes, row: int) -> Axes:
    none = Vector(real(0), real(0), real(0))
    x, y = located(force, none, axes, row), located(force, none, axes, row + 1)
    return Axes(x, y, located(force, none, axes, row + 2))


@device
def build_atoms(chain: TorsionChain, force: Force) -> None:
    """The chain is built from its first residue, so rounding errors cannot add up over moves."""
    zero, one = real(0), real(1)
    origin = Vector(zero, zero, zero)
    axes = Axes(Vector(one, zero, zero), Vector(zero, one, zero), Vector(zero, zero, one))
    for residue in range(force.residues):
        put_atom(chain, residue, AMIDE_N, origin)
        put_atom(chain, residue, AMIDE_H, located(force, origin, axes, AMIDE_H))
        axes = turned(force, axes, chain.torsion[2 * residue])
        for name in range(ALPHA_C, CARBONYL_O):
            put_atom(chain, residue, name, located(force, origin, axes, name))
        h, cb = located(force, origin, axes, SECOND_H), located(force, origin, axes, SIDE)
        is_t = chain.kind[residue] == TURN_LETTER
        side = Vector(choose(is_t, h.x, cb.x), choose(is_t, h.y, cb.y), choose(is_t, h.z, cb.z))
        put_atom(chain, residue, SIDE, side)
        origin = atom(chain, residue, CARBONYL_C)
        axes = turned(force, bent(force, axes, BEND_AT_CA), chain.torsion[2 * residue + 1])
        put_atom(chain, residue, CARBONYL_O, located(force, origin, axes, CARBONYL_O))
        origin = located(force, origin, axes, AMIDE_N)
        axes = bent(force, axes, BEND_AT_PEPTIDE)
