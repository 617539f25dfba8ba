"""The contacts that make the energy: native pairs and walls (Especial 2018, equation 3.3)."""

from numpy import uint32

from gpu_fold.backends.arguments import Model
from gpu_fold.backends.cpu.box import off_wall
from gpu_fold.backends.cpu.chain import Chain, Counts
from gpu_fold.backends.cpu.lanes import Lanes, device, short, where
from gpu_fold.backends.cpu.lattice import apart
from gpu_fold.backends.layout import PAIRS, WALL_H, WALL_P


@device
def is_hydrophobic(chain: Chain, bead: int) -> Lanes:
    return (chain.hydrophobic[bead >> 4] >> (bead & 15)) & 1


@device
def wall_contact(chain: Chain, site: Lanes) -> Lanes:
    return where(off_wall(chain.lattice, site, chain.far_corner), 0, 1)


@device
def local_gain(chain: Chain, model: Model, bead: int, to: Lanes, next_to: Lanes) -> Counts:
    """What the chain gains if `bead` and the next one move. Those two are never partners."""
    pairs = wall_h = wall_p = short(0)
    chain.trial[bead], chain.trial[bead + 1] = to, next_to
    link = uint32(
        model.first_link[uint32(bead)]
    )  # unsigned spares Numba's test for negative indices
    while model.link_bead[link] <= bead + 1:
        mover, partner = model.link_bead[link], chain.site[model.link_partner[link]]
        pairs += where(apart(chain.lattice, chain.site[mover], partner), 1, 0)
        pairs -= where(apart(chain.lattice, chain.trial[mover], partner), 1, 0)
        link = uint32(link + 1)
    if model.walls:
        first = wall_contact(chain, to) - wall_contact(chain, chain.site[bead])
        second = wall_contact(chain, next_to) - wall_contact(chain, chain.site[bead + 1])
        wall_h = (first & -is_hydrophobic(chain, bead)) + (
            second & -is_hydrophobic(chain, bead + 1)
        )
        wall_p = first + second - wall_h
    return Counts(pairs, wall_h, wall_p)


@device
def trial_gain(chain: Chain, model: Model) -> Counts:
    """What the chain gains by taking its trial conformation, counted afresh."""
    pairs, wall, wall_h = short(model.contacts), short(0), short(0)
    for k in range(model.contacts):
        a, b = chain.trial[model.contact_beads[k, 0]], chain.trial[model.contact_beads[k, 1]]
        pairs -= where(apart(chain.lattice, a, b), 1, 0)
    if model.walls:
        for bead in range(model.beads):
            contact = wall_contact(chain, chain.trial[bead])
            wall += contact
            wall_h += contact & is_hydrophobic(chain, bead)
    count = chain.count
    return Counts(pairs - count[PAIRS], wall_h - count[WALL_H], wall - wall_h - count[WALL_P])
