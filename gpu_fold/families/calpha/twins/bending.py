"""The bending of two bonds, k (theta - theta_0)^2."""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import lesser, root
from gpu_fold.backends.twins.elementary import arc_cosine
from gpu_fold.backends.twins.vectors import Vector, cross, dot, put_vector, scaled, vector_at
from gpu_fold.families.calpha.arguments import Field
from gpu_fold.families.calpha.twins.beads import Beads


@device
def bend(chain: Beads, field: Field, turn: int, scoring: bool) -> None:
    before, after = vector_at(chain.unit, turn), vector_at(chain.unit, turn + 1)
    normal, cosine = cross(before, after), dot(before, after)
    inverse_sine = 1 / root(dot(normal, normal) + 1e-12)
    excess = arc_cosine(cosine) - field.native_turn[turn]
    half_torque = chain.bending[turn] * excess
    put_vector(chain.normal, turn, scaled(inverse_sine, normal))
    put_vector(
        chain.corner, turn, Vector(cosine, lesser(inverse_sine, field.steepest), 2 * half_torque)
    )
    if scoring:
        chain.energy[turn] += half_torque * excess
