"""Two residues of rigid proteins: Lennard-Jones, and a screened charge (Kim and Hummer 2008)."""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import Real, choose, fma, greater, root
from gpu_fold.families.binding.arguments import Bodies
from gpu_fold.families.binding.layout import CHARGES, DEPTH_OF_PAIR, NEUTRAL, SIGMA_SQUARED
from gpu_fold.families.binding.model.kim_hummer import DEBYE_LENGTH


@device
def screening(length: Real) -> Real:
    """exp(-r / Debye length), as the eighth power of a series that is accurate up to the cutoff."""
    x = length * (-1 / (8 * DEBYE_LENGTH))
    high = fma(fma(fma(x, 1 / 720, 1 / 120), x, 1 / 24), x, 1 / 6)
    value = fma(fma(fma(high, x, 0.5), x, 1), x, 1)
    value *= value
    value *= value
    return value * value


@device
def residue_pair(bodies: Bodies, one: int, other: int, squared: Real) -> Real:
    """The energy of two residues of the kinds `one` and `other`.

    If the pair repels, the Lennard-Jones well changes its sign beyond the minimum.
    """
    inverse, depth = 1 / greater(squared, 1), bodies.pair_term[one, other, DEPTH_OF_PAIR]
    second = inverse * bodies.pair_term[one, other, SIGMA_SQUARED]
    sixth = second * second * second
    well = sixth * fma(sixth, 4, -4)
    energy = choose(sixth < 0.5, -well * depth, fma(well + 1, abs(depth), depth))
    if depth == 0:
        energy = sixth * sixth * bodies.pair_term[one, other, NEUTRAL]
    if bodies.pair_term[one, other, CHARGES] != 0:
        length = root(squared)
        screened = screening(length) * (length * inverse)
        energy = fma(screened, bodies.pair_term[one, other, CHARGES], energy)
    return choose(squared < bodies.cutoff_squared, energy, 0)
