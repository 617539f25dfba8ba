"""The working copy of a chain."""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import (
    Column,
    Lanes,
    Mask,
    any_lane,
    device,
    pasted,
    short,
    where,
    wide,
)
from gpu_fold.backends.twins.memory import column, load, store
from gpu_fold.families.lattice.arguments import Chains
from gpu_fold.families.lattice.layout import COUNTS
from gpu_fold.families.lattice.twins.geometry import Lattice
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import Room
from gpu_fold.structure.residues import MAX_BEADS

MAX_WORDS = (MAX_BEADS + 15) // 16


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


class Counts(NamedTuple):
    """`terms` has a row for each count, of which only those of the terms in use are set."""

    pairs: Lanes
    wall_h: Lanes
    wall_p: Lanes
    weighted: Lanes
    terms: Column


@pasted
def new_chain(model: Model, chains: Chains, first: int, active: Mask) -> Chain:
    room = Room(load(chains.far_corner, first, active), load(chains.inner_corner, first, active))
    origin = room.far_corner & 0  # as wide as a site
    return Chain(
        site=column(MAX_BEADS, origin),
        trial=column(MAX_BEADS, origin),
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
def load_chain(chain: Chain, model: Model, chains: Chains, first: int, active: Mask) -> None:
    for bead in range(model.beads):
        chain.site[bead] = load(chains.site, bead * chains.chains + first, active)
    for word in range(chains.words):
        chain.hydrophobic[word] = load(chains.hydrophobic, word * chains.chains + first, active)
    for k in range(model.counts):
        chain.count[k] = load(chains.count, k * chains.chains + first, active)
    for k in range(model.first_term, model.counts):
        chain.term_total[k] = short(chain.count[k])
    for k in range(4):
        chain.stream[k] = load(chains.stream, k * chains.chains + first, active)


@device
def store_chain(chain: Chain, model: Model, chains: Chains, first: int, active: Mask) -> None:
    for bead in range(model.beads):
        store(chains.site, bead * chains.chains + first, chain.site[bead], active)
    for k in range(model.first_term, model.counts):
        chain.count[k] = chain.term_total[k]
    for k in range(model.counts):
        store(chains.count, k * chains.chains + first, chain.count[k], active)
    for k in range(4):
        store(chains.stream, k * chains.chains + first, chain.stream[k], active)


@device
def keep_trial(chain: Chain, model: Model, accepted: Mask) -> Mask:
    if any_lane(accepted):
        for bead in range(model.beads):
            chain.site[bead] = where(accepted, chain.trial[bead], chain.site[bead])
    return accepted
