"""A C-alpha chain in scratch memory, for the length of a round."""

from typing import NamedTuple

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, device
from gpu_fold.backends.cpu.reals import Real
from gpu_fold.backends.twins.memory import rows_from
from gpu_fold.backends.twins.vectors import Vector, put_vector, shifted, vector_at
from gpu_fold.families.calpha.layout import (
    AT_ANCHOR,
    AT_BENDING,
    AT_CORNER,
    AT_ENERGY,
    AT_FORCE,
    AT_NORMAL,
    AT_PLACE,
    AT_PULL,
    AT_SHORTNESS,
    AT_TENSION,
    AT_TORSION,
    AT_TWIST,
    AT_UNIT,
    AT_VELOCITY,
    PADDING,
)


class Beads(NamedTuple):
    """The working arrays of a chain. Bond, turn and torsion k start at bead k.

    A bond has its `unit` vector, its `shortness` 1 / r, its `tension` dU / dr, and the `pull` dU /
    d(bond) of all bonded terms. A turn is the angle between two bonds. It has a unit `normal`, and
    its `corner` holds the cosine, 1 / sine and dU / d(turn). `twist` is dU / d(torsion). All are
    zero beyond the ends. `anchor` holds the positions at which pairs were last listed.
    """

    place: Column
    velocity: Column
    force: Column
    anchor: Column
    unit: Column
    normal: Column
    corner: Column
    pull: Column
    shortness: Column
    tension: Column
    twist: Column
    energy: Column
    bending: Column
    torsion: Column


class Term(NamedTuple):
    """A pair potential U at a distance r. The force is `push` = -U' / r times the separation."""

    energy: Real
    push: Real


@device
def beads_in(work: Array, beads: int) -> Beads:
    stride = beads + PADDING
    return Beads(
        rows_from(work, AT_PLACE * stride + 3 * PADDING),
        rows_from(work, AT_VELOCITY * stride + 3 * PADDING),
        rows_from(work, AT_FORCE * stride + 3 * PADDING),
        rows_from(work, AT_ANCHOR * stride + 3 * PADDING),
        rows_from(work, AT_UNIT * stride + 3 * PADDING),
        rows_from(work, AT_NORMAL * stride + 3 * PADDING),
        rows_from(work, AT_CORNER * stride + 3 * PADDING),
        rows_from(work, AT_PULL * stride + 3 * PADDING),
        rows_from(work, AT_SHORTNESS * stride + PADDING),
        rows_from(work, AT_TENSION * stride + PADDING),
        rows_from(work, AT_TWIST * stride + PADDING),
        rows_from(work, AT_ENERGY * stride + PADDING),
        rows_from(work, AT_BENDING * stride + PADDING),
        rows_from(work, AT_TORSION * stride + PADDING),
    )


@device
def add_force(chain: Beads, bead: int, push: Real, way: Vector) -> None:
    put_vector(chain.force, bead, shifted(vector_at(chain.force, bead), push, way))
