"""The contacts that make the energy: pairs, walls and weighted pairs (Li 2012, equation 3.1)."""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import Column, Lanes, device, where
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import Room, off_wall


class Counts(NamedTuple):
    """`terms` has a row for each count, of which only those of the terms in use are set."""

    pairs: Lanes
    wall_h: Lanes
    wall_p: Lanes
    weighted: Lanes
    terms: Column


@device
def is_hydrophobic(hydrophobic: Column, bead: int) -> Lanes:
    return (hydrophobic[bead >> 4] >> (bead & 15)) & 1


@device
def wall_contact(model: Model, room: Room, site: Lanes) -> Lanes:
    return where(off_wall(model, room, site), 0, 1)
