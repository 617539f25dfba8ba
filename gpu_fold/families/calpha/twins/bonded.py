"""From the derivatives of the bonded terms to forces, by way of the gradient along each bond.

The two bending angles of a bond pull it within their planes, and its three torsions pull it out of
them (Blondel and Karplus 1996).
"""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import fma
from gpu_fold.backends.twins.vectors import between, cross, put_vector, scaled, shifted, vector_at
from gpu_fold.families.calpha.twins.beads import Beads


@device
def pull_bond(chain: Beads, bond: int) -> None:
    unit, middle = vector_at(chain.unit, bond), chain.twist[bond - 1]
    before, after = vector_at(chain.normal, bond - 1), vector_at(chain.normal, bond)
    behind, ahead = vector_at(chain.corner, bond - 1), vector_at(chain.corner, bond)
    turning = cross(shifted(scaled(behind.z, before), -ahead.z, after), unit)
    turning = shifted(turning, behind.y * fma(-behind.x, middle, chain.twist[bond - 2]), before)
    turning = shifted(turning, ahead.y * fma(-ahead.x, middle, chain.twist[bond]), after)
    put_vector(
        chain.pull, bond, shifted(scaled(chain.tension[bond], unit), chain.shortness[bond], turning)
    )


@device
def start_force(chain: Beads, bead: int) -> None:
    put_vector(
        chain.force, bead, between(vector_at(chain.pull, bead - 1), vector_at(chain.pull, bead))
    )
