"""Exchange of neighbouring temperatures (Hukushima and Nemoto 1996).

Even and odd pairs alternate, which carries replicas along a ladder faster than random pairs do.
"""

from numpy import int64

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.families.lattice.arguments import Chains, Ladders, Records
from gpu_fold.families.lattice.layout import SWAPS, WEIGHTED
from gpu_fold.families.lattice.twins.model import Model


@device
def log_weight(model: Model, chains: Chains, ladders: Ladders, index: int, slot: int) -> int64:
    """log2 of a chain's Boltzmann factor in a slot, divided by 2^coarseness of that slot."""
    total = chains.count[WEIGHTED, index] * ladders.weight[WEIGHTED, slot] >> model.weighted_bits
    for k in range(model.counts):
        if k != WEIGHTED:
            total += chains.count[k, index] * ladders.weight[k, slot]
    return int64(total)


@device
def swap_upward(
    model: Model, chains: Chains, ladders: Ladders, records: Records, slot: int, parity: int
) -> None:
    """If `slot` is the colder of a pair in this round, try a swap with the slot above it."""
    rung = slot % ladders.rungs
    if (rung & 1) != parity or rung == ladders.rungs - 1:
        return
    cold, warm = ladders.occupant[slot], ladders.occupant[slot + 1]
    loss = log_weight(model, chains, ladders, cold, slot) - log_weight(
        model, chains, ladders, warm, slot
    )
    gain = log_weight(model, chains, ladders, cold, slot + 1)
    gain -= log_weight(model, chains, ladders, warm, slot + 1)
    cost = loss * (1 << ladders.coarseness[slot]) - gain * (1 << ladders.coarseness[slot + 1])
    if cost <= ladders.swap_budget[cold]:
        ladders.occupant[slot], ladders.occupant[slot + 1] = warm, cold
        ladders.slot[warm], ladders.slot[cold] = slot, slot + 1
        records.tally[slot, SWAPS] += 1
