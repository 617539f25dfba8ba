"""Changes of temperature for continuous energies: replica exchange and simulated tempering.

Simulated tempering follows Marinari and Parisi (1992). Even and odd pairs of rungs alternate. A
cost is an integer, in the unit of a budget times that of an energy.
"""

from numpy import int64

from gpu_fold.backends.arguments import Array, Rungs, Spectrum
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.layout import ENERGY_SCALE, RUNG_OFFERS, RUNG_SWAPS


@device
def offer(rungs: Rungs, spectrum: Spectrum, lower: int, index: int, energy_in: int64) -> bool:
    """Accept or refuse moving `energy_in` from the slot above to slot `lower`, and count that.

    The random number is the budget that chain `index` drew.
    """
    cost = int64(rungs.coldness[lower] - rungs.coldness[lower + 1]) * energy_in
    taken = bool(cost <= int64(rungs.swap_budget[index]) * ENERGY_SCALE)
    spectrum.tally[lower, RUNG_OFFERS] += 1
    spectrum.tally[lower, RUNG_SWAPS] += taken
    return taken


@device
def trade(energy: Array, rungs: Rungs, spectrum: Spectrum, slot: int, parity: int) -> None:
    rung = slot % rungs.rungs
    if (rung & 1) != parity or rung == rungs.rungs - 1:
        return
    cold, warm = rungs.occupant[slot], rungs.occupant[slot + 1]
    if offer(rungs, spectrum, slot, cold, int64(energy[warm]) - energy[cold]):
        rungs.occupant[slot], rungs.occupant[slot + 1] = warm, cold
        rungs.slot[warm], rungs.slot[cold] = slot, slot + 1


@device
def hop(energy: Array, rungs: Rungs, spectrum: Spectrum, index: int, parity: int) -> None:
    """Try a step of simulated tempering to the neighbouring rung.

    Two rungs have equal weights at the energy `balance` (Park and Pande 2007).
    """
    slot = rungs.slot[index]
    way = 1 if (slot % rungs.rungs & 1) == parity else -1
    if not 0 <= slot % rungs.rungs + way < rungs.rungs:
        return
    lower = min(slot, slot + way)
    if offer(rungs, spectrum, lower, index, way * (int64(rungs.balance[lower]) - energy[index])):
        rungs.slot[index] = slot + way
