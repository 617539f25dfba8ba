"""A rigid shift along one axis of a box. Local moves take very long to cross a large one."""

from gpu_fold.backends.arguments import Model
from gpu_fold.backends.cpu.box import inside
from gpu_fold.backends.cpu.chain import Chain
from gpu_fold.backends.cpu.lanes import Lanes, Mask, device, leading_zeros, minimum, short, where
from gpu_fold.backends.cpu.lattice import unit_step
from gpu_fold.backends.cpu.random import draw_below

# In a wide site z has ten bits: a longer shift could wrap around and land inside again.
Z_RANGE = 1024


@device
def draw_shift(chain: Chain) -> Lanes:
    """Each scale of length is equally likely, from one site to the whole box."""
    longest = minimum(chain.span, Z_RANGE - 1 - chain.span)
    reach = longest >> draw_below(chain.stream, 32 - leading_zeros(longest))
    length = 1 + draw_below(chain.stream, reach)
    return length * unit_step(chain.lattice, draw_below(chain.stream, 6))


@device
def propose_translation(chain: Chain, model: Model, shift: Lanes) -> Mask:
    fits = short(1)
    for bead in range(model.beads):
        chain.trial[bead] = chain.site[bead] + shift
        fits = where(inside(chain.lattice, chain.trial[bead], chain.far_corner), fits, 0)
    return fits == 1
