"""Excluded volume, from a list of near pairs (Verlet 1967).

Every bead adds up its pairs in ascending order, and a pair beyond the cutoff adds exactly zero. So
the result depends neither on the list nor on which chains share it.
"""

from numpy import uint64

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import any_lane, device
from gpu_fold.backends.cpu.reals import Real, choose, fma
from gpu_fold.backends.twins.vectors import between, dot, put_vector, vector_at
from gpu_fold.families.calpha.arguments import Field
from gpu_fold.families.calpha.twins.beads import Beads, Term, add_force


@device
def repulsion(field: Field, squared: Real, inverse: Real) -> Term:
    """`inverse` is 1 / r^2."""
    sixth, within = inverse * inverse * inverse, squared < field.reach_squared
    energy = fma(sixth, fma(sixth, field.twelfth, -field.sixth), field.shift)
    push = fma(sixth + sixth, field.twelfth, -field.sixth) * (6 * sixth * inverse)
    return Term(choose(within, energy, 0), choose(within, push, 0))


@device
def is_contact(field: Field, bead: int, other: int) -> bool:
    found = False
    for link in range(field.first_link[bead], field.stop_link[bead]):
        found |= field.link_partner[link] == other
    return found


@device
def list_pairs(chain: Beads, field: Field, pairs: Array) -> int:
    """List the pairs of beads that are near in any lane, and return their number."""
    count = 0
    for bead in range(field.beads):
        here = vector_at(chain.place, bead)
        put_vector(chain.anchor, bead, here)
        for other in range(bead + field.gap, field.beads):
            apart = between(vector_at(chain.place, other), here)
            if any_lane(dot(apart, apart) < field.listed_squared) and (
                field.elastic or not is_contact(field, bead, other)
            ):
                pairs[uint64(count), 0], pairs[uint64(count), 1] = bead, other
                count += 1
    return count


@device
def repel(chain: Beads, field: Field, bead: int, other: int, scoring: bool) -> None:
    apart = between(vector_at(chain.place, other), vector_at(chain.place, bead))
    squared = dot(apart, apart)
    if any_lane(squared < field.reach_squared):
        term = repulsion(field, squared, 1 / squared)
        add_force(chain, bead, term.push, apart)
        add_force(chain, other, -term.push, apart)
        if scoring:
            chain.energy[bead] += term.energy
