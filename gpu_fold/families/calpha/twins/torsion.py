"""The torsion of three bonds, k [1 - cos x + third (1 - cos 3x)] with x = phi - phi_0."""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import fma
from gpu_fold.backends.twins.vectors import cross, dot, vector_at
from gpu_fold.families.calpha.arguments import Field
from gpu_fold.families.calpha.twins.beads import Beads


@device
def twist(chain: Beads, field: Field, torsion: int, scoring: bool) -> None:
    before, after = vector_at(chain.normal, torsion), vector_at(chain.normal, torsion + 1)
    cos_phi, sin_phi = (
        dot(before, after),
        dot(cross(before, after), vector_at(chain.unit, torsion + 1)),
    )
    cos_native, sin_native = field.native_twist[torsion, 0], field.native_twist[torsion, 1]
    sine = fma(sin_phi, cos_native, -(cos_phi * sin_native))
    chain.twist[torsion] = (
        chain.torsion[torsion] * sine * fma(field.third, fma(-12 * sine, sine, 9), 1)
    )
    if scoring:
        cosine = fma(cos_phi, cos_native, sin_phi * sin_native)
        triple = cosine * fma(4 * cosine, cosine, -3)
        chain.energy[torsion] += chain.torsion[torsion] * fma(field.third, 1 - triple, 1 - cosine)
