"""The working copy of a group of chains, in columns of lanes."""

from typing import NamedTuple

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, Mask, device, pasted, short, wide
from gpu_fold.backends.twins.memory import column, load
from gpu_fold.families.lattice.arguments import Chains
from gpu_fold.families.lattice.layout import COUNTS
from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS
from gpu_fold.families.lattice.twins.geometry import Lattice
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import Room

MAX_WORDS = (LOCKSTEP_BEADS + 15) // 16


class Chain(NamedTuple):
    """Until it is stored, the counts of the optional terms are in the short lanes `term_total`."""

    site: Column
    trial: Column
    hydrophobic: Column
    count: Column
    term_total: Column
    term_gain: Column
    stream: Column
    room: Room
    reach: Lanes
    lattice: Lattice


@pasted
def new_chain(model: Model, chains: Chains, first: int, active: Mask, workspace: Array) -> Chain:
    """The columns lie on the stack, and need no workspace."""
    room = Room(load(chains.far_corner, first, active), load(chains.inner_corner, first, active))
    origin = room.far_corner & 0  # as wide as a site
    return Chain(
        site=column(LOCKSTEP_BEADS, origin),
        trial=column(LOCKSTEP_BEADS, origin),
        hydrophobic=column(MAX_WORDS, short(0)),
        count=column(COUNTS, wide(0)),
        term_total=column(COUNTS, short(0)),
        term_gain=column(COUNTS, short(0)),
        stream=column(4, wide(0)),
        room=room,
        reach=load(chains.reach, first, active),
        lattice=Lattice(origin + 1, origin + model.unit_y, origin + model.unit_z),
    )


@device
def enter_chain(chain: Chain, model: Model) -> None:
    """This engine keeps no table of the sites."""
