"""The working copy of a chain, and the Metropolis rule that every move ends with."""

from typing import NamedTuple

from gpu_fold.backends.arguments import Chains, Ladders, Model
from gpu_fold.backends.cpu.lanes import Column, Lanes, Mask, device, where
from gpu_fold.backends.cpu.lattice import Lattice
from gpu_fold.backends.cpu.memory import gather, load, store
from gpu_fold.backends.cpu.random import covers
from gpu_fold.backends.layout import COUNTS, PAIRS, WALL_H, WALL_P


class Chain(NamedTuple):
    site: Column
    trial: Column
    hydrophobic: Column
    count: Column
    stream: Column
    weight: Column
    coarseness: Lanes
    far_corner: Lanes
    span: Lanes
    lattice: Lattice


class Counts(NamedTuple):
    pairs: Lanes
    wall_h: Lanes
    wall_p: Lanes


@device
def load_chain(
    chain: Chain, model: Model, chains: Chains, ladders: Ladders, first: int, active: Mask
) -> None:
    slot = load(ladders.slot, first, active)
    for bead in range(model.beads):
        chain.site[bead] = load(chains.site, bead * chains.chains + first, active)
    for word in range(chains.words):
        chain.hydrophobic[word] = load(chains.hydrophobic, word * chains.chains + first, active)
    for k in range(COUNTS):
        chain.count[k] = load(chains.count, k * chains.chains + first, active)
        chain.weight[k] = gather(ladders.weight, k * chains.chains + slot)
    for k in range(4):
        chain.stream[k] = load(chains.stream, k * chains.chains + first, active)


@device
def store_chain(chain: Chain, model: Model, chains: Chains, first: int, active: Mask) -> None:
    for bead in range(model.beads):
        store(chains.site, bead * chains.chains + first, chain.site[bead], active)
    for k in range(COUNTS):
        store(chains.count, k * chains.chains + first, chain.count[k], active)
    for k in range(4):
        store(chains.stream, k * chains.chains + first, chain.stream[k], active)


@device
def metropolis(chain: Chain, model: Model, coin: Lanes, gain: Counts, allowed: Mask) -> Mask:
    """Accept with probability min(1, exp(-dE / T)), and update the counts if so."""
    cost = -gain.pairs * chain.weight[PAIRS]
    if model.walls:
        cost -= gain.wall_h * chain.weight[WALL_H] + gain.wall_p * chain.weight[WALL_P]
    accepted = covers(coin, cost, chain.coarseness, allowed, model.log_table)
    chain.count[PAIRS] += where(accepted, gain.pairs, 0)
    if model.walls:
        chain.count[WALL_H] += where(accepted, gain.wall_h, 0)
        chain.count[WALL_P] += where(accepted, gain.wall_p, 0)
    return accepted
