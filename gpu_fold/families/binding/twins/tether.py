"""A bias of ln(1 + (d / d_0)^2) kT between two beads, which makes large distances equally likely.

The partners then find each other sooner. Each sample's weight removes the bias again.
"""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import few, fma
from gpu_fold.backends.twins.vectors import dot, vector_at
from gpu_fold.families.binding.arguments import Cell, Interface
from gpu_fold.families.binding.twins.periodic import nearest
from gpu_fold.families.calpha.twins.beads import Beads, add_force


@device
def tug(chain: Beads, cell: Cell, interface: Interface, end: int) -> None:
    bead, other = interface.anchors[end], interface.anchors[1 - end]
    apart = nearest(cell, vector_at(chain.place, other), vector_at(chain.place, bead))
    push = few(interface.tether) * -2 / fma(dot(apart, apart), interface.tether, 1)
    add_force(chain, bead, push, apart)
