"""What is on a site, looked up in the chain's table. lockstep/sites.py explains each function."""

from numpy import uint32

from gpu_fold.backends.cpu.lanes import Column, device, where
from gpu_fold.families.lattice.layout import NOBODY, PAIRS
from gpu_fold.families.lattice.twins.energy import is_hydrophobic
from gpu_fold.families.lattice.twins.geometry import Occupants, Window
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.occupancy.chain import NO_NODE, Chain, node_at


@device
def four_sites(site: Column, beads: int, first: int) -> Window:
    """The rows before and after a chain's sites lie within its workspace."""
    return Window(site[max(first, -1)], site[first + 1], site[first + 2], site[first + 3])


@device
def own_hydrophobic(chain: Chain, model: Model, bead: int) -> int:
    return int(is_hydrophobic(chain.hydrophobic, bead))


@device
def vacant(chain: Chain, beads: int, bead: int, own: int, other: int) -> bool:
    return node_at(chain, own) & node_at(chain, other) == NO_NODE  # one branch, and not two


@device
def occupants(chain: Chain, beads: int, bead: int, own: int, other: int) -> Occupants:
    a, b = node_at(chain, own), node_at(chain, other)
    return Occupants(where(a == NO_NODE, NOBODY, a), where(b == NO_NODE, NOBODY, b))


@device
def clear_of(chain: Chain, lowest: int, highest: int, bead: int, site: int) -> bool:
    node = node_at(chain, site)
    return (node < lowest) | (node > highest)


@device
def count_contacts(chain: Chain, model: Model) -> int:
    """Every contact and every bond has exactly one even bead."""
    touching, odd = 0, model.beads // 2
    if model.contacts == odd * (model.beads - odd) - (model.beads - 1):  # every pair counts
        return int(chain.count[PAIRS])
    for bead in range(0, model.beads, 2):
        for way in range(model.directions):
            touching += node_at(chain, chain.site[bead] + model.neighbours[uint32(way)]) != NO_NODE
    return touching - (model.beads - 1)
