"""What every sample with a continuous energy adds to: its bin of energy, and the round trips."""

from gpu_fold.backends.arguments import Array, Rungs, Spectrum
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.layout import (
    LEVEL_ENERGY,
    LEVEL_SAMPLES,
    RUNG_ENERGY,
    RUNG_SAMPLES,
    RUNG_TRIPS,
    SEEN_BOTTOM,
    SEEN_TOP,
)
from gpu_fold.backends.twins.memory import atomic_add


@device
def record_energy(spectrum: Spectrum, index: int, slot: int, energy: int) -> int:
    """Add a sample to its bin and its rung, and return where the bin's histogram row starts."""
    level = max(energy - spectrum.floor[index], 0) // spectrum.level_width[index]
    row: int = (spectrum.first_level[index] + min(level, spectrum.top_level[index])) * spectrum.sums
    atomic_add(spectrum.histogram, row + LEVEL_SAMPLES, 1)
    atomic_add(spectrum.histogram, row + LEVEL_ENERGY, energy)
    spectrum.tally[slot, RUNG_SAMPLES] += 1
    spectrum.tally[slot, RUNG_ENERGY] += energy
    return row


@device
def record_trip(history: Array, rungs: Rungs, spectrum: Spectrum, index: int) -> None:
    """Count a round trip when a chain has gone from the top rung to the bottom and back."""
    slot = rungs.slot[index]
    if slot % rungs.rungs == rungs.rungs - 1:
        spectrum.tally[slot, RUNG_TRIPS] += (history[index] & SEEN_BOTTOM) != 0
        history[index] = SEEN_TOP
    elif slot % rungs.rungs == 0 and history[index] & SEEN_TOP:
        history[index] = SEEN_TOP | SEEN_BOTTOM
