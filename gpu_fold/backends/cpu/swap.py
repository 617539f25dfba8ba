"""Exchange of neighbouring temperatures (Hukushima and Nemoto 1996).

Even and odd pairs alternate, which carries replicas along a ladder faster than random pairs do.
"""

from numpy import int64

from gpu_fold.backends.arguments import Chains, Ladders, Records
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.layout import COUNTS, SWAPS


@device
def full_weight(ladders: Ladders, k: int, slot: int) -> int64:
    return int64(ladders.weight[k, slot] * (1 << ladders.coarseness[slot]))


@device
def swap_upward(chains: Chains, ladders: Ladders, records: Records, slot: int, parity: int) -> None:
    """If `slot` is the colder of a pair in this round, try to trade its chain for the warmer."""
    rung = slot % ladders.rungs
    if (rung & 1) != parity or rung == ladders.rungs - 1:
        return
    cold, warm = ladders.occupant[slot], ladders.occupant[slot + 1]
    cost = int64(0)
    for k in range(COUNTS):
        gap = full_weight(ladders, k, slot) - full_weight(ladders, k, slot + 1)
        cost += gap * (chains.count[k, cold] - chains.count[k, warm])
    if cost <= ladders.swap_budget[cold]:
        ladders.occupant[slot], ladders.occupant[slot + 1] = warm, cold
        ladders.slot[warm], ladders.slot[cold] = slot, slot + 1
        records.tally[slot, SWAPS] += 1
