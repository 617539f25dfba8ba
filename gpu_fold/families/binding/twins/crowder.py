"""The potential of a crowder, from its surface (Bhattacharya 2014, equations 4.4 and 4.5)."""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import Real, fma, greater, lesser, root
from gpu_fold.families.binding.layout import STRONGEST_SHOVE
from gpu_fold.families.binding.model.crowd import RANGE
from gpu_fold.families.calpha.twins.beads import Term


@device
def crowder(squared: Real, contact: Real, twelfth: Real, sixth: Real) -> Term:
    """Without its cutoff. It stops growing at an overlap of half its range."""
    length = root(squared)
    ratio = RANGE / greater(length - contact + RANGE, RANGE / 2)
    second = ratio * ratio
    power = second * second * second
    slope = power * fma(power + power, twelfth, -sixth) * ratio * (6 / RANGE)
    return Term(power * fma(power, twelfth, -sixth), lesser(slope, STRONGEST_SHOVE) / length)
