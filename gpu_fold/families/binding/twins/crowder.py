"""The potential of a crowder, from its surface (Bhattacharya 2014, equations 4.4 and 4.5)."""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import Real, fma, greater, lesser, root
from gpu_fold.families.binding.layout import STRONGEST_SHOVE
from gpu_fold.families.binding.model.crowd import RANGE
from gpu_fold.families.calpha.twins.beads import Term


@device
def crowder(squared: Real, contact: Real, twelfth: Real, sixth: Real) -> Term:
    """The caller applies the cutoff. The potential stops growing at an overlap of RANGE / 2."""
    length = root(squared)
    ratio = RANGE / greater(length - contact + RANGE, RANGE / 2)
    second = ratio * ratio
    power = second * second * second
    slope = power * fma(power + power, twelfth, -sixth) * ratio * (6 / RANGE)
    return Term(power * fma(power, twelfth, -sixth), lesser(slope, STRONGEST_SHOVE) / length)
