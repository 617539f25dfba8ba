"""The working copy of a chain, with a hash table of the sites that it occupies.

The table's nodes are numbered. Node b is the site of bead b, and node `spare` + b is its trial
site, which is entered only while a trial is scored. Node NO_NODE stands for a vacant site. A slot
holds the first node whose site hashes to it, and `later` gives the next such node.
"""

from typing import NamedTuple

from numpy import int16, int32, int64, uint32, uint64

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, device, pasted, where
from gpu_fold.backends.cpu.one_lane import local_rows, rows_of
from gpu_fold.backends.twins.memory import load
from gpu_fold.families.lattice.arguments import Chains
from gpu_fold.families.lattice.layout import COUNTS, SITE_HASH
from gpu_fold.families.lattice.twins.geometry import Lattice
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import Room
from gpu_fold.structure.residues import MAX_BEADS

NO_NODE = -1
assert 2 * (MAX_BEADS + 2) < 1 << 15, "a slot must hold any node"
# The rows of `Chain.moved`.
FIRST, LAST, SHAPE = range(3)
# The shapes of a trial. In a slide the first one or two beads take vacant sites, and each other one
# the site of the bead two ahead. Its shape is the step from its first bead to the next.
SLIDE_DOWN, ANY_SHAPE, SLIDE_UP, RIGID = range(-1, 3)


class Chain(NamedTuple):
    """The fields up to `lattice` are those of the lockstep engine.

    `moved` says which beads the trial moves, and how. `shown` is the kind of bead on each node's
    site, and `reused` marks the nodes whose sites the trial fills again.
    """

    site: Column
    trial: Column
    hydrophobic: Column
    count: Column
    weighted: Column
    term_gain: Column
    stream: Column
    room: Room
    reach: int
    lattice: Lattice
    moved: Column
    spare: int
    slot_shift: int
    slot: Column
    later: Column
    shown: Column
    reused: Column


@pasted
def new_chain(model: Model, chains: Chains, index: int, active: bool, workspace: Array) -> Chain:
    """The workspace holds these columns one after another. Those of the nodes have two parts.

    The slots have 16 bits where CUDA's have 32. So there are twice as many, and fewer are shared.
    """
    rows = model.most_beads + 2
    site, trial = rows_of(workspace, int64, 1), rows_of(workspace, int64, rows + 1)
    later, shown = rows_of(workspace, int32, 4 * rows + 1), rows_of(workspace, int32, 6 * rows + 1)
    reused, hydrophobic = rows_of(workspace, int32, 8 * rows), rows_of(workspace, int32, 9 * rows)
    slot = rows_of(workspace, int16, 20 * rows)
    return Chain(
        site,
        trial,
        hydrophobic,
        local_rows(COUNTS, int64),
        local_rows(1, int64),
        local_rows(COUNTS, int64),
        local_rows(4, uint32),
        Room(load(chains.far_corner, index, active), load(chains.inner_corner, index, active)),
        load(chains.reach, index, active),
        Lattice(int64(1), int64(model.unit_y), int64(model.unit_z)),
        local_rows(3, int64),
        rows,
        63 - model.slot_bits,
        slot,
        later,
        shown,
        reused,
    )


@device
def slot_of(chain: Chain, site: int) -> int64:
    return int64(uint64(site * SITE_HASH) >> uint64(chain.slot_shift & 63))


@device
def candidate(chain: Chain, site: int) -> int:
    """The only node that can be on a site. It is found without a branch unless slots are shared."""
    node: int = chain.slot[slot_of(chain, site)]
    while chain.later[node] != NO_NODE and chain.site[node] != site:
        node = chain.later[node]
    return node


@device
def node_at(chain: Chain, site: int) -> int:
    node = candidate(chain, site)
    return int(where(chain.site[node] == site, node, NO_NODE))


@device
def kind_at(chain: Chain, site: int) -> int:
    node = candidate(chain, site)
    return int(where(chain.site[node] == site, chain.shown[node], 0))


@device
def enter(chain: Chain, node: int) -> None:
    slot = slot_of(chain, chain.site[node])
    chain.later[node], chain.slot[slot] = chain.slot[slot], node


@device
def remove(chain: Chain, node: int) -> None:
    slot = slot_of(chain, chain.site[node])
    earlier = chain.slot[slot]
    if earlier == node:
        chain.slot[slot] = chain.later[node]
        return
    while chain.later[earlier] != node:
        earlier = chain.later[earlier]
    chain.later[earlier] = chain.later[node]


@device
def enter_chain(chain: Chain, model: Model) -> None:
    for slot in range(2 << model.slot_bits):
        chain.slot[slot] = NO_NODE
    chain.site[NO_NODE], chain.later[NO_NODE], chain.shown[NO_NODE] = 0, NO_NODE, 0
    for bead in range(model.beads):
        enter(chain, bead)
        chain.shown[bead] = model.kind[uint32(bead)]
        chain.shown[chain.spare + bead] = chain.reused[bead] = 0
