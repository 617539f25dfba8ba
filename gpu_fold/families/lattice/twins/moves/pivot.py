"""Pivot moves (Madras and Sokal 1988), and turns of the whole chain.

Each chain draws its own symmetry of the lattice, and an inverse is as likely as the symmetry, so
all chains may share the bead.
"""

from gpu_fold.backends.cpu.lanes import Lanes, Mask, any_lane, device, minimum, short, where
from gpu_fold.families.lattice.layout import PLANES
from gpu_fold.families.lattice.twins.engine import Chain, clear_of, open_trial
from gpu_fold.families.lattice.twins.geometry import (
    Lattice,
    component,
    diagonal,
    side_step,
    unit_step,
)
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.moves.translate import shift_trial
from gpu_fold.families.lattice.twins.walls import inside


@device
def symmetry_choices(model: Model) -> int:
    return int(8 * model.directions)


@device
def symmetry(lattice: Lattice, model: Model, choice: Lanes) -> Lattice:
    """One symmetry of the lattice, as the images of the three axes."""
    x = unit_step(lattice, choice >> 3)
    y = side_step(lattice, x, choice >> 1 & model.directions - 3)
    z = diagonal(lattice) - abs(x) - abs(y)
    return Lattice(x, y, where((choice & 1) == 0, z, -z))


@device
def turned(lattice: Lattice, image: Lattice, bond: Lanes) -> Lanes:
    axis = where(abs(bond) == lattice.x, image.x, where(abs(bond) == lattice.y, image.y, image.z))
    return where(bond > 0, axis, -axis)


@device
def propose_pivot(chain: Chain, model: Model, bead: int, choice: Lanes) -> Mask:
    """The shorter arm turns about `bead`."""
    site, trial, last = chain.site, chain.trial, model.beads - 1
    image = symmetry(chain.lattice, model, choice)
    way, end = (-1, 0) if 2 * bead < last else (1, last)
    lowest, highest = min(bead, last - end), max(bead, last - end)
    open_trial(chain, model, min(bead + way, end), max(bead + way, end))
    clear, moved, to = short(1), short(0), site[bead]
    for k in range(bead + way, end + way, way):
        to += turned(chain.lattice, image, site[k] - site[k - way])
        trial[k], moved = to, where(to == site[k], moved, 1)
        clear = where(clear_of(chain, lowest, highest, k, to), clear, 0)
        if model.walls:
            clear = where(inside(model, chain.room, to), clear, 0)
        if not any_lane(clear == 1):
            break
    return (clear & moved) == 1


@device
def propose_turn(chain: Chain, model: Model, bead: int, choice: Lanes) -> Mask:
    """Turn the whole chain about `bead`.

    Between planes its lowest bead keeps its height instead, so that an adsorbed chain stays so.
    """
    site, trial, lattice = chain.site, chain.trial, chain.lattice
    image = symmetry(lattice, model, choice)
    height = new_height = lowest = new_lowest = short(0)
    trial[0] = site[0]
    for k in range(1, model.beads):
        bond = turned(lattice, image, site[k] - site[k - 1])
        trial[k] = trial[k - 1] + bond
        height += component(site[k] - site[k - 1], lattice.x)
        new_height += component(bond, lattice.x)
        lowest, new_lowest = minimum(lowest, height), minimum(new_lowest, new_height)
    shift = where(model.walls == PLANES, lowest - new_lowest, site[bead] - trial[bead])
    return shift_trial(chain, model, trial, shift)
