"""A rigid shift along an axis that has walls. Local moves take very long to cross a large room."""

from gpu_fold.backends.cpu.lanes import Column, Lanes, Mask, device, leading_zeros, short, where
from gpu_fold.backends.twins.random import draw_below
from gpu_fold.families.lattice.twins.chain import Chain
from gpu_fold.families.lattice.twins.geometry import unit_step
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import inside


@device
def draw_shift(chain: Chain, model: Model) -> Lanes:
    """Draw a shift. Each scale of length is equally likely, up to the chain's `reach`."""
    longest = chain.reach >> draw_below(chain.stream, 32 - leading_zeros(chain.reach))
    length = 1 + draw_below(chain.stream, longest)
    return length * unit_step(chain.lattice, draw_below(chain.stream, model.wall_directions))


@device
def shift_trial(chain: Chain, model: Model, sites: Column, shift: Lanes) -> Mask:
    """Make the shifted `sites` the trial, and say whether it fits."""
    fits = short(1)
    for bead in range(model.beads):
        chain.trial[bead] = sites[bead] + shift
        fits = where(inside(model, chain.room, chain.trial[bead]), fits, 0)
    return fits == 1
