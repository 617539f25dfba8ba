"""The swaps of replicas that OpenMM moves, by the rule of every other ladder off the lattice."""

from gpu_fold.backends.arguments import Array, Rungs, Spectrum
from gpu_fold.backends.twins.energy_bins import record_trip
from gpu_fold.backends.twins.tempering import trade
from gpu_fold.compiling import kernel


@kernel
def exchange(energy: Array, history: Array, rungs: Rungs, spectrum: Spectrum, parity: int) -> None:
    for index in range(len(energy)):
        record_trip(history, rungs, spectrum, index)
    for slot in range(len(energy)):
        trade(energy, rungs, spectrum, slot, parity)
