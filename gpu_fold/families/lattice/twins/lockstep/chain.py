"""The working copy of a group of chains, in columns of lanes."""

from typing import NamedTuple

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lane_sets import LaneSet, load_set
from gpu_fold.backends.cpu.lanes import Column, Lanes, Mask, device, pasted, short, wide
from gpu_fold.backends.twins.memory import column, load, pinned
from gpu_fold.families.lattice.arguments import Chains
from gpu_fold.families.lattice.layout import COUNTS
from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS
from gpu_fold.families.lattice.twins.geometry import Lattice
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import Room

# A load waits for any recent store whose address is a multiple of 4 KiB away. With this many rows,
# and a column's two spare ones, a row of `site` is as far as can be from that case with `trial`.
ROWS = LOCKSTEP_BEADS + (30 - LOCKSTEP_BEADS) % 64
MAX_WORDS = (LOCKSTEP_BEADS + 15) // 16


class Chain(NamedTuple):
    """`count` has short lanes. The count WEIGHTED needs wide ones, in the one row `weighted`."""

    site: Column
    trial: Column
    hydrophobic: Column
    count: Column
    weighted: Column
    term_gain: Column
    stream: Column
    room: Room
    reach: Lanes
    lattice: Lattice
    neighbours: LaneSet


@pasted
def new_chain(model: Model, chains: Chains, first: int, active: Mask, workspace: Array) -> Chain:
    """The columns lie on the stack, and need no workspace."""
    room = Room(load(chains.far_corner, first, active), load(chains.inner_corner, first, active))
    origin = room.far_corner & 0  # as wide as a site
    return Chain(
        site=column(ROWS, origin),
        trial=column(ROWS, origin),
        hydrophobic=column(MAX_WORDS, short(0)),
        count=pinned(column(COUNTS, short(0))),
        weighted=column(1, wide(0)),
        term_gain=column(COUNTS, short(0)),
        stream=pinned(column(4, wide(0))),
        room=room,
        reach=load(chains.reach, first, active),
        lattice=Lattice(origin + 1, origin + model.unit_y, origin + model.unit_z),
        neighbours=load_set(model.neighbour_set),
    )


@device
def enter_chain(chain: Chain, model: Model) -> None:
    """This engine keeps no table of the sites."""
