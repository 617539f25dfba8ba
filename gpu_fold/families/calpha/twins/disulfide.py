"""A disulfide bridge: force-shifted Lennard-Jones (Perego and Potestio 2018, equation 10).

In the Go model a bridge deepens a native contact instead. `bridge_length` is the Lennard-Jones
sigma, or that contact's r_0.
"""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import Real, choose, few, fma, root
from gpu_fold.backends.twins.vectors import between, dot, vector_at
from gpu_fold.families.calpha.arguments import Field
from gpu_fold.families.calpha.layout import BRIDGE_REACH, BRIDGE_SLOPE, BRIDGE_VALUE
from gpu_fold.families.calpha.twins.beads import Beads, Term, add_force
from gpu_fold.families.calpha.twins.contact import contact


@device
def shifted_well(squared: Real, sigma: Real) -> Term:
    ratio = root(squared) / sigma
    second = 1 / (ratio * ratio)
    sixth, within = second * second * second, ratio < BRIDGE_REACH
    energy = fma(BRIDGE_REACH - ratio, BRIDGE_SLOPE, fma(4 * sixth, sixth - 1, -BRIDGE_VALUE))
    push = fma(sixth, fma(sixth, 48, -24), ratio * BRIDGE_SLOPE) / squared
    return Term(choose(within, energy, 0), choose(within, push, 0))


@device
def hold(chain: Beads, field: Field, depth: Real, bead: int, scoring: bool) -> None:
    other, length = field.partner[bead], few(field.bridge_length[bead])
    apart = between(vector_at(chain.place, other), vector_at(chain.place, bead))
    squared = dot(apart, apart)
    term = shifted_well(squared, length) if field.elastic else contact(squared, length * length)
    add_force(chain, bead, depth * term.push, apart)
    if scoring and bead < other:
        chain.energy[bead] += depth * term.energy
