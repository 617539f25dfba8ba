"""A bond: FENE with the repulsion of its beads (Kremer and Grest 1990), or else harmonic.

A bond that is far too long gets the length NaN, which marks its trajectory as lost.
"""

import math

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import choose, fma, greater, root
from gpu_fold.backends.twins.elementary import logarithm
from gpu_fold.backends.twins.vectors import between, dot, put_vector, scaled, vector_at
from gpu_fold.families.calpha.arguments import Field
from gpu_fold.families.calpha.layout import FENE_LIMIT, LEAST_ROOM
from gpu_fold.families.calpha.twins.beads import Beads
from gpu_fold.families.calpha.twins.repulsion import repulsion


@device
def stretch(chain: Beads, field: Field, bond: int, scoring: bool) -> None:
    along = between(vector_at(chain.place, bond), vector_at(chain.place, bond + 1))
    squared = dot(along, along)
    length = root(choose(squared < field.broken_squared, squared, math.nan))
    shortness = 1 / length
    put_vector(chain.unit, bond, scaled(shortness, along))
    chain.shortness[bond] = shortness
    if field.elastic:
        room = fma(squared, -1 / FENE_LIMIT**2, 1)
        held, core = greater(room, LEAST_ROOM), repulsion(field, squared, shortness * shortness)
        chain.tension[bond] = length * (field.spring / held - core.push)
        if scoring:
            strain = (held - room) / held - logarithm(held)
            chain.energy[bond] += fma(field.spring * strain, FENE_LIMIT**2 / 2, core.energy)
    else:
        strain = length - field.native_length[bond]
        chain.tension[bond] = field.spring * strain
        if scoring:
            chain.energy[bond] += field.spring * strain * strain * 0.5
