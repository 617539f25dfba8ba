"""One step of Langevin dynamics by BAOAB (Leimkuhler and Matthews 2013).

The two half kicks between steps are joined into one, so the stored velocities are those just after
the thermostat.
"""

from gpu_fold.backends.cpu.lanes import Column, device
from gpu_fold.backends.cpu.reals import Real, few
from gpu_fold.backends.twins.noise import normal_vector
from gpu_fold.backends.twins.vectors import between, dot, put_vector, scaled, shifted, vector_at
from gpu_fold.families.calpha.arguments import Motion
from gpu_fold.families.calpha.twins.beads import Beads


@device
def advance(chain: Beads, motion: Motion, jolt: Real, stream: Column, bead: int) -> Real:
    """Move one bead, and return its squared distance from where it was when pairs were listed."""
    half_step = few(motion.time_step) * 0.5
    velocity = shifted(
        vector_at(chain.velocity, bead), motion.time_step, vector_at(chain.force, bead)
    )
    place = shifted(vector_at(chain.place, bead), half_step, velocity)
    velocity = shifted(scaled(motion.decay, velocity), jolt, normal_vector(stream))
    place = shifted(place, half_step, velocity)
    put_vector(chain.velocity, bead, velocity)
    put_vector(chain.place, bead, place)
    strayed = between(vector_at(chain.anchor, bead), place)
    return dot(strayed, strayed)
