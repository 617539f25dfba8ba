"""A torsion as a Fourier series, the sum of a cos n phi + b sin n phi."""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import few, fma
from gpu_fold.backends.twins.vectors import cross, dot, vector_at
from gpu_fold.families.binding.arguments import Strings
from gpu_fold.families.binding.layout import TORSION_TERMS
from gpu_fold.families.calpha.twins.beads import Beads


@device
def twist_by_series(chain: Beads, strings: Strings, torsion: int) -> None:
    before, after = vector_at(chain.normal, torsion), vector_at(chain.normal, torsion + 1)
    cos_phi = dot(before, after)
    sin_phi = dot(cross(before, after), vector_at(chain.unit, torsion + 1))
    cosine, sine, slope = cos_phi, sin_phi, few(0)
    for term in range(TORSION_TERMS):
        a, b = strings.harmonic[torsion, term, 0], strings.harmonic[torsion, term, 1]
        slope = fma(fma(cosine, b, -(sine * a)), term + 1, slope)
        cosine, sine = fma(cosine, cos_phi, -(sine * sin_phi)), fma(sine, cos_phi, cosine * sin_phi)
    chain.twist[torsion] = slope
